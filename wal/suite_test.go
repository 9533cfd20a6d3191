package wal_test

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/internal/logtest"
)

func TestFileLog(t *testing.T) {
	opener := func(opts wal.Options) logtest.Opener {
		return func(after wal.Position, consumer wal.Consumer[logtest.Ticket]) (wal.Log[logtest.Ticket], error) {
			return wal.Open(opts, after, consumer)
		}
	}
	t.Run("on disk", func(t *testing.T) {
		logtest.Run(t, func(t *testing.T) logtest.Opener { return opener(wal.Options{Dir: t.TempDir()}) })
	})
	t.Run("in tiny segments", func(t *testing.T) {
		logtest.Run(t, func(*testing.T) logtest.Opener {
			return opener(wal.Options{FS: vfs.NewMem(), Dir: "/wal", SegmentBytes: 100})
		})
	})
}
