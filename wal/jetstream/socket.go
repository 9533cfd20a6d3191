package jetstream

import (
	"context"
	"net"
	"time"
)

const (
	// silenceTimeout is how long a server may send nothing, though it is pinged, before it is left.
	silenceTimeout = 3 * pingInterval

	// queuePatience is the longest that an answer may wait behind other traffic.
	queuePatience = time.Minute
)

// dialer makes sockets that fail when nothing arrives. Counting unanswered pings would also end a slow connection that
// works, since their answers wait behind its data.
type dialer struct{}

func (dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := net.DialTimeout(network, address, socketTimeout)
	if err != nil {
		return nil, err
	}
	return socket{conn}, nil
}

type socket struct{ net.Conn }

func (s socket) Read(p []byte) (int, error) {
	if err := s.SetReadDeadline(time.Now().Add(silenceTimeout)); err != nil {
		return 0, err
	}
	return s.Conn.Read(p)
}

// patiently returns the context for one answer. It ends after the timeout, and then a round trip, which waits behind
// all that is on its way in either direction. So an answer is given up if it is lost, and not if the link is slow.
func (c *Cluster) patiently(ctx context.Context, timeout time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(ctx, queuePatience)
	timer := time.AfterFunc(timeout, func() {
		defer cancel()
		if start := time.Now(); c.conn.IsConnected() && c.conn.FlushWithContext(ctx) == nil {
			pause(ctx, min(time.Since(start), timeout))
		}
	})
	return ctx, func() {
		timer.Stop()
		cancel()
	}
}
