package wal

import (
	"errors"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// Zeros are written a page at a time. One large write would get large
	// page-cache folios, which make every later small sync dearer.
	pageBytes = 4 << 10

	minFillBytes = 16 << 10
	maxFillBytes = 512 << 10

	// Past this size a frame gains less from filled space than filling costs.
	maxFilledFrameBytes = 32 << 10
)

var zeroPage [pageBytes]byte

// segment is the file that frames are added to.
//
// It is kept filled with zeros some way past its last frame. A sync that
// overwrites written blocks changes neither the file's size nor its extents, so
// it need not wait for the file system's journal as an append does.
type segment struct {
	file  vfs.File
	first Position
	salt  uint64

	next      Position
	lastFrame int64    // where the latest frame starts; equal to end if there is none to retract
	lastFirst Position // the first position in that frame
	end       int64    // where the next frame goes
	size      int64
	// unproven is how many bytes before end recovery found in the page cache with no proof that the disk has them.
	unproven int64
	// ragged is set while the disk may have anything but zeros past end.
	ragged bool
}

// doubtfulError is the failure of a frame that is whole and could not be taken back. A crash before the log has been
// mended may bring its records to light.
type doubtfulError struct{ error }

func (e doubtfulError) Unwrap() error { return e.error }

// Doubtful marks the error for consumers.
func (doubtfulError) Doubtful() {}

func (s *segment) empty() bool {
	return s.next == s.first
}

// head returns what HEAD holds when the log is synced up to the segment's end.
func (s *segment) head() header {
	return header{segment: s.first, value: uint64(s.end)}
}

// append writes the records as one frame and syncs it. After a failure it tries to take the frame back.
func (s *segment) append(writer *frameWriter, records [][]byte) error {
	var err error
	s.lastFrame, s.lastFirst = s.end, s.next
	s.next += Position(len(records))
	s.end, err = writer.write(s.file, s.end, s.salt, s.lastFirst, records)
	whole := err == nil || s.lastFrameIsWhole()
	if err == nil {
		err = s.fillAhead()
	}
	if err == nil {
		err = s.file.SyncData()
	}
	if err != nil && s.retract() != nil && whole {
		return doubtfulError{err}
	}
	return err
}

// lastFrameIsWhole is for a write that failed, since all that it left out may have been zeros.
func (s *segment) lastFrameIsWhole() bool {
	info, err := s.file.Stat()
	if err == nil {
		_, err = (&frameReader{file: s.file, size: info.Size(), salt: s.salt}).read(s.lastFrame)
	}
	return !errors.Is(err, errInvalidFrame)
}

// fillAhead grows the file in steps that start small, to keep a new log small.
func (s *segment) fillAhead() error {
	if s.end <= s.size {
		return nil
	}
	s.size = s.end
	if s.end-s.lastFrame > maxFilledFrameBytes {
		return nil
	}
	s.size = (s.end + min(max(s.end, minFillBytes), maxFillBytes) + pageBytes - 1) / pageBytes * pageBytes
	return writeZeros(s.file, s.end, s.size)
}

// retract erases the latest frame, so that records refused to their writers are not replayed.
func (s *segment) retract() error {
	if s.lastFrame == s.end {
		return nil
	}
	s.end, s.next, s.ragged = s.lastFrame, s.lastFirst, true
	return s.settle()
}

// settle makes the disk hold the frames up to end, and nothing after them.
//
// After a failed sync the kernel may keep pages that it will never write, and report the next sync as a success. So
// settle writes every page that is in doubt again, whatever a read of it shows.
func (s *segment) settle() error {
	if !s.ragged {
		return nil
	}
	if err := s.eraseTail(); err != nil {
		return err
	}
	page := make([]byte, pageBytes)
	for offset := s.end - s.unproven; offset < s.end; offset += pageBytes {
		data := page[:min(pageBytes, s.end-offset)]
		if n, err := s.file.ReadAt(data, offset); n < len(data) {
			return err
		}
		if _, err := s.file.WriteAt(data, offset); err != nil {
			return err
		}
	}
	if err := s.file.SyncData(); err != nil {
		return err
	}
	s.unproven, s.ragged = 0, false
	return nil
}

// eraseTail cuts the file at end, which gives a full disk back what a long frame took. A vfs.File that is not the
// operating system's cannot be cut, and gets zeros.
func (s *segment) eraseTail() error {
	if fd := s.file.Fd(); fd != vfs.InvalidFd {
		s.size = s.end
		return syscall.Ftruncate(int(fd), s.end)
	}
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	s.size = info.Size()
	return writeZeros(s.file, s.end, s.size)
}

func writeZeros(file vfs.File, from, to int64) error {
	for from < to {
		n, err := file.WriteAt(zeroPage[:min(pageBytes-from%pageBytes, to-from)], from)
		if err != nil {
			return err
		}
		from += int64(n)
	}
	return nil
}
