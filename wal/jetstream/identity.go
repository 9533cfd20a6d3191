package jetstream

import (
	"crypto/rand"
	"fmt"
	"strconv"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	idKey   = "tidal.id"
	baseKey = "tidal.base"

	indexBits       = 16
	maxGroupRecords = 1 << indexBits
)

// Identity tells a stream from any other of the same name. All its positions are greater than Base.
type Identity struct {
	ID   string       `json:"id"`
	Base wal.Position `json:"base"`
}

// NewIdentity returns one that no stream has yet.
func NewIdentity(base wal.Position) Identity {
	return Identity{ID: rand.Text(), Base: base}
}

func identityOf(config natsjs.StreamConfig) (Identity, error) {
	base, err := strconv.ParseUint(config.Metadata[baseKey], 10, 64)
	if err != nil || !validName.MatchString(config.Metadata[idKey]) {
		return Identity{}, permanentf("the stream %q was not made by tidal-pg", config.Name)
	}
	return Identity{ID: config.Metadata[idKey], Base: wal.Position(base)}, nil
}

func (id Identity) metadata() map[string]string {
	return map[string]string{idKey: id.ID, baseKey: fmt.Sprint(id.Base)}
}

// position returns that of the record at index among the count records of a message.
func (id Identity) position(sequence uint64, index, count int) wal.Position {
	return id.Base + wal.Position((sequence+1)<<indexBits) - wal.Position(count-index)
}

// end returns the position of a message's last record.
func (id Identity) end(sequence uint64) wal.Position { return id.position(sequence, 0, 1) }

// sequenceAfter returns the first message that may hold a record past the position, which is at least Base.
func (id Identity) sequenceAfter(position wal.Position) uint64 {
	return max(1, uint64(position-id.Base+1)>>indexBits)
}
