// Package client connects the subcommands to a running server.
package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const connectTimeout = 10 * time.Second

// Connect takes a URL or a libpq connection string. What that leaves out comes from the PG* variables. With neither,
// it is the server that `tidal-pg serve` starts by default.
func Connect(ctx context.Context, url string) (*pgx.Conn, error) {
	if url == "" && os.Getenv("PGSERVICE") == "" {
		url = defaults()
	}
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	address := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused {
		return nil, fmt.Errorf("%s refused the connection: %w", address, Explain(refusal))
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("no server at %s: start one with `tidal-pg serve`, or name yours with --url", address)
	}
	return conn, err
}

func defaults() string {
	var settings []string
	for variable, setting := range map[string]string{"PGHOST": "host=127.0.0.1", "PGPORT": "port=5433", "PGUSER": "user=tidal"} {
		if os.Getenv(variable) == "" {
			settings = append(settings, setting)
		}
	}
	return strings.Join(settings, " ")
}

// Explain puts a server's error on one line, with its detail and hint. It returns any other error as it is.
func Explain(err error) error {
	refusal, refused := errors.AsType[*pgconn.PgError](err)
	if !refused {
		return err
	}
	advice := strings.TrimSpace(refusal.Detail + " " + refusal.Hint)
	return errors.New(strings.TrimSpace(fmt.Sprintf("%s (SQLSTATE %s). %s", refusal.Message, refusal.Code, advice)))
}
