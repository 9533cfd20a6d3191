package store

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	stagingName        = "staging.tmp"
	pebbleWALSuffix    = ".log"
	optionsPrefix      = "OPTIONS-"
	manifestFilePrefix = "MANIFEST"
	retryDelay         = time.Second

	cacheBytes     = 4 << 20
	memTableBytes  = 256 << 10 // never written to
	blockBytes     = 4 << 10   // a chunk of history, which is read alone to find an event
	tableBytes     = 8 << 20
	maxOpenTables  = 256
	manifestBytes  = 64 << 10
	syncEveryBytes = 1 << 20 // spreads write-back, so that the log's syncs do not queue behind it
	l0CompactionAt = 8       // twice the number of overlapping tables that starts a compaction
	pebbleFormat   = pebble.FormatTableFormatV6
)

// database is Pebble, written to only by ingesting tables.
//
// Pebble's usual write path cannot report a failing disk: a failed WAL write is
// fatal, and a failed flush is retried forever while writers stall. A table that
// we write ourselves fails with a plain error, and its ingestion is atomic and
// durable. That leaves Pebble's own MANIFEST, which the fuse guards, and
// compactions, which the scheduler keeps from spinning.
type database struct {
	pebble    *pebble.DB
	logger    *slog.Logger
	closing   chan struct{}
	fuse      *fuse
	scheduler *scheduler
	purge     *purge // that has yet to be awaited
	// rushed lets compactions run at full speed.
	rushed  atomic.Bool
	fs      vfs.FS
	staging string
	format  sstable.WriterOptions
}

func newDatabase(fs vfs.FS, dir string, logger *slog.Logger) *database {
	d := &database{
		logger:    logger,
		fuse:      &fuse{logger: logger},
		scheduler: &scheduler{},
		closing:   make(chan struct{}),
		staging:   fs.PathJoin(dir, stagingName),
	}
	pace := &throttle{hurried: d.rushed.Load}
	d.fs = d.fuse.guard(pace.compactions(fs))
	return d
}

func openDatabase(fs vfs.FS, dir string, logger *slog.Logger) (*database, error) {
	d := newDatabase(fs, dir, logger)
	opts := d.options()
	d.format = opts.MakeWriterOptions(0, pebbleFormat.MaxTableFormat())
	if err := removeLeftovers(fs, dir); err != nil {
		return nil, err
	}
	if err := syncManifests(fs, dir); err != nil {
		return nil, err
	}
	var err error
	if d.pebble, err = pebble.Open(dir, opts); err != nil {
		return nil, cmp.Or(d.fuse.err(), explain(fs, dir, err))
	}
	if err := d.fuse.err(); err != nil {
		return nil, errors.Join(err, d.close())
	}
	return d, nil
}

// openReadOnly needs no room, and changes no table or MANIFEST.
func openReadOnly(fs vfs.FS, dir string, logger *slog.Logger) (*database, error) {
	if err := removeLeftovers(fs, dir); err != nil {
		return nil, err
	}
	d := newDatabase(fs, dir, logger)
	opts := d.options()
	opts.ReadOnly = true
	var err error
	if d.pebble, err = pebble.Open(dir, opts); err != nil {
		return nil, err
	}
	return d, nil
}

func diskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

