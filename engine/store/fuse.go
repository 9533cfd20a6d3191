package store

import (
	"fmt"
	"log/slog"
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
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileClose || op.Kind.ReadOrWrite() == errorfs.OpIsRead {
			return nil
		}
		return f.err()
	}))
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
	cause = fmt.Errorf("the store accepts no writes until it is reopened: %w", cause)
	if f.cause.CompareAndSwap(nil, &cause) {
		f.logger.Error("the store has failed", "error", cause)
	}
}
