package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/atomicfs"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	logName            = "wal"
	manifestMarker     = "manifest"
	formatMarkerPrefix = "marker.format-version."
)

// checkAgainstLog refuses a store and a log that do not add up to the whole database. It comes before Pebble is opened
// for writing, since Pebble takes a damaged MANIFEST for a shorter one and deletes the tables that it no longer names.
func checkAgainstLog(disk vfs.FS, dir string, logger *slog.Logger) error {
	storeDir, logDir := disk.PathJoin(dir, pebbleName), disk.PathJoin(dir, logName)
	_, err := disk.Stat(storeDir)
	noStore := errors.Is(err, fs.ErrNotExist)
	trimmed, err := wal.Trimmed(wal.Options{FS: disk, Dir: logDir})
	switch noLog := errors.Is(err, fs.ErrNotExist); {
	case noLog && noStore:
		return createFolder(disk, logDir) // first, so that a store without it has lost it
	case noLog:
		return fmt.Errorf("the log folder %s is missing", logDir)
	case err != nil || trimmed == 0:
		return err
	case noStore:
		return fmt.Errorf("%s is missing, and the log in %s starts only at position %d", storeDir, logDir, trimmed+1)
	}
	covered, err := peekPosition(disk, storeDir, logger)
	if err == nil && covered < uint64(trimmed) {
		err = fmt.Errorf("the checkpoint covers position %d, but the log in %s starts at %d: "+
			"a segment is missing, or the store has lost a checkpoint", covered, logDir, trimmed+1)
	}
	return explain(disk, storeDir, err)
}

// peekPosition returns the log position that the checkpoint covers, and changes no table or MANIFEST.
func peekPosition(disk vfs.FS, dir string, logger *slog.Logger) (position uint64, err error) {
	db, err := openReadOnly(disk, dir, logger)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.close()) }()
	key := []byte{manifestPrefix}
	value, closer, err := db.pebble.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, readError(err)
	}
	last, err := decodeManifest(key, value)
	return last.position, errors.Join(err, closer.Close())
}

// explain adds the state of Pebble's MANIFEST and markers to an error, since Pebble blames their damage on other files.
func explain(disk vfs.FS, dir string, err error) error {
	if err == nil {
		return nil
	}
	names, listErr := disk.List(dir)
	current, markerErr := atomicfs.ReadMarker(disk, dir, manifestMarker)
	switch {
	case listErr != nil || markerErr != nil:
		return err
	case current == "":
		return fmt.Errorf("%w (%s has no marker.manifest file)", err, dir)
	case !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, formatMarkerPrefix) }):
		return fmt.Errorf("%w (%s has no marker.format-version file)", err, dir)
	}
	path := disk.PathJoin(dir, current)
	valid, whole, readErr := scanManifest(disk, path)
	switch {
	case readErr != nil:
		return err
	case whole:
		return fmt.Errorf("%w (%s, which lists the tables, ends at offset %d)", err, path, valid)
	default:
		return fmt.Errorf("%w (%s, which lists the tables, is not valid from offset %d)", err, path, valid)
	}
}

// scanManifest returns where a MANIFEST's valid records end, and whether the file does too.
func scanManifest(disk vfs.FS, path string) (valid int64, whole bool, err error) {
	file, err := disk.Open(path)
	if err != nil {
		return 0, false, err
	}
	defer file.Close()
	for records := record.NewReader(file, 0); err == nil; {
		valid = records.Offset()
		var content io.Reader
		if content, err = records.Next(); err == nil {
			_, err = io.Copy(io.Discard, content)
		}
	}
	if whole = errors.Is(err, io.EOF); whole || record.IsInvalidRecord(err) {
		err = nil
	}
	return valid, whole, err
}
