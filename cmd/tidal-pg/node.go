package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"syscall"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire"
	"github.com/tidal-pg/tidal-pg/wire/monitor"
)

// drainTimeout is how long running statements may take to finish at shutdown. It leaves time for the final
// checkpoint within the ten seconds that container runtimes allow.
const drainTimeout = 5 * time.Second

// node is a database and the server in front of it.
type node struct {
	address netip.AddrPort
	db      *engine.DB
	server  *wire.Server
	logger  *slog.Logger
	served  chan error // what Serve returned
}

// startNode reports the node's work to watcher, unless that is nil.
func startNode(address loopbackAddress, storage engine.Options, protocol wire.Options, watcher *monitor.Monitor) (*node, error) {
	// Listen first: a port in use should fail before a long recovery, and before a data folder is created.
	listener, err := listen(netip.AddrPort(address), "--listen")
	if err != nil {
		return nil, err
	}
	var observer exec.Observer
	if watcher != nil {
		observer = watcher
		storage.OnSync = watcher.ObserveSync
	}
	db, err := engine.Open(storage)
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	server, err := wire.NewServer(exec.NewObserved(db, observer), protocol)
	if err != nil {
		return nil, errors.Join(err, listener.Close(), db.Close())
	}
	n := &node{
		address: listener.Addr().(*net.TCPAddr).AddrPort(),
		db:      db,
		server:  server,
		logger:  protocol.Logger,
		served:  make(chan error, 1),
	}
	go func() { n.served <- server.Serve(listener) }()
	return n, nil
}

func listen(address netip.AddrPort, flag string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address.String())
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is in use: stop the program that holds it, or choose another %s", address, flag)
	}
	return listener, err
}

// wait returns nil when ctx ends, or the reason why the server stopped before that.
func (n *node) wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-n.served:
		return err
	}
}

// stop lets running statements finish, then closes the database, which writes the final checkpoint.
func (n *node) stop() error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	// A client that had to be cut off loses nothing that was acknowledged, so the shutdown is still clean.
	if err := n.server.Shutdown(ctx); err != nil {
		n.logger.Warn("closed connections that were still busy", "error", err)
	}
	return n.db.Close()
}
