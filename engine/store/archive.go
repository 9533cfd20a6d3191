package store

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/zeebo/blake3"
)

// An archive is the store's entries at one moment, as one stream. Integers are little endian.
//
//	archive: "TIDALBAK" | data format u32 | log position u64 | checksum | entry... | 8 zeros | checksum
//	entry:   key length u32 | value length u32 | key | value | checksum
//
// A checksum is the first 16 bytes of the BLAKE3 hash of everything before it but the checksums. So damage is found
// near where it is, and no entry can be lost, repeated or moved.
const (
	archiveMagic       = "TIDALBAK"
	archiveHeaderBytes = len(archiveMagic) + 4 + 8
	entryHeaderBytes   = 8
	checksumBytes      = 16
	archiveBufferBytes = 256 << 10
)

// Archive writes the last committed checkpoint and the history to w, and returns the log position that they cover.
// Checkpoints go on meanwhile.
func (s *Store) Archive(w io.Writer) (position uint64, err error) {
	if err := s.enter(); err != nil {
		return 0, err
	}
	defer s.users.RUnlock()
	s.view.RLock()
	position = s.manifest.position
	iter, err := s.db.iterate(nil, nil)
	s.view.RUnlock()
	if err != nil {
		return 0, err
	}
	out := archiveWriter{w: bufio.NewWriterSize(w, archiveBufferBytes), hash: blake3.New()}
	header := binary.LittleEndian.AppendUint32([]byte(archiveMagic), formatVersion)
	_ = out.write(binary.LittleEndian.AppendUint64(header, position)) // it is only buffered
	if err := scan(iter, out.entry); err != nil {
		return 0, err
	}
	if err := out.entry(nil, nil); err != nil {
		return 0, err
	}
	return position, out.w.Flush()
}

type archiveWriter struct {
	w    *bufio.Writer
	hash *blake3.Hasher
}

func (a *archiveWriter) entry(key, value []byte) error {
	lengths := binary.LittleEndian.AppendUint32(nil, uint32(len(key)))
	return a.write(binary.LittleEndian.AppendUint32(lengths, uint32(len(value))), key, value)
}

// write adds the pieces and a checksum. The buffer's first error stays, so only the last write is checked.
func (a *archiveWriter) write(pieces ...[]byte) error {
	for _, piece := range pieces {
		_, _ = a.hash.Write(piece)
		_, _ = a.w.Write(piece)
	}
	_, err := a.w.Write(a.hash.Sum(nil)[:checksumBytes])
	return err
}

// Verify reads an archive to its end, and returns the log position that it covers.
func Verify(r io.Reader) (position uint64, err error) {
	return readArchive(r, func(_, _ []byte) error { return nil })
}

// readArchive visits each entry once its checksum has matched.
func readArchive(r io.Reader, visit func(key, value []byte) error) (position uint64, err error) {
	in := archiveReader{r: bufio.NewReaderSize(r, archiveBufferBytes), hash: blake3.New()}
	if position, err = in.header(); err != nil {
		return 0, err
	}
	for {
		key, value, err := in.entry()
		if err != nil {
			return 0, err
		}
		if len(key) == 0 {
			return position, in.end()
		}
		if err := visit(key, value); err != nil {
			return 0, err
		}
	}
}

type archiveReader struct {
	r      *bufio.Reader
	hash   *blake3.Hasher
	piece  bytes.Buffer // since the last checksum
	offset int64        // of the piece
}

func (a *archiveReader) header() (position uint64, err error) {
	if magic, err := a.r.Peek(len(archiveMagic)); string(magic) != archiveMagic {
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		return 0, fmt.Errorf("this is not a tidal-pg backup: it does not start with %s", archiveMagic)
	}
	if err := a.read(int64(archiveHeaderBytes)); err != nil {
		return 0, err
	}
	if version := binary.LittleEndian.Uint32(a.piece.Bytes()[len(archiveMagic):]); version > formatVersion {
		return 0, fmt.Errorf("the backup has data format version %d, and this build reads version %d: use a newer tidal-pg",
			version, formatVersion)
	}
	header, err := a.checked()
	if err != nil {
		return 0, err
	}
	return binary.LittleEndian.Uint64(header[archiveHeaderBytes-8:]), nil
}

func (a *archiveReader) entry() (key, value []byte, err error) {
	if err := a.read(entryHeaderBytes); err != nil {
		return nil, nil, err
	}
	keyBytes := int64(binary.LittleEndian.Uint32(a.piece.Bytes()))
	if err := a.read(keyBytes + int64(binary.LittleEndian.Uint32(a.piece.Bytes()[4:]))); err != nil {
		return nil, nil, err
	}
	piece, err := a.checked()
	if err != nil {
		return nil, nil, err
	}
	return piece[entryHeaderBytes:][:keyBytes], piece[entryHeaderBytes+keyBytes:], nil
}

// read adds n bytes to the piece, which grows with what arrives and not with a length that may be damaged.
func (a *archiveReader) read(n int64) error {
	_, err := io.CopyN(&a.piece, a.r, n)
	if errors.Is(err, io.EOF) {
		return fmt.Errorf("the backup is cut short or damaged: the entry at offset %d runs past its end", a.offset)
	}
	return err
}

// checked reads a checksum and returns the piece before it, which is good until the next read.
func (a *archiveReader) checked() ([]byte, error) {
	if err := a.read(checksumBytes); err != nil {
		return nil, err
	}
	size := a.piece.Len() - checksumBytes
	piece, sum := a.piece.Bytes()[:size], a.piece.Bytes()[size:]
	_, _ = a.hash.Write(piece)
	if !bytes.Equal(sum, a.hash.Sum(nil)[:checksumBytes]) {
		return nil, fmt.Errorf("the backup is damaged: the entry at offset %d does not match its checksum", a.offset)
	}
	a.offset += int64(a.piece.Len())
	a.piece.Reset()
	return piece, nil
}

func (a *archiveReader) end() error {
	switch _, err := a.r.ReadByte(); {
	case err == nil:
		return fmt.Errorf("the backup is damaged: it goes on past its end, at offset %d", a.offset)
	case errors.Is(err, io.EOF):
		return nil
	default:
		return err
	}
}
