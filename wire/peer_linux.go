package wire

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// peerHasClosed reports whether the far end of socket has closed, without reading or waiting.
func peerHasClosed(socket net.Conn) bool {
	system, ok := socket.(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := system.SyscallConn()
	if err != nil {
		return false
	}
	closed := false
	err = raw.Control(func(fd uintptr) {
		ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}, 0)
		closed = ready > 0
	})
	return err == nil && closed
}
