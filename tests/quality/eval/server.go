package main

import (
	"context"
	"io"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

// server is the binary on one data folder.
type server struct {
	binary, dir string
	// process is nil while it is stopped.
	process *rig.Server
}

func (s *server) start(ctx context.Context) (err error) {
	s.process, err = rig.StartServer(ctx, s.binary, s.dir, io.Discard)
	return err
}

func (s *server) stop() error {
	process := s.process
	if process == nil {
		return nil
	}
	s.process = nil
	return process.Stop()
}

func (s *server) Restart(ctx context.Context) error {
	if err := s.stop(); err != nil {
		return err
	}
	return s.start(ctx)
}

func (s *server) Addresses() (url, metrics string) {
	return s.process.URL, s.process.MetricsAddress
}

func (s *server) connect(ctx context.Context) (*pgx.Conn, error) {
	return pgx.Connect(ctx, s.process.URL)
}
