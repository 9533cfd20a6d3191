package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"log/slog"
	"slices"

	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/atomicfs"
)

// A single node's log shows whether its store has lost a checkpoint. A member of a cluster has no log, so it keeps a
// witness: a file that names a position which the store is known to cover. It may be behind, and is never ahead.
const witnessName = "COVERED"

func encodeWitness(position uint64) []byte {
	number := fmt.Append(nil, position)
	return fmt.Appendf(number, " %08x\n", crc32.ChecksumIEEE(number))
}

// updateWitness is called once the checkpoint is durable. A failure leaves a witness that is old but true.
func (s *Store) updateWitness() {
	if s.membership != nil && replaceFile(s.disk, s.dir, witnessName, encodeWitness(s.Position())) == nil {
		_ = syncFolder(s.disk, s.dir)
	}
}

func (s *Store) removeWitness() error {
	if err := s.disk.Remove(s.disk.PathJoin(s.dir, witnessName)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return syncFolder(s.disk, s.dir)
}

// checkMember is [checkAgainstLog] for a member of a cluster.
func checkMember(disk vfs.FS, dir string, logger *slog.Logger) error {
	if err := finishReplacing(disk, dir); err != nil {
		return err
	}
	if err := checkAgainstWitness(disk, dir, logger); err != nil {
		return fmt.Errorf("%w. If the cluster still runs, start this node on an empty folder", err)
	}
	return removeReplaced(disk, dir)
}

func checkAgainstWitness(disk vfs.FS, dir string, logger *slog.Logger) error {
	storeDir, path := disk.PathJoin(dir, pebbleName), disk.PathJoin(dir, witnessName)
	if _, err := disk.Stat(storeDir); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s is missing", storeDir)
	}
	witness, err := readIfPresent(disk, path)
	if err != nil {
		return err
	}
	covered, err := peekPosition(disk, storeDir, logger)
	var known uint64
	_, _ = fmt.Sscan(string(witness), &known) // encoding it again checks it
	switch {
	case err != nil:
	case witness == nil: // format 1 had none
		err = checkManifestTail(disk, storeDir)
	case !bytes.Equal(witness, encodeWitness(known)):
		return fmt.Errorf("%s is damaged: it holds %q", path, witness)
	case covered < known:
		err = fmt.Errorf("the checkpoint covers position %d, but %s says that it covered %d: the store has lost a checkpoint",
			covered, path, known)
	}
	return explain(disk, storeDir, err)
}

// checkManifestTail refuses a MANIFEST that goes on past its valid records, unless a crash cut the last one short.
func checkManifestTail(disk vfs.FS, dir string) error {
	current, err := atomicfs.ReadMarker(disk, dir, manifestMarker)
	if err != nil {
		return err
	}
	path := disk.PathJoin(dir, current)
	valid, _, err := scanManifest(disk, path)
	if err != nil {
		return err
	}
	content, err := readIfPresent(disk, path)
	if err == nil && !cutShort(content[min(int(valid), len(content)):]) {
		err = errors.New("the store is damaged, and may have lost a checkpoint")
	}
	return err
}

// cutShort reports whether tail is only zeros or the start of a record: checksum u32, length u16, type u8, payload.
func cutShort(tail []byte) bool {
	const lengthOffset, lengthBits, headerBytes = 4, 16, 7
	if len(tail) < headerBytes || len(bytes.Trim(tail, "\x00")) == 0 {
		return true
	}
	for bit := range lengthBits { // it may be whole, and its length damaged
		mended := slices.Clone(tail)
		mended[lengthOffset+bit/8] ^= 1 << (bit % 8)
		if content, err := record.NewReader(bytes.NewReader(mended), 0).Next(); err == nil {
			if _, err := io.Copy(io.Discard, content); err == nil {
				return false
			}
		}
	}
	return len(tail) < headerBytes+int(binary.LittleEndian.Uint16(tail[lengthOffset:]))
}
