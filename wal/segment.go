package wal

import (
	"bytes"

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
	lastFrame int64 // where the latest frame starts; equal to end if there is none to retract
	end       int64 // where the next frame goes
	size      int64
}

func (s *segment) empty() bool {
	return s.next == s.first
}

// head returns what HEAD holds when the log is synced up to the segment's end.
func (s *segment) head() header {
	return header{segment: s.first, value: uint64(s.end)}
}

// append writes the records as one frame and syncs it.
func (s *segment) append(writer *frameWriter, records [][]byte) error {
	var err error
	s.lastFrame = s.end
	if s.end, err = writer.write(s.file, s.end, s.salt, s.next, records); err != nil {
		return err
	}
	s.next += Position(len(records))
	if err := s.fillAhead(); err != nil {
		return err
	}
	return s.file.SyncData()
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
	target := s.end + min(max(s.end, minFillBytes), maxFillBytes)
	for s.size < target {
		n, err := s.file.WriteAt(zeroPage[s.size%pageBytes:], s.size)
		if err != nil {
			return err
		}
		s.size += int64(n)
	}
	return nil
}

// retract tries to make the latest frame invalid, so that records refused to
// their writers are not replayed. The log has already failed for another cause,
// and nothing more can be done if this fails too.
func (s *segment) retract() {
	if s.lastFrame == s.end {
		return
	}
	_, _ = s.file.WriteAt(zeroPage[:frameHeaderBytes], s.lastFrame)
	_ = s.file.SyncData()
}

// eraseTail zeroes what a torn frame left behind; a vfs.File cannot be truncated.
func (s *segment) eraseTail(reader *frameReader) error {
	for offset := s.end; offset < s.size; offset += pageBytes {
		zeros := zeroPage[:min(pageBytes, s.size-offset)]
		data, err := reader.view(offset, int64(len(zeros)))
		if err != nil {
			return err
		}
		if bytes.Equal(data, zeros) {
			continue
		}
		if _, err := s.file.WriteAt(zeros, offset); err != nil {
			return err
		}
	}
	return s.file.SyncData()
}
