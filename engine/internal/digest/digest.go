// Package digest hashes the state, so that nodes can be compared. Any goroutine may call it.
package digest

import (
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"

	"github.com/zeebo/blake3"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// bag is a hash of pieces that does not depend on their order.
type bag uint64

func (b *bag) add(piece []byte) {
	sum := blake3.Sum256(piece)
	*b += bag(binary.LittleEndian.Uint64(sum[:]))
}

// tableDigest is what a table adds to the digest.
type tableDigest struct {
	Saved                           table.Unpaged
	Rows, Users, Items, Held, Dedup bag
	Kept, Retracted                 bag `json:",omitempty"`

	loan state.Loan
}

// Of returns a position, and the hash of the state at it. Writes wait while it reads the held events and the event ids;
// the rest is read from frozen versions.
func Of(ctx context.Context, st *state.State, registry *sessions.Registry) (position uint64, digest string, err error) {
	var (
		clock    schema.Time
		catalog  *schema.Catalog
		all      []sessions.Session
		policies []*sessions.Policy
		tables   []tableDigest
		nextKeys map[uint32]uint64
	)
	st.Write(func(w *state.Writer) {
		position, clock, catalog, nextKeys = w.Position, w.Clock, w.Catalog(), w.NextKeys
		all, policies = registry.All(), registry.Policies()
		tables = make([]tableDigest, len(catalog.Tables))
		for i, def := range catalog.Tables {
			tables[i] = start(w, w.Table(def.ID))
		}
	})
	for i := range tables {
		err = errors.Join(err, tables[i].finish(ctx, clock))
	}
	hash := blake3.New()
	out := json.NewEncoder(hash)
	err = errors.Join(err, out.Encode(clock), out.Encode(catalog), out.Encode(tables))
	if len(nextKeys) > 0 {
		err = errors.Join(err, out.Encode(nextKeys))
	}
	for _, policy := range policies {
		err = errors.Join(err, out.Encode(policy))
	}
	for i := range all {
		err = errors.Join(err, out.Encode(&all[i]))
	}
	return position, hex.EncodeToString(hash.Sum(nil)[:16]), err
}

func start(w *state.Writer, t *state.Table) tableDigest {
	d := tableDigest{Saved: t.Unpaged(), loan: w.Freeze(t)}
	var piece []byte
	for item, events := range t.Held.All(w.Clock) {
		for i, e := range events {
			piece = schema.AppendFloat(schema.AppendString(schema.AppendValue(piece[:0], item), e.User()), e.Weight)
			d.Held.add(appendNumbers(piece, uint64(i), uint64(e.SignalID), uint64(e.At), uint64(e.Expires)))
		}
	}
	for id, expires := range t.Dedup.All() {
		if expires > w.Clock {
			piece = appendNumbers(append(piece[:0], id[:]...), uint64(expires))
			d.Dedup.add(piece)
		}
	}
	return d
}

func (d *tableDigest) finish(ctx context.Context, clock schema.Time) error {
	defer d.loan.GiveBack()
	s := d.loan.Version()
	now := max(clock, s.Ledger.Newest())
	var piece []byte
	var values []schema.Value
	err := s.EachRow(ctx, func(row uint32) error {
		values = append(s.Rows.AppendValues(values[:0], row), s.Rows.CreatedAt(row))
		piece = record.AppendRow(appendNumbers(piece[:0], uint64(row), s.Rows.Born(row), s.Rows.Version(row)), values)
		for signal := range s.Def.Signals {
			piece = appendMeasures(piece, s, signal, row, now)
		}
		d.Rows.add(piece)
		return nil
	})
	s.Users.EachUser(d.Users.add)
	s.Kept.EachPerson(clock, d.Kept.add)
	for place := range s.History.Retracted(s.Def.Retention, clock) {
		d.Retracted.add(appendNumbers(piece[:0], uint64(place.Clock), place.Ordinal))
	}
	return errors.Join(err, s.Users.SaveItems(0, func(page uint32, data []byte) error {
		if len(data) > 0 {
			d.Items.add(appendNumbers(data, uint64(page)))
		}
		return nil
	}))
}

func appendMeasures(dst []byte, s *table.Version, signal int, row uint32, now schema.Time) []byte {
	last, found := s.Ledger.Last(signal, row)
	dst = appendNumbers(dst, uint64(last))
	if !found {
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
