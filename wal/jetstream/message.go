package jetstream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/blake3"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	formatVersion = 2
	// unboundVersion is that of messages without a witness.
	unboundVersion = 1

	writerBytes      = 16
	headerBytes      = 2 + writerBytes + 8
	witnessBytes     = 8 + markBytes + hashBytes
	chunkHeaderBytes = 3 * 8
	checksumBytes    = 32
)

type kind byte

const (
	kindFiller kind = iota
	kindGroup
	kindChunk
)

// writerID names one Open of the log.
type writerID [writerBytes]byte

func (w writerID) String() string { return fmt.Sprintf("%x", w[:]) }

// message is what the package comment describes.
type message struct {
	kind    kind
	writer  writerID
	group   uint64
	witness point    // the history that the writer had applied
	records [][]byte // of a group
	chunk   chunk
}

type chunk struct {
	first, offset, total uint64
	data                 []byte
}

func (c chunk) completes() bool { return c.offset+uint64(len(c.data)) == c.total }

func (m message) encode(id Identity) []byte {
	size := headerBytes + witnessBytes + chunkHeaderBytes + len(m.chunk.data) + checksumBytes
	for _, record := range m.records {
		size += binary.MaxVarintLen32 + len(record)
	}
	data := append(make([]byte, 0, size), formatVersion, byte(m.kind))
	data = append(data, m.writer[:]...)
	data = binary.LittleEndian.AppendUint64(data, m.group)
	data = binary.LittleEndian.AppendUint64(data, m.witness.sequence)
	data = append(append(data, m.witness.mark[:]...), m.witness.hash[:]...)
	for _, record := range m.records {
		data = binary.AppendUvarint(data, uint64(len(record)))
		data = append(data, record...)
	}
	if m.kind == kindChunk {
		data = binary.LittleEndian.AppendUint64(data, m.chunk.first)
		data = binary.LittleEndian.AppendUint64(data, m.chunk.offset)
		data = binary.LittleEndian.AppendUint64(data, m.chunk.total)
		data = append(data, m.chunk.data...)
	}
	return append(data, checksum(id, data)...)
}

func checksum(id Identity, data []byte) []byte {
	hash := blake3.New()
	_, _ = hash.Write(binary.LittleEndian.AppendUint64([]byte(id.ID), uint64(id.Base))) // a hash never fails
	_, _ = hash.Write(data)
	return hash.Sum(nil)
}

// decode returns a message that points into stored.data.
func decode(id Identity, stored storedMessage) (message, error) {
	m, err := parse(id, stored.data)
	if err != nil {
		return m, permanentf("message %d of the stream cannot be read: %w", stored.sequence, err)
	}
	if m.kind == kindChunk && m.chunk.offset == 0 {
		m.chunk.first = stored.sequence
	}
	return m, nil
}

func intact(id Identity, data []byte) bool {
	end := len(data) - checksumBytes
	return end >= headerBytes && bytes.Equal(data[end:], checksum(id, data[:end]))
}

func parse(id Identity, data []byte) (m message, err error) {
	if !intact(id, data) {
		return m, errors.New("its checksum is wrong, so it is damaged or belongs to another stream")
	}
	if data[0] != formatVersion && data[0] != unboundVersion {
		return m, fmt.Errorf("it has format version %d, and this program reads %d", data[0], formatVersion)
	}
	m.kind = kind(data[1])
	m.writer = writerID(data[2:])
	m.group = binary.LittleEndian.Uint64(data[2+writerBytes:])
	body := data[headerBytes : len(data)-checksumBytes]
	if data[0] != unboundVersion {
		if len(body) < witnessBytes {
			return m, errors.New("its witness is cut short")
		}
		m.witness = pointAt(binary.LittleEndian.Uint64(body), [markBytes + hashBytes]byte(body[8:]))
		body = body[witnessBytes:]
	}
	switch m.kind {
	case kindFiller:
	case kindGroup:
		m.records, err = parseRecords(body)
	case kindChunk:
		m.chunk, err = parseChunk(body)
	default:
		err = fmt.Errorf("it is of the unknown kind %d", m.kind)
	}
	return m, err
}

func parseRecords(body []byte) ([][]byte, error) {
	var records [][]byte
	for len(body) > 0 {
		length, width := binary.Uvarint(body)
		if width <= 0 || length > uint64(len(body)-width) || len(records) == maxGroupRecords {
			return nil, errors.New("its records do not fit it")
		}
		end := width + int(length)
		records = append(records, body[width:end:end])
		body = body[end:]
	}
	return records, nil
}

func parseChunk(body []byte) (chunk, error) {
	if len(body) < chunkHeaderBytes {
		return chunk{}, errors.New("its chunk is cut short")
	}
	c := chunk{
		first:  binary.LittleEndian.Uint64(body),
		offset: binary.LittleEndian.Uint64(body[8:]),
		total:  binary.LittleEndian.Uint64(body[16:]),
		data:   body[chunkHeaderBytes:],
	}
	if c.total > wal.MaxRecordBytes || c.offset > c.total || uint64(len(c.data)) > c.total-c.offset {
		return chunk{}, errors.New("its chunk does not fit its record")
	}
	return c, nil
}
