package wal

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	segmentSuffix = ".wal"
	headName      = "HEAD"
	temporaryName = "new.tmp"
)

// folder is the log's files. After any failed write it makes no further one,
// since a later sync could report success for data that the kernel has dropped.
type folder struct {
	fs           vfs.FS
	dir          string
	segmentBytes int64

	mu     sync.Mutex
	older  []Position // the segments before active, ascending
	active *segment
	writer frameWriter
	failed error

	// replacing guards the temporary file and head. It is taken after mu, and may be kept without it.
	replacing sync.Mutex
	head      header // as last written
}

// append makes the records durable.
func (f *folder) append(records [][]byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failed == nil && f.active.end >= f.segmentBytes && !f.active.empty() {
		f.failed = f.roll()
	}
	if f.failed != nil {
		return f.failed
	}
	if err := f.active.append(&f.writer, records); err != nil {
		f.active.retract()
		f.failed = fmt.Errorf("write the log to %s: %w", f.segmentPath(f.active.first), err)
	}
	return f.failed
}

// retract tries to undo the latest append, and refuses any further one.
func (f *folder) retract() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.active.retract()
	f.failed = errors.New("the log's last group was retracted")
}

func (f *folder) rollIfCovered(through Position) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failed != nil || f.active.empty() || f.active.first > through {
		return nil
	}
	f.failed = f.roll()
	return f.failed
}

// removeCovered does not sync the folder: recovery never reads covered
// segments, so it does not matter which of them a power cut brings back.
func (f *folder) removeCovered(through Position) error {
	for {
		first, ok := f.oldestIfCovered(through)
		if !ok {
			return nil
		}
		// Unlinking a large file is slow, so appends must not wait for it.
		if err := f.fs.Remove(f.segmentPath(first)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("trim the log: %w", err)
		}
		f.mu.Lock()
		f.older = slices.DeleteFunc(f.older, func(p Position) bool { return p == first })
		f.mu.Unlock()
	}
}

func (f *folder) oldestIfCovered(through Position) (Position, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.older) == 0 {
		return 0, false
	}
	successor := f.active.first
	if len(f.older) > 1 {
		successor = f.older[1]
	}
	return f.older[0], successor-1 <= through
}

func (f *folder) close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	var err error
	if f.failed == nil {
		err = f.writeHead(f.active)
	}
	return errors.Join(err, f.active.file.Close())
}

func (f *folder) roll() error {
	created, err := f.createSegment(f.active.next)
	if err != nil {
		return err
	}
	previous := f.active
	f.older = append(f.older, previous.first)
	f.active = created
	return previous.file.Close()
}

func (f *folder) createSegment(first Position) (*segment, error) {
	var random [saltBytes]byte
	_, _ = rand.Read(random[:]) // documented never to fail
	created := &segment{
		first:     first,
		salt:      binary.LittleEndian.Uint64(random[:]),
		next:      first,
		lastFrame: headerBytes,
		end:       headerBytes,
		size:      headerBytes,
	}
	path := f.segmentPath(first)
	f.replacing.Lock()
	err := f.replace(path, header{segment: first, value: created.salt}.encode(segmentMagic))
	f.replacing.Unlock()
	if err != nil {
		return nil, fmt.Errorf("create %s: %w", path, err)
	}
	if err := f.writeHead(created); err != nil {
		return nil, err
	}
	if created.file, err = f.fs.OpenReadWrite(path, vfs.WriteCategoryUnspecified); err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return created, nil
}

// writeHead records that the log is synced up to the end of newest.
func (f *folder) writeHead(newest *segment) error {
	f.replacing.Lock()
	defer f.replacing.Unlock()
	return f.replaceHead(newest.head())
}

// advanceHead brings HEAD up to date if last is still the log's last record. Appends go on meanwhile.
func (f *folder) advanceHead(last Position) error {
	f.mu.Lock()
	f.replacing.Lock()
	defer f.replacing.Unlock()
	head := f.active.head()
	due := f.failed == nil && f.active.next == last+1 && head != f.head
	f.mu.Unlock()
	if !due {
		return nil
	}
	return f.replaceHead(head)
}

func (f *folder) replaceHead(head header) error {
	path := f.fs.PathJoin(f.dir, headName)
	if err := f.replace(path, head.encode(headMagic)); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	f.head = head
	return nil
}

// readHead returns the zero header for a log that has no HEAD yet.
func (f *folder) readHead() (header, error) {
	path := f.fs.PathJoin(f.dir, headName)
	file, err := f.fs.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return header{}, nil
	}
	if err != nil {
		return header{}, err
	}
	defer file.Close()
	return readHeader(file, path, headMagic)
}

// replace gives path the content, atomically and durably.
func (f *folder) replace(path string, content []byte) error {
	temporary := f.fs.PathJoin(f.dir, temporaryName)
	file, err := f.fs.Create(temporary, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	if err := f.fs.Rename(temporary, path); err != nil {
		return err
	}
	return f.syncDir(f.dir)
}

func (f *folder) syncDir(path string) error {
	dir, err := f.fs.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// listSegments returns the first position of every segment, ascending.
func (f *folder) listSegments() ([]Position, error) {
	names, err := f.fs.List(f.dir)
	if err != nil {
		return nil, err
	}
	var segments []Position
	for _, name := range names {
		first, err := strconv.ParseUint(strings.TrimSuffix(name, segmentSuffix), 10, 64)
		if err == nil && first > 0 && name == segmentName(Position(first)) {
			segments = append(segments, Position(first))
		}
	}
	slices.Sort(segments)
	return segments, nil
}

func (f *folder) segmentPath(first Position) string {
	return f.fs.PathJoin(f.dir, segmentName(first))
}

func segmentName(first Position) string {
	return fmt.Sprintf("%020d%s", first, segmentSuffix)
}
