package engine

import (
	"io"

	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/wal"
)

// Backup writes to w a checksummed copy of the database that holds every commit acknowledged before the call. Reads
// and writes go on, and a slow w costs only the disk space of what later checkpoints replace.
func (db *DB) Backup(w io.Writer) error {
	if err := db.Checkpoint(); err != nil {
		return err
	}
	_, err := db.store.Archive(w)
	return err
}

// VerifyBackup reads a backup to its end, and says where it is damaged.
func VerifyBackup(backup io.Reader) error {
	_, err := store.Verify(backup)
	return err
}

// Restore verifies a backup as it makes the data folder opts.Dir of it. The folder must be missing or empty, and is
// left so after an error.
func Restore(opts Options, backup io.Reader) error {
	opts = opts.withDefaults()
	return store.Restore(opts.FS, opts.Dir, backup, func(position uint64) error {
		return wal.Create(wal.Options{FS: opts.FS, Dir: opts.logDir()}, wal.Position(position))
	})
}
