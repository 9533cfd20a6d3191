package engine

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"

	"github.com/zeebo/blake3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// bag is a hash of pieces that does not depend on their order.
type bag uint64

func (b *bag) add(piece []byte) {
	sum := blake3.Sum256(piece)
	*b += bag(binary.LittleEndian.Uint64(sum[:]))
}

// tableDigest is what a table adds to the digest.
type tableDigest struct {
	Saved                           savedTable
	Rows, Users, Items, Held, Dedup bag

	live  *table
	state *snapshot
}

// Digest returns a position, and a hash of the state at it that is the same on every node whose processor does the same
// arithmetic. It leaves out the vector graph and the event history, whose upkeep each node times for itself. Writes wait
// while it reads the held events and the event ids; the rest is read from a snapshot.
func (db *DB) Digest(ctx context.Context) (position uint64, digest string, err error) {
	db.writer.Lock()
	position, clock, catalog := db.position, db.clock, db.Catalog()
	sessions, policies := db.sessions.All(), db.sessions.Policies()
	tables := make([]tableDigest, len(catalog.Tables))
	for i, def := range catalog.Tables {
		tables[i] = db.startDigest(db.tables[def.ID])
	}
	db.writer.Unlock()
	for i := range tables {
		err = errors.Join(err, tables[i].finish(ctx, clock))
	}
	hash := blake3.New()
	out := json.NewEncoder(hash)
	err = errors.Join(err, out.Encode(clock), out.Encode(catalog), out.Encode(tables))
	for _, policy := range policies {
		err = errors.Join(err, out.Encode(policy))
	}
	for i := range sessions {
		err = errors.Join(err, out.Encode(&sessions[i]))
	}
	return position, hex.EncodeToString(hash.Sum(nil)[:16]), err
}

// startDigest needs DB.writer.
func (db *DB) startDigest(t *table) tableDigest {
	db.mu.RLock()
	d := tableDigest{Saved: t.unpaged(), live: t, state: t.lend(true)}
	db.mu.RUnlock()
	var piece []byte
	for item, events := range t.held.byItem {
		for i, e := range unexpired(events, db.clock) {
			piece = schema.AppendFloat(schema.AppendString(schema.AppendValue(piece[:0], item), e.user), e.weight)
			d.Held.add(appendNumbers(piece, uint64(i), uint64(e.signal), uint64(e.at), uint64(e.expires)))
		}
	}
	for id, expires := range t.dedup.expiry {
		if expires > db.clock {
			piece = appendNumbers(append(piece[:0], id[:]...), uint64(expires))
			d.Dedup.add(piece)
		}
	}
	return d
}

func (d *tableDigest) finish(ctx context.Context, clock schema.Time) error {
	s := d.state
	defer d.live.giveBack(s)
	now := max(clock, s.Ledger.Newest())
	var piece []byte
	var values []schema.Value
	err := s.eachRow(ctx, func(row uint32) error {
		values = append(s.Rows.AppendValues(values[:0], row), s.Rows.CreatedAt(row))
		piece = appendRowValues(appendNumbers(piece[:0], uint64(row), s.Rows.Born(row), s.Rows.Version(row)), values)
		for signal := range s.Def.Signals {
			piece = s.appendMeasures(piece, signal, row, now)
		}
		d.Rows.add(piece)
		return nil
	})
	s.Users.EachUser(d.Users.add)
	return errors.Join(err, s.Users.SaveItems(0, func(page uint32, data []byte) error {
		if len(data) > 0 {
			d.Items.add(appendNumbers(data, uint64(page)))
		}
		return nil
	}))
}

func (s *snapshot) appendMeasures(dst []byte, signal int, row uint32, now schema.Time) []byte {
	last, found := s.Ledger.Last(signal, row)
	if dst = appendNumbers(dst, uint64(last)); !found {
		return dst
	}
	var value [1]float64
	for m := range schema.Decay1 + schema.Measure(len(s.Def.Signals[signal].HalfLives)) {
		s.Ledger.Read(schema.Read{Signal: signal, Measure: m}, now, []uint32{row}, value[:])
		dst = schema.AppendFloat(dst, value[0])
	}
	return dst
}

func appendNumbers(dst []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		dst = binary.AppendUvarint(dst, n)
	}
	return dst
}
