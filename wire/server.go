package wire

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	psqlwire "github.com/jeroenrinzema/psql-wire"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

const (
	defaultMaxConnections = 4096
	defaultLoginTimeout   = time.Minute
	defaultWriteTimeout   = time.Minute
	// watchInterval is how often connections are checked for a client that has left or is dismissed.
	watchInterval = 100 * time.Millisecond
)

// Options configures a [Server]. The zero value is usable.
type Options struct {
	// Logger receives internal errors and dropped connections, never statements or values. The default is
	// [slog.Default].
	Logger *slog.Logger
	// MaxConnections is how many clients may be logged in at once; the default is 4,096. A further one gets SQLSTATE
	// 53300. Cancel requests do not count.
	MaxConnections int
	// Certificate lets clients use TLS. With RequireTLS they must, except to cancel a statement.
	Certificate *Certificate
	RequireTLS  bool
}

// Server serves client connections.
type Server struct {
	executor       *exec.Executor
	library        *psqlwire.Server
	logger         *slog.Logger
	maxConnections int
	loginTimeout   time.Duration
	writeTimeout   time.Duration
	certificate    *Certificate // or nil
	requireTLS     bool
	lobby          lobby
	throttle       throttle

	// base is the parent of every statement's context. It ends when Shutdown can wait no longer.
	base     context.Context
	abort    context.CancelFunc
	draining atomic.Bool
	serving  sync.WaitGroup // the calls of Serve
	watching sync.WaitGroup

	mu        sync.Mutex
	listeners []net.Listener
	conns     map[int32]*conn // by process id, from accept to close
	lastID    int32
	admitted  int
	refused   uint64
}

// NewServer returns a server that runs statements on x.
func NewServer(x *exec.Executor, opts Options) (*Server, error) {
	if opts.MaxConnections < 0 {
		return nil, fmt.Errorf("the connection limit must not be negative, but is %d", opts.MaxConnections)
	}
	if opts.RequireTLS && opts.Certificate == nil {
		return nil, errors.New("TLS cannot be required without a certificate")
	}
	s := &Server{
		executor:       x,
		logger:         cmp.Or(opts.Logger, slog.Default()),
		maxConnections: cmp.Or(opts.MaxConnections, defaultMaxConnections),
		loginTimeout:   defaultLoginTimeout,
		writeTimeout:   defaultWriteTimeout,
		certificate:    opts.Certificate,
		requireTLS:     opts.RequireTLS,
		lobby:          lobby{size: defaultLobbySize, grace: defaultLobbyGrace},
		conns:          make(map[int32]*conn),
	}
	var err error
	if s.library, err = newLibrary(s); err != nil {
		return nil, err
	}
	s.base, s.abort = context.WithCancel(context.Background())
	return s, nil
}

// Serve accepts connections on l until l is closed, which [Server.Shutdown] does, and then returns nil. It may be
// called for several listeners.
func (s *Server) Serve(l net.Listener) error {
	if !s.addListener(l) {
		_ = l.Close() // it was never used
		return nil
	}
	defer s.serving.Done()
	return s.library.Serve(&listener{Listener: l, server: s})
}

func (s *Server) addListener(l net.Listener) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.draining.Load() {
		return false
	}
	if len(s.listeners) == 0 {
		s.watching.Go(s.watch)
	}
	s.listeners = append(s.listeners, l)
	s.serving.Add(1)
	return true
}

// Shutdown stops accepting connections, lets each client's running query or pipeline finish, and then dismisses the
// client with SQLSTATE 57P01. If ctx ends first, it cancels the statements and closes the connections that remain,
// and returns ctx's error. Either way no goroutine of the server is left.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stopAccepting()
	s.forEachConn((*conn).interrupt)
	drained := make(chan struct{})
	go func() {
		s.library.Wait()
		close(drained)
	}()
	var err error
	select {
	case <-drained:
	case <-ctx.Done():
		s.abort()
		s.forEachConn(func(c *conn) {
			err = ctx.Err()
			c.disconnect()
		})
		<-drained
	}
	s.abort()
	s.watching.Wait()
	// The library goes last, because once closed it swallows messages, and so the Sync of a running pipeline.
	return errors.Join(err, s.library.Close())
}

func (s *Server) stopAccepting() {
	s.mu.Lock()
	s.draining.Store(true)
	for _, l := range s.listeners {
		_ = l.Close() // its owner may have closed it already
	}
	s.mu.Unlock()
	s.serving.Wait()
}

// watch cancels the statements of clients that have gone, so that no one waits behind work that no one wants, and
// ends the connections that are terminated or whose roles may no longer log in.
func (s *Server) watch() {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.forEachConn(func(c *conn) {
				c.cancelIfAbandoned()
				c.endIfDismissed()
			})
		case <-s.base.Done():
			return
		}
	}
}

func (s *Server) forEachConn(visit func(*conn)) {
	s.mu.Lock()
	conns := slices.Collect(maps.Values(s.conns))
	s.mu.Unlock()
	for _, c := range conns {
		visit(c)
	}
}

// Connections counts a server's clients.
type Connections struct {
	Open, Limit int
	// Refused is how many have been turned away at the limit.
	Refused uint64
}

// Connections returns the counts as they are now.
func (s *Server) Connections() Connections {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Connections{Open: s.admitted, Limit: s.maxConnections, Refused: s.refused}
}

// register gives c a process id that no other connection has.
func (s *Server) register(c *conn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for c.id == 0 || s.conns[c.id] != nil {
		s.lastID = s.lastID%math.MaxInt32 + 1
		c.id = s.lastID
	}
	s.conns[c.id] = c
}

// admit counts c against the limit of connections.
func (s *Server) admit(c *conn) error {
	s.lobby.leave(c)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.admitted >= s.maxConnections {
		s.refused++
		return schema.Errorf(schema.TooManyConnections, "sorry, too many clients already").
			WithDetail("The limit is %d connections.", s.maxConnections)
	}
	s.admitted++
	c.admitted = true
	return nil
}

func (s *Server) unregister(c *conn) {
	s.lobby.leave(c)
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.conns, c.id)
	if c.admitted {
		s.admitted--
	}
}

// cancelRequest never fails: the protocol tells the sender nothing.
func (s *Server) cancelRequest(_ context.Context, id, secret int32) error {
	s.mu.Lock()
	c := s.conns[id]
	s.mu.Unlock()
	if c != nil && subtle.ConstantTimeEq(c.secret, secret) == 1 {
		c.cancellation.cancel()
	}
	return nil
}
