package wal

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	segmentSuffix = ".wal"
	headName      = "HEAD"
	temporaryName = "new.tmp"

	// roomBytes is how much a disk that was full must take before the log goes on. It is more than a segment is
	// filled ahead, so that a disk which is all but full does not take and refuse writes by turns.
	roomBytes = 2 * maxFillBytes
)

// folder is the log's files. After a failed write it adds nothing to the active segment, since a later sync could
// report success for data that the kernel has dropped. If the disk was only full, it can be mended.
type folder struct {
	fs           vfs.FS
	dir          string
	segmentBytes int64

	mu     sync.Mutex
	older  []Position // the segments before active, ascending
	active *segment
	writer frameWriter
	failed atomic.Pointer[error] // set under mu

	// replacing guards the temporary file and head. It is taken after mu, and may be kept without it.
	replacing sync.Mutex
	head      header // as last written
}

func diskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

// err returns why nothing can be appended, or nil.
func (f *folder) err() error {
	if failed := f.failed.Load(); failed != nil {
		return *failed
	}
	return nil
}

// fail makes err, which may be nil, the folder's state, and returns it.
func (f *folder) fail(err error) error {
	if err == nil {
		f.failed.Store(nil)
	} else {
		f.failed.Store(new(err))
	}
	return err
}

// append makes the records durable, and returns the position of the first.
func (f *folder) append(records [][]byte) (Position, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	err := f.mendLocked()
	if err == nil && f.active.end >= f.segmentBytes && !f.active.empty() {
		err = f.fail(f.roll())
	}
	if err != nil {
		return 0, err
	}
	first := f.active.next
	if err = f.active.append(&f.writer, records); err == nil {
		return first, nil
	}
	path, cause := f.segmentPath(f.active.first), err
	if doubtful, ok := errors.AsType[doubtfulError](err); ok {
		cause = doubtful.error // later records are refused for sure
	}
	_ = f.fail(fmt.Errorf("write the log to %s: %w", path, cause))
	return 0, fmt.Errorf("write the log to %s: %w", path, err)
}

// mend lets a log whose disk was full go on, in a new segment, if there is room now.
func (f *folder) mend() {
	f.mu.Lock()
	defer f.mu.Unlock()
	_ = f.mendLocked() // err has it
}

func (f *folder) mendLocked() error {
	if err := f.err(); err == nil || !diskFull(err) {
		return err
	}
	for _, step := range []func() error{f.active.settle, f.checkRoom, f.prepare, f.roll} {
		if err := step(); err != nil {
			return f.fail(fmt.Errorf("resume the log in %s: %w", f.dir, err))
		}
	}
	return f.fail(nil)
}

// checkRoom tries it out, since a count of free blocks knows nothing of quotas and reserves.
func (f *folder) checkRoom() error {
	f.replacing.Lock()
	defer f.replacing.Unlock()
	path := f.fs.PathJoin(f.dir, temporaryName)
	file, err := f.fs.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	noise := make([]byte, roomBytes)
	_, _ = rand.Read(noise) // a file system that compresses has room for any number of zeros
	if _, err = file.Write(noise); err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close(), f.fs.Remove(path))
}

// retract tries to undo the latest append, and refuses any further one.
func (f *folder) retract() {
	f.mu.Lock()
	defer f.mu.Unlock()
	_ = f.active.retract() // the log has stopped for another cause, and nothing more can be done
	_ = f.fail(errors.New("the log's last group was retracted"))
}

func (f *folder) rollIfCovered(through Position) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if refusing := f.err() != nil; refusing || f.active.empty() || f.active.first > through {
		return nil
	}
	return f.fail(f.roll())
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
	if f.err() == nil {
		err = f.writeHead(f.active)
	} else {
		_ = f.active.settle() // a last try to take back a refused frame
	}
	return errors.Join(err, f.active.file.Close())
}

func (f *folder) roll() error {
	created, err := f.createSegment(f.active.next)
	if err != nil {
		return err
	}
	previous := f.active
	if !previous.empty() { // or the new one has taken its name
		f.older = append(f.older, previous.first)
	}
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
	due := f.err() == nil && f.active.next == last+1 && head != f.head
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
