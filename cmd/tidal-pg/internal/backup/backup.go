// Package backup fetches a backup from a server, and verifies it on the way.
package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/cmd/tidal-pg/internal/client"
	"github.com/tidal-pg/tidal-pg/engine"
)

// Stream writes a backup to w, and returns its size. What w has after an error is of no use.
func Stream(ctx context.Context, conn *pgconn.PgConn, w io.Writer) (int64, error) {
	received, sender := io.Pipe()
	sent := make(chan struct{})
	go func() {
		defer close(sent)
		_, err := conn.CopyTo(ctx, sender, "BACKUP TO STDOUT")
		sender.CloseWithError(client.Explain(err))
	}()
	counted := &counter{w: w}
	err := engine.VerifyBackup(io.TeeReader(received, counted))
	received.CloseWithError(err)
	<-sent
	return counted.bytes, err
}

type counter struct {
	w     io.Writer
	bytes int64
}

func (c *counter) Write(data []byte) (int, error) {
	n, err := c.w.Write(data)
	c.bytes += int64(n)
	return n, err
}

// Save writes a backup to a file that only its owner may read. The name appears, or its old content goes, only once
// the backup is whole and on disk.
func Save(ctx context.Context, conn *pgconn.PgConn, path string) (size int64, err error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%s is not a file: name the file to write, or - for standard output", path)
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return 0, err
	}
	defer folder.Close()
	file, err := os.CreateTemp(folder.Name(), filepath.Base(path)+".partial-")
	if err != nil {
		return 0, err
	}
	defer os.Remove(file.Name())
	if size, err = Stream(ctx, conn, file); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return 0, err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return 0, err
	}
	return size, folder.Sync()
}