// removeLeftovers removes an unfinished table, and the empty WAL that Pebble
// creates even when it is disabled. Finding one, Open would wait for a flush,
// which on a failing disk never ends. It also removes Pebble's note of its options,
// which Open writes anew and would refuse if damaged.
func removeLeftovers(fs vfs.FS, dir string) error {
	names, err := listIfPresent(fs, dir)
	if len(names) == 0 {
		return err
	}
	for _, name := range names {
		if name != stagingName && !strings.HasSuffix(name, pebbleWALSuffix) && !strings.HasPrefix(name, optionsPrefix) {
			continue
		}
		if err := fs.Remove(fs.PathJoin(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

// syncManifests makes durable what a killed process left only in the page cache. Pebble deletes tables on the word of
// its MANIFEST as it opens, and the log is then trimmed on it too, so a power cut must not take that word back.
// Each is written again first, since after a failed sync the kernel may keep pages that it will never write.
func syncManifests(fs vfs.FS, dir string) error {
	names, err := listIfPresent(fs, dir)
	if len(names) == 0 {
		return err
	}
	for _, name := range names {
		if !strings.HasPrefix(name, manifestFilePrefix) {
			continue
		}
		content, err := readIfPresent(fs, fs.PathJoin(dir, name))
		if err == nil {
			err = overwrite(fs, fs.PathJoin(dir, name), content)
		}
		if err != nil {
			return err
		}
	}
	return syncFolder(fs, dir)
}

// listIfPresent returns no names for a missing folder, and none with an error.
func listIfPresent(fs vfs.FS, dir string) ([]string, error) {
	switch names, err := fs.List(dir); {
	case errors.Is(err, os.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	default:
		return names, nil
	}
}

func (d *database) options() *pebble.Options {
	opts := &pebble.Options{
		FS:                    d.fs,
		Logger:                d.fuse,
		FormatMajorVersion:    pebbleFormat,
		DisableWAL:            true,
		CacheSize:             cacheBytes,
		MemTableSize:          memTableBytes,
		MaxOpenFiles:          maxOpenTables,
		MaxManifestFileSize:   manifestBytes,
		BytesPerSync:          syncEveryBytes,
		L0CompactionThreshold: l0CompactionAt,
		EventListener: &pebble.EventListener{
			BackgroundError: d.backgroundFailed,
			// The default is fatal. The read that met the damage fails anyway.
			DataCorruption: func(info pebble.DataCorruptionInfo) {
				d.logger.Error("the store is damaged", "file", info.Path, "error", info.Details)
			},
		},
	}
	opts.Experimental.CompactionScheduler = d.scheduler
	opts.TargetFileSizes[0] = tableBytes
	opts.Levels[0].BlockSize = blockBytes
	opts.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionFastest })
	opts.EnsureDefaults()
	return opts
}

// backgroundFailed pauses compactions. A failure while they are paused comes from
// Pebble's reader of table statistics, which retries as soon as this returns.
func (d *database) backgroundFailed(err error) {
	if wasPaused := d.scheduler.pause(err); !wasPaused {
		d.logger.Warn("store upkeep failed, and compactions wait for the next checkpoint", "error", err)
		return
	}
	select {
	case <-d.closing:
	case <-time.After(retryDelay):
	}
}

func (d *database) iterate(lower, upper []byte) (*pebble.Iterator, error) {
	return d.pebble.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
}

// write makes the batch visible, atomically. It is also durable, unless the fuse
// has blown by the time write returns.
func (d *database) write(b *batch, pace *throttle) error {
	err := d.stage(b, pace)
	if err == nil {
		err = d.pebble.Ingest(context.Background(), []string{d.staging})
	}
	if err != nil {
		_ = d.fs.Remove(d.staging) // only to free space; the next write or Open replaces it
		return cmp.Or(d.fuse.err(), err)
	}
	d.scheduler.resume()
	return nil
}

func (d *database) stage(b *batch, pace *throttle) error {
	file, err := d.fs.Create(d.staging, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	file = vfs.NewSyncingFile(file, vfs.SyncingFileOptions{BytesPerSync: syncEveryBytes})
	table := sstable.NewWriter(objstorageprovider.NewFileWritable(file), d.format)
	err = b.writeTo(table, pace)
	return cmp.Or(err, table.Close())
}

func (d *database) close() error {
	close(d.closing)
	d.rushed.Store(true)
	d.abandonPurge()
	err := d.pebble.Close()
	if errors.Is(err, d.fuse.err()) {
		return nil // Pebble only reports again that it cannot write
	}
	return err
}
