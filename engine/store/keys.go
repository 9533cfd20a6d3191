package store

import (
	"encoding/binary"
	"fmt"
)

// A key's first byte gives its kind. Integers are big endian, so keys sort by number.
const (
	historyPrefix  = 'h' // table u32, chunk u64 → the chunk
	pagePrefix     = 'p' // table u32, kind u8, id u32, page u32, generation u64 → the page's first piece; with piece u32, a later one
	floorPrefix    = 'r' // table u32 → u64, below which the table has no chunk
	manifestPrefix = 's' // → generation u64, position u64
	versionPrefix  = 'v' // as pagePrefix → nothing, or piecedMark; lists the pages without reading them

	historyKeyBytes    = 13
	pageKeyBytes       = 22
	floorKeyBytes      = 5
	floorValueBytes    = 8
	manifestValueBytes = 16
)

type pageID struct {
	part Part
	page uint32
}

// version is a page as one checkpoint wrote it.
type version struct {
	pageID
	generation uint64
}

// piecedMark is the value under a version that may have more than one piece.
var piecedMark = []byte{1}

func (v version) pieceKey(piece uint32) []byte {
	key := pageKey(pagePrefix, v.pageID, v.generation)
	if piece == 0 {
		return key
	}
	return binary.BigEndian.AppendUint32(key, piece)
}

func (v version) laterPieces() (lower, upper []byte) {
	return v.pieceKey(1), successor(v.pieceKey(^uint32(0)))
}

// manifest names the last committed checkpoint.
type manifest struct {
	generation uint64
	position   uint64
}

func partKey(prefix byte, part Part) []byte {
	key := append(make([]byte, 0, pageKeyBytes), prefix)
	key = binary.BigEndian.AppendUint32(key, part.Table)
	key = append(key, part.Kind)
	return binary.BigEndian.AppendUint32(key, part.ID)
}

func pageKey(prefix byte, id pageID, generation uint64) []byte {
	key := binary.BigEndian.AppendUint32(partKey(prefix, id.part), id.page)
	return binary.BigEndian.AppendUint64(key, generation)
}

func partBounds(part Part) (lower, upper []byte) {
	last := pageKey(pagePrefix, pageID{part: part, page: ^uint32(0)}, ^uint64(0))
	return partKey(pagePrefix, part), successor(last)
}

func decodePageKey(key []byte) (id pageID, generation uint64, err error) {
	if len(key) != pageKeyBytes {
		return pageID{}, 0, malformed(key)
	}
	id.part.Table = binary.BigEndian.Uint32(key[1:])
	id.part.Kind = key[5]
	id.part.ID = binary.BigEndian.Uint32(key[6:])
	id.page = binary.BigEndian.Uint32(key[10:])
	return id, binary.BigEndian.Uint64(key[14:]), nil
}

func historyKey(table uint32, chunk uint64) []byte {
	key := binary.BigEndian.AppendUint32([]byte{historyPrefix}, table)
	return binary.BigEndian.AppendUint64(key, chunk)
}

func decodeHistoryKey(key []byte) (chunk uint64, err error) {
	if len(key) != historyKeyBytes {
		return 0, malformed(key)
	}
	return binary.BigEndian.Uint64(key[5:]), nil
}

func encodeFloor(table uint32, chunk uint64) (key, value []byte) {
	return floorKey(table), binary.BigEndian.AppendUint64(nil, chunk)
}

func floorKey(table uint32) []byte {
	return binary.BigEndian.AppendUint32([]byte{floorPrefix}, table)
}

func decodeFloor(key, value []byte) (table uint32, chunk uint64, err error) {
	if len(key) != floorKeyBytes || len(value) != floorValueBytes {
		return 0, 0, malformed(key)
	}
	return binary.BigEndian.Uint32(key[1:]), binary.BigEndian.Uint64(value), nil
}

func (m manifest) encode() (key, value []byte) {
	value = binary.BigEndian.AppendUint64(nil, m.generation)
	return []byte{manifestPrefix}, binary.BigEndian.AppendUint64(value, m.position)
}

func decodeManifest(key, value []byte) (manifest, error) {
	if len(value) != manifestValueBytes {
		return manifest{}, malformed(key)
	}
	return manifest{generation: binary.BigEndian.Uint64(value), position: binary.BigEndian.Uint64(value[8:])}, nil
}

// successor returns the least key above key.
func successor(key []byte) []byte {
	return append(key, 0)
}

func malformed(key []byte) error {
	return fmt.Errorf("the store is damaged: the entry with key %x is malformed", key)
}
