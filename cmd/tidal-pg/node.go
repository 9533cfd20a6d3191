package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire"
	"github.com/tidal-pg/tidal-pg/wire/monitor"
)

// drainTimeout is how long running statements may take to finish at shutdown. It leaves time for the final
// checkpoint within the ten seconds that container runtimes allow.
const drainTimeout = 5 * time.Second

// node is a database and the server in front of it.
type node struct {
	address  netip.AddrPort
	db       *engine.DB
	executor *exec.Executor
	server   *wire.Server
	logger   *slog.Logger
	served   chan error // what Serve returned
}

type nodeOptions struct {
	address netip.AddrPort
	listen  func(address netip.AddrPort, flag string) (net.Listener, error)
	// adminPassword, unless it is empty, is given to the admin "tidal".
	adminPassword string
	storage       engine.Options
	cluster       clusterFlags
	selects       analytic.Limits
	supervision   exec.Supervision
	protocol      wire.Options
	watcher       *monitor.Monitor // or nil
}

func startNode(ctx context.Context, o nodeOptions) (*node, error) {
	var observer exec.Observer
	if o.watcher != nil {
		observer = o.watcher
		o.storage.OnSync = o.watcher.ObserveSync
	}
	listener, db, err := o.open(ctx)
	if err != nil {
		return nil, err
	}
	executor := exec.NewObserved(db, observer)
	executor.LimitSelects(o.selects)
	executor.Supervise(o.supervision)
	server, err := wire.NewServer(executor, o.protocol)
	if err != nil {
		return nil, errors.Join(err, listener.Close(), db.Close())
	}
	if !o.address.Addr().IsLoopback() && o.protocol.Certificate == nil {
		o.protocol.Logger.Warn("serving other machines without TLS: set --tls-cert and --tls-key")
	}
	n := &node{
		address:  listener.Addr().(*net.TCPAddr).AddrPort(),
		db:       db,
		executor: executor,
		server:   server,
		logger:   o.protocol.Logger,
		served:   make(chan error, 1),
	}
	go func() { n.served <- server.Serve(listener) }()
	return n, nil
}

func (o *nodeOptions) open(ctx context.Context) (net.Listener, *engine.DB, error) {
	if !o.address.Addr().IsLoopback() && o.adminPassword == "" {
		return o.openIfSecured(ctx)
	}
	// Listen first: a port in use should fail before a long recovery, and before a data folder is created.
	listener, err := o.listen(o.address, "--listen")
	if err != nil {
		return nil, nil, err
	}
	db, err := o.cluster.open(ctx, o.storage)
	if err != nil {
		return nil, nil, errors.Join(err, listener.Close())
	}
	if o.adminPassword != "" {
		if err := ensureAdmin(ctx, db, o.adminPassword); err != nil {
			return nil, nil, errors.Join(err, listener.Close(), db.Close())
		}
	}
	return listener, db, nil
}

// openIfSecured listens only once it has seen that the stored roles have a password.
func (o *nodeOptions) openIfSecured(ctx context.Context) (net.Listener, *engine.DB, error) {
	if _, err := os.Stat(o.storage.Dir); errors.Is(err, os.ErrNotExist) && !o.cluster.joins() {
		return nil, nil, errNoPassword(o.address)
	}
	db, err := o.cluster.open(ctx, o.storage)
	if err != nil {
		return nil, nil, err
	}
	if !db.Catalog().Secured() {
		return nil, nil, errors.Join(errNoPassword(o.address), db.Close())
	}
	listener, err := o.listen(o.address, "--listen")
	if err != nil {
		return nil, nil, errors.Join(err, db.Close())
	}
	return listener, db, nil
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
	case <-n.db.Stopped():
		return n.db.Status().WriteErr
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
	n.executor.Close()
	return n.db.Close()
}
