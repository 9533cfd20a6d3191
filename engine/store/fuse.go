package store

import (
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// fuse is Pebble's logger, and stands in for the exit that Pebble expects of
// Fatalf. Pebble calls that when it cannot tell whether a MANIFEST write reached
// the disk; carrying on could delete tables that the MANIFEST names. A blown fuse
// refuses every further change to the files, which leaves them just as an exit
// would have, while reads go on.
type fuse struct {
	logger *slog.Logger
	cause  atomic.Pointer[error]
}

func (f *fuse) err() error {
	if cause := f.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

func (f *fuse) guard(fs vfs.FS) vfs.FS {
	refusing := errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileClose || op.Kind.ReadOrWrite() == errorfs.OpIsRead {
			return nil
		}
		return f.err()
	}))
	return fusedFS{FS: refusing, fuse: f}
}

func (f *fuse) Infof(format string, args ...any) {
	f.logger.Debug("pebble", "message", fmt.Sprintf(format, args...))
}

func (f *fuse) Errorf(format string, args ...any) {
	f.Infof(format, args...)
}

func (f *fuse) Fatalf(format string, args ...any) {
	cause := fmt.Errorf(format, args...)
	for _, arg := range args {
		if err, ok := arg.(error); ok {
			cause = err // keeps errors.Is working
		}
	}
	f.blow(cause)
}

func (f *fuse) blow(cause error) {
	cause = fmt.Errorf("the store accepts no writes until it is reopened: %w", cause)
	if f.cause.CompareAndSwap(nil, &cause) {
		f.logger.Error("the store has failed", "error", cause)
	}
}

// fusedFS blows the fuse when a folder fails to sync, and keeps the error from
// Pebble, which would panic if it were switching to a new MANIFEST.
type fusedFS struct {
	vfs.FS
	fuse *fuse
}

func (fs fusedFS) OpenDir(name string) (vfs.File, error) {
	dir, err := fs.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return fusedDir{File: dir, fuse: fs.fuse}, nil
}

// Create syncs the folder before Pebble creates a marker, a file whose name points
// at the current MANIFEST, so that a power cut cannot keep it and lose its target.
func (fs fusedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(fs.PathBase(name), "marker.") {
		if err := syncFolder(fs, fs.PathDir(name)); err != nil {
			return nil, err
		}
	}
	return fs.FS.Create(name, category)
}

type fusedDir struct {
	vfs.File
	fuse *fuse
}

func (d fusedDir) Sync() error {
	if err := d.File.Sync(); err != nil {
		d.fuse.blow(err)
	}
	return nil
}
