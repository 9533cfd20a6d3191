package wal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/zeebo/blake3"
)

const (
	saltBytes           = 8
	framePositionOffset = 8
	frameLengthOffset   = 16
	frameChecksumOffset = 20
	frameHeaderBytes    = frameChecksumOffset + checksumBytes

	maxLengthPrefixBytes = binary.MaxVarintLen32
	maxPayloadBytes      = maxLengthPrefixBytes + MaxRecordBytes

	// bufferBytes is the most that is gathered for one read or write. A larger
	// record is written straight from its caller's memory.
	bufferBytes = 1 << 20
)

var errInvalidFrame = errors.New("invalid frame")

// frameHash computes frame checksums without allocating.
type frameHash struct {
	hasher  *blake3.Hasher
	scratch [32]byte
}

func (h *frameHash) begin(offset int64, frameHeader []byte) {
	if h.hasher == nil {
		h.hasher = blake3.New()
	}
	h.hasher.Reset()
	h.add(binary.LittleEndian.AppendUint64(h.scratch[:0], uint64(offset)))
	h.add(frameHeader[:frameChecksumOffset])
}

func (h *frameHash) add(data []byte) {
	_, _ = h.hasher.Write(data) // a hash's Write cannot fail
}

func (h *frameHash) checksum() []byte {
	return h.hasher.Sum(h.scratch[:0])[:checksumBytes]
}

// frameWriter encodes frames, reusing one buffer.
type frameWriter struct {
	hash   frameHash
	header [frameHeaderBytes]byte
	prefix [maxLengthPrefixBytes]byte
	buffer []byte
}

// write puts one frame at offset and returns where it ends, also on failure.
func (w *frameWriter) write(file io.WriterAt, offset int64, salt uint64, first Position, records [][]byte) (int64, error) {
	end := offset + frameHeaderBytes + w.fillHeader(offset, salt, first, records)
	w.buffer = append(w.buffer[:0], w.header[:]...)
	for _, record := range records {
		w.buffer = binary.AppendUvarint(w.buffer, uint64(len(record)))
		if len(w.buffer)+len(record) > bufferBytes {
			if _, err := file.WriteAt(w.buffer, offset); err != nil {
				return end, err
			}
			offset += int64(len(w.buffer))
			w.buffer = w.buffer[:0]
		}
		if len(record) <= bufferBytes {
			w.buffer = append(w.buffer, record...)
			continue
		}
		if _, err := file.WriteAt(record, offset); err != nil {
			return end, err
		}
		offset += int64(len(record))
	}
	_, err := file.WriteAt(w.buffer, offset)
	return end, err
}

// fillHeader prepares w.header and returns the length of the payload.
func (w *frameWriter) fillHeader(offset int64, salt uint64, first Position, records [][]byte) int64 {
	length := 0
	for _, record := range records {
		length += len(w.lengthPrefix(record)) + len(record)
	}
	binary.LittleEndian.PutUint64(w.header[:], salt)
	binary.LittleEndian.PutUint64(w.header[framePositionOffset:], uint64(first))
	binary.LittleEndian.PutUint32(w.header[frameLengthOffset:], uint32(length))
	w.hash.begin(offset, w.header[:])
	for _, record := range records {
		w.hash.add(w.lengthPrefix(record))
		w.hash.add(record)
	}
	copy(w.header[frameChecksumOffset:], w.hash.checksum())
	return int64(length)
}

func (w *frameWriter) lengthPrefix(record []byte) []byte {
	return binary.AppendUvarint(w.prefix[:0], uint64(len(record)))
}

// frame is a decoded frame. Its records are valid until the next read.
type frame struct {
	first   Position
	records [][]byte
	end     int64
}

// frameReader decodes the frames of one segment.
type frameReader struct {
	file io.ReaderAt
	size int64
	salt uint64

	hash        frameHash
	window      []byte // the file's bytes from windowStart
	windowStart int64
	records     [][]byte
}

// read returns the frame at offset, or errInvalidFrame if there is none.
func (r *frameReader) read(offset int64) (frame, error) {
	data, err := r.view(offset, frameHeaderBytes)
	if err != nil {
		return frame{}, err
	}
	length := int64(binary.LittleEndian.Uint32(data[frameLengthOffset:]))
	if binary.LittleEndian.Uint64(data) != r.salt || length > maxPayloadBytes {
		return frame{}, errInvalidFrame
	}
	if data, err = r.view(offset, frameHeaderBytes+length); err != nil {
		return frame{}, err
	}
	payload := data[frameHeaderBytes:]
	r.hash.begin(offset, data)
	r.hash.add(payload)
	if !bytes.Equal(r.hash.checksum(), data[frameChecksumOffset:frameHeaderBytes]) {
		return frame{}, errInvalidFrame
	}
	if r.records, err = splitRecords(r.records[:0], payload); err != nil {
		return frame{}, err
	}
	return frame{
		first:   Position(binary.LittleEndian.Uint64(data[framePositionOffset:])),
		records: r.records,
		end:     offset + int64(len(data)),
	}, nil
}

// hasFrameFrom reports whether a valid frame starts anywhere from offset on.
func (r *frameReader) hasFrameFrom(offset int64) (bool, error) {
	salt := binary.LittleEndian.AppendUint64(nil, r.salt)
	for offset+frameHeaderBytes <= r.size {
		data, err := r.view(offset, min(bufferBytes, r.size-offset))
		if err != nil {
			return false, err
		}
		at := bytes.Index(data, salt)
		if at < 0 {
			offset += int64(len(data)) - (saltBytes - 1) // a salt may straddle two views
			continue
		}
		offset += int64(at)
		if _, err := r.read(offset); !errors.Is(err, errInvalidFrame) {
			return err == nil, err
		}
		offset++
	}
	return false, nil
}

// view returns length bytes of the file, valid until the next call.
func (r *frameReader) view(offset, length int64) ([]byte, error) {
	if length > r.size-offset {
		return nil, errInvalidFrame
	}
	if offset < r.windowStart || offset+length > r.windowStart+int64(len(r.window)) {
		size := int(min(max(length, bufferBytes), r.size-offset))
		if size > cap(r.window) || size < cap(r.window)/2 && cap(r.window) > bufferBytes {
			// A long record's window is neither kept for short ones, nor held while a longer one is made.
			r.window, r.records = nil, nil
			r.window = make([]byte, size)
		}
		r.window = r.window[:size]
		r.windowStart = offset
		if n, err := r.file.ReadAt(r.window, offset); n < size {
			r.window = nil
			return nil, err
		}
	}
	return r.window[offset-r.windowStart:][:length], nil
}

func splitRecords(records [][]byte, payload []byte) ([][]byte, error) {
	for len(payload) > 0 {
		length, n := binary.Uvarint(payload)
		if n <= 0 || length > uint64(len(payload)-n) {
			return nil, errInvalidFrame
		}
		payload = payload[n:]
		records = append(records, payload[:length:length])
		payload = payload[length:]
	}
	return records, nil
}
