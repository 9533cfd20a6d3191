package wal

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/zeebo/blake3"
)

const (
	formatVersion = 1

	segmentMagic = "TIDALWAL"
	headMagic    = "TIDALEND"

	checksumBytes = 16

	versionOffset        = 8
	segmentOffset        = 12
	valueOffset          = 20
	headerChecksumOffset = 28
	headerBytes          = headerChecksumOffset + checksumBytes
)

// header is how a segment or the HEAD file begins.
type header struct {
	segment Position // a segment's first position
	value   uint64   // a segment's salt, or the offset in HEAD
}

func (h header) encode(magic string) []byte {
	data := binary.LittleEndian.AppendUint32([]byte(magic), formatVersion)
	data = binary.LittleEndian.AppendUint64(data, uint64(h.segment))
	data = binary.LittleEndian.AppendUint64(data, h.value)
	sum := blake3.Sum256(data)
	return append(data, sum[:checksumBytes]...)
}

// readHeader checks the checksum before the version, so that a flipped bit is
// not taken for a newer format. Every version must keep these 44 bytes' layout.
func readHeader(file io.ReaderAt, path, magic string) (header, error) {
	data := make([]byte, headerBytes)
	if n, err := file.ReadAt(data, 0); n < len(data) {
		if errors.Is(err, io.EOF) {
			return header{}, &CorruptionError{File: path, Offset: int64(n), Reason: "the header is cut short"}
		}
		return header{}, fmt.Errorf("read %s: %w", path, err)
	}
	sum := blake3.Sum256(data[:headerChecksumOffset])
	if string(data[:versionOffset]) != magic || string(data[headerChecksumOffset:]) != string(sum[:checksumBytes]) {
		return header{}, &CorruptionError{File: path, Reason: "the header is not valid"}
	}
	if version := binary.LittleEndian.Uint32(data[versionOffset:]); version != formatVersion {
		return header{}, fmt.Errorf("%s has log format version %d, and this build reads version %d: use a newer tidal-pg",
			path, version, formatVersion)
	}
	return header{
		segment: Position(binary.LittleEndian.Uint64(data[segmentOffset:])),
		value:   binary.LittleEndian.Uint64(data[valueOffset:]),
	}, nil
}
