package wire

import (
	"errors"
	"net"
	"time"
)

const (
	minAcceptPause = 5 * time.Millisecond
	maxAcceptPause = 250 * time.Millisecond
)

// listener hands the library shims in place of sockets.
type listener struct {
	net.Listener
	server *Server
}

// Accept outlasts failures such as a lack of file descriptors, any of which would end the library's loop.
func (l *listener) Accept() (net.Conn, error) {
	for pause := minAcceptPause; ; pause = min(2*pause, maxAcceptPause) {
		socket, err := l.Listener.Accept()
		switch {
		case err == nil:
			for !l.server.lobby.makeRoom() && !l.server.draining.Load() {
				time.Sleep(lobbyPollInterval)
			}
			return &shim{Conn: socket, conn: newConn(l.server, socket)}, nil
		case errors.Is(err, net.ErrClosed) || l.server.draining.Load():
			return nil, net.ErrClosed
		}
		l.server.logger.Warn("cannot accept a connection", "error", err, "retry_in", pause)
		time.Sleep(pause)
	}
}
