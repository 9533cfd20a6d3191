package wal

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const folderMode = 0o700

// recovery is one pass over the segments that a checkpoint does not cover.
type recovery struct {
	folder *folder
	head   header
	after  Position
	apply  func(first Position, records [][]byte) error
}

// tolerate lets recovery go on without a write that a full disk has refused. Mending makes up for it.
func (f *folder) tolerate(err error) error {
	if !diskFull(err) {
		return err
	}
	_ = f.fail(fmt.Errorf("open the log in %s for writing: %w", f.dir, err))
	return nil
}

// Trimmed returns the position up to which the log in a folder has let its
// records go. The error wraps fs.ErrNotExist if there is no such folder.
func Trimmed(opts Options) (Position, error) {
	segments, err := (&folder{fs: cmp.Or(opts.FS, vfs.Default), dir: opts.Dir}).listSegments()
	if len(segments) == 0 {
		return 0, err
	}
	return segments[0] - 1, nil
}

// recover replays the records that follow after and opens the active segment.
func (f *folder) recover(after Position, apply func(first Position, records [][]byte) error) error {
	if err := f.tolerate(f.prepare()); err != nil {
		return fmt.Errorf("prepare the log folder %s: %w", f.dir, err)
	}
	head, err := f.readHead()
	if err != nil {
		return err
	}
	segments, err := f.listSegments()
	if err != nil {
		return fmt.Errorf("list the log folder %s: %w", f.dir, err)
	}
	r := recovery{folder: f, head: head, after: after, apply: apply}
	if err := r.checkExtent(segments); err != nil {
		return err
	}
	if len(segments) == 0 {
		f.active, err = f.createSegment(1)
		return err
	}
	newest := len(segments) - 1
	f.older = segments[:newest]
	for i, first := range f.older {
		if err := r.replayOlder(first, segments[i+1]); err != nil {
			return err
		}
	}
	f.active, err = r.replayNewest(segments[newest])
	return err
}

// prepare also syncs names that a killed process may have left unsynced.
func (f *folder) prepare() error {
	if err := f.fs.MkdirAll(f.dir, folderMode); err != nil {
		return err
	}
	if err := f.syncDir(f.fs.PathDir(f.dir)); err != nil {
		return err
	}
	return f.syncDir(f.dir)
}

// checkExtent looks for segments missing from either end of the log.
func (r *recovery) checkExtent(segments []Position) error {
	switch {
	case r.head.segment > 0 && (len(segments) == 0 || segments[len(segments)-1] < r.head.segment):
		return r.damage(r.head.segment, 0, "the newest segment is missing")
	case len(segments) == 0 && r.after > 0:
		reason := fmt.Sprintf("there is no segment, but the checkpoint covers position %d", r.after)
		return &CorruptionError{File: r.folder.dir, Reason: reason}
	case len(segments) > 0 && segments[0]-1 > r.after:
		return r.damage(segments[0], 0, "the log starts at position %d, but is needed from %d: a segment is missing",
			segments[0], r.after+1)
	}
	return nil
}

func (r *recovery) replayOlder(first, successor Position) error {
	if successor-1 <= r.after {
		return nil
	}
	file, err := r.folder.fs.Open(r.folder.segmentPath(first))
	if err != nil {
		return err
	}
	defer file.Close()
	replayed, _, err := r.replay(file, first)
	if err != nil {
		return err
	}
	if replayed.next != successor {
		return r.damage(first, replayed.end,
			"valid frames end before position %d, but the next segment starts at %d: a frame is damaged or a segment is missing",
			replayed.next, successor)
	}
	return nil
}

func (r *recovery) replayNewest(first Position) (_ *segment, err error) {
	path := r.folder.segmentPath(first)
	file, err := r.folder.fs.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = file.Close()
		}
	}()
	// A killed process can leave a whole frame that is only in the page cache.
	if err := r.folder.tolerate(file.SyncData()); err != nil {
		return nil, fmt.Errorf("sync %s: %w", path, err)
	}
	newest, reader, err := r.replay(file, first)
	if err != nil {
		return nil, err
	}
	if err := r.checkTail(newest, reader); err != nil {
		return nil, err
	}
	if r.head == newest.head() {
		newest.unproven = 0
	}
	newest.ragged = true
	if err := r.folder.tolerate(newest.settle()); err != nil {
		return nil, fmt.Errorf("cut the torn tail off %s: %w", path, err)
	}
	if !newest.ragged {
		err = r.folder.tolerate(r.folder.writeHead(newest))
	}
	return newest, err
}

// checkTail makes sure that nothing past the valid frames was ever synced.
func (r *recovery) checkTail(newest *segment, reader *frameReader) error {
	if r.head.segment == newest.first && uint64(newest.end) < r.head.value {
		return r.damage(newest.first, newest.end, "no valid frame here, but the log was synced up to offset %d", r.head.value)
	}
	found, err := reader.hasFrameFrom(newest.end)
	if err != nil {
		return fmt.Errorf("read %s: %w", r.folder.segmentPath(newest.first), err)
	}
	if found {
		return r.damage(newest.first, newest.end, "an invalid frame is followed by a valid one")
	}
	if newest.next <= r.after {
		return r.damage(newest.first, newest.end, "the log ends at position %d, but the checkpoint covers %d",
			newest.next-1, r.after)
	}
	return nil
}

// replay applies a segment's frames up to the first invalid one.
func (r *recovery) replay(file vfs.File, first Position) (*segment, *frameReader, error) {
	path := r.folder.segmentPath(first)
	start, err := readHeader(file, path, segmentMagic)
	if err != nil {
		return nil, nil, err
	}
	if start.segment != first {
		return nil, nil, r.damage(first, 0, "the header names segment %d", start.segment)
	}
	info, err := file.Stat()
	if err != nil {
		return nil, nil, err
	}
	s := &segment{file: file, first: first, salt: start.value, next: first, end: headerBytes, size: info.Size()}
	reader := &frameReader{file: file, size: s.size, salt: s.salt}
	for {
		group, err := reader.read(s.end)
		if errors.Is(err, errInvalidFrame) {
			s.lastFrame = s.end
			return s, reader, nil
		}
		if err != nil {
			return nil, nil, fmt.Errorf("read %s at offset %d: %w", path, s.end, err)
		}
		if group.first != s.next {
			return nil, nil, r.damage(first, s.end, "the frame has position %d in place of %d", group.first, s.next)
		}
		if err := r.applyUncovered(group); err != nil {
			return nil, nil, fmt.Errorf("replay %s at offset %d: %w", path, s.end, err)
		}
		s.next += Position(len(group.records))
		s.end, s.unproven = group.end, group.end-s.end // a frame proves that the one before it was synced
	}
}

func (r *recovery) applyUncovered(group frame) error {
	for len(group.records) > 0 && group.first <= r.after {
		group.records = group.records[1:]
		group.first++
	}
	if len(group.records) == 0 {
		return nil
	}
	return r.apply(group.first, group.records)
}

func (r *recovery) damage(first Position, offset int64, format string, args ...any) error {
	return &CorruptionError{File: r.folder.segmentPath(first), Offset: offset, Reason: fmt.Sprintf(format, args...)}
}
