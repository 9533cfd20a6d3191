package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/internal/private"
)

// Restore makes a data folder from an archive. dir must be missing or empty, and is left so after an error. finish adds
// the folder's other files. The format file is written last, so no server opens what a crash leaves unfinished.
func Restore(disk vfs.FS, dir string, archive io.Reader, finish func(position uint64) error) (err error) {
	_, err = disk.Stat(dir)
	created := errors.Is(err, fs.ErrNotExist)
	if err := createFolder(disk, dir); err != nil {
		return fmt.Errorf("create the data folder %s: %w", dir, err)
	}
	if err := checkEmpty(disk, dir); err != nil {
		return err
	}
	lock, err := disk.Lock(disk.PathJoin(dir, lockName))
	if err != nil {
		return fmt.Errorf("lock the data folder %s: %w", dir, err)
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	// Look again, since a server may have come and gone before the lock.
	if err := checkEmpty(disk, dir); err != nil {
		return err
	}
	_ = private.Folder(disk, dir) // if it is another user's, its files are private all the same, and Open warns
	if err := fillFolder(disk, dir, archive, finish); err != nil {
		return errors.Join(err, emptyFolder(disk, dir, created))
	}
	return nil
}

func checkEmpty(disk vfs.FS, dir string) error {
	names, err := disk.List(dir)
	if err != nil {
		return fmt.Errorf("read the data folder %s: %w", dir, err)
	}
	for _, name := range names {
		if name != lockName && name != lostAndFoundName {
			return fmt.Errorf("%s is not empty, and a restore never overwrites: use a new or empty folder", dir)
		}
	}
	return nil
}

func fillFolder(disk vfs.FS, dir string, archive io.Reader, finish func(position uint64) error) error {
	position, err := unpack(disk, disk.PathJoin(dir, pebbleName), archive)
	if err != nil {
		return err
	}
	if err := finish(position); err != nil {
		return err
	}
	if err := syncFolder(disk, dir); err != nil {
		return err
	}
	if err := writeFormat(disk, dir); err != nil {
		return err
	}
	return syncFolder(disk, dir)
}

// unpack makes a Pebble database of an archive's entries.
func unpack(disk vfs.FS, dir string, archive io.Reader) (position uint64, err error) {
	db, err := openDatabase(disk, dir, slog.New(slog.DiscardHandler))
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.fuse.err(), db.close()) }()
	db.rushed.Store(true)
	pace := &throttle{hurried: db.rushed.Load}
	var pending batch
	position, err = readArchive(archive, func(key, value []byte) error {
		pending.set(key, value)
		if pending.size() < batchBytes {
			return nil
		}
		defer pending.reset()
		return db.write(&pending, pace)
	})
	if err == nil && pending.size() > 0 {
		err = db.write(&pending, pace)
	}
	return position, err
}

func emptyFolder(disk vfs.FS, dir string, remove bool) error {
	if remove {
		return disk.RemoveAll(dir)
	}
	names, err := disk.List(dir)
	for _, name := range names {
		if name != lostAndFoundName {
			err = errors.Join(err, disk.RemoveAll(disk.PathJoin(dir, name)))
		}
	}
	return err
}
