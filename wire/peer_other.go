//go:build !linux

package wire

import "net"

// peerHasClosed cannot tell on this system, so an abandoned statement runs until it ends or times out.
func peerHasClosed(net.Conn) bool { return false }
