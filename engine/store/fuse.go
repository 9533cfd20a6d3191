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

// blow does nothing if cause is nil.
func (f *fuse) blow(cause error) {
	if cause == nil {
		return
	}
	cause = fmt.Errorf("the store accepts no writes until it is reopened: %w", cause)
	if f.cause.CompareAndSwap(nil, &cause) {
		f.logger.Error("the store has failed", "error", cause)
	}
}

// fusedFS keeps from Pebble every failure to write its MANIFEST, its markers or its
// folder, and blows the fuse instead. Pebble has by then half switched to its next
// version, and panics later if told; this way its memory stays whole.
type fusedFS struct {
	vfs.FS
	fuse *fuse
}

func (fs fusedFS) OpenDir(name string) (vfs.File, error) {
	dir, err := fs.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return fusedFile{File: dir, fuse: fs.fuse}, nil
}

func (fs fusedFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	base := fs.PathBase(name)
	switch {
	case strings.HasPrefix(base, "marker."):
		// A marker's name points at the current MANIFEST. A power cut must not keep it and lose its target.
		fs.fuse.blow(syncFolder(fs, fs.PathDir(name)))
	case !strings.HasPrefix(base, manifestFilePrefix):
		return fs.FS.Create(name, category)
	}
	file, err := fs.FS.Create(name, category)
	if err != nil {
		fs.fuse.blow(err)
		return vfs.NewMem().Create(base, category)
	}
	return fusedFile{File: file, fuse: fs.fuse}, nil
}

type fusedFile struct {
	vfs.File
	fuse *fuse
}

func (f fusedFile) Write(p []byte) (int, error) {
	_, err := f.File.Write(p)
	f.fuse.blow(err)
	return len(p), nil
}

func (f fusedFile) Sync() error {
	f.fuse.blow(f.File.Sync())
	return nil
}

func (f fusedFile) Close() error {
	f.fuse.blow(f.File.Close())
	return nil
}
