// Package apply is the state machine: it takes the log's records in order, and applies each whole or refuses it whole.
//
// It reads no clock and no setting, since a record carries both. So live writes, recovery and every node of a cluster
// run this same code and reach the same verdicts. A [Machine] serves whoever is the state's writer.
package apply

import (
	"encoding/json"
	"errors"
	"maps"

	"github.com/tidal-pg/tidal-pg/engine/internal/agents"
	"github.com/tidal-pg/tidal-pg/engine/internal/journal"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/internal/state"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// largeRecordBytes is the size from which a record is checked with the readers let in.
const largeRecordBytes = 32 << 10

// Machine applies records. All but its agents and its source of events is scratch space for the record in hand.
type Machine struct {
	agents *agents.Agents
	events journal.Source

	redefinition
	writer     *state.Writer
	commit     record.Commit
	touched    []*state.Table
	values     []schema.Value
	intake     table.Intake
	sessions   map[int64]int   // the commit's events, by session
	forgotten  map[string]bool // the users that it has forgotten so far
	hiders     hiders
	cancelled  map[uint64]bool // where its events start that it takes back itself
	retraction record.Retraction
}

// New returns a machine that keeps the sessions in a, and finds the older events in from.
func New(a *agents.Agents, from journal.Source) *Machine {
	return &Machine{agents: a, events: from, sessions: map[int64]int{}, forgotten: map[string]bool{}}
}

// Verdict is the answer to a record.
type Verdict struct {
	// Err is why nothing was done.
	Err error
	// Duplicates is the number of its events that had been counted before, or had already been taken back.
	Duplicates int
	// Session is the one that it started or closed.
	Session int64
	// LastID is the catalog's, after a change of the schema.
	LastID uint32
	// FirstKey is the first of the keys that it reserved.
	FirstKey uint64
	// Work is what replaying its writes would cost.
	Work record.Cost
}

// Apply takes the next record. It returns an error only if that makes no sense, and the state is then of no more use.
func (m *Machine) Apply(w *state.Writer, position uint64, data []byte, sentFromHere bool) (v Verdict, err error) {
	var body []byte
	m.writer = w
	if m.commit, body, err = record.Open(data, position, w.Clock); err != nil {
		return v, err
	}
	err = schema.ErrMalformed
	switch m.commit.Kind {
	case record.Writes:
		v, err = m.applyWrites(body)
	case record.Schema, record.Mixed:
		v, err = m.applySchemaChange(body)
	case record.Sessions:
		v.Session, err = m.applySessionChange(body, sentFromHere)
	case record.Keys:
		v.FirstKey, err = m.applyReservation(body)
	}
	clear(m.touched) // or a dropped table would stay in memory
	m.touched, m.hiders, m.cancelled, m.retraction = m.touched[:0], nil, nil, record.Retraction{}
	if refusal, refused := errors.AsType[*schema.Error](err); refused {
		v.Err, err = refusal, nil
	}
	if err == nil {
		w.Position, w.Clock = position, m.commit.Clock
	}
	return v, err
}

func (m *Machine) applyWrites(body []byte) (v Verdict, err error) {
	if len(body) >= largeRecordBytes {
		m.writer.Admit()
	}
	if v.Work, err = m.check(body); err != nil {
		return Verdict{}, err
	}
	m.writer.Change(m.touched, v.Work, func() { v.Duplicates = m.perform(body) })
	return v, nil
}

func (m *Machine) applyReservation(body []byte) (first uint64, err error) {
	var r record.Reservation
	if err := json.Unmarshal(body, &r); err != nil {
		return 0, err
	}
	first = max(m.writer.NextKeys[r.Table], r.From)
	next := make(map[uint32]uint64, len(m.writer.NextKeys)+1)
	maps.Copy(next, m.writer.NextKeys)
	next[r.Table] = first + r.Count
	m.writer.NextKeys = next
	return first, nil
}

func (m *Machine) applySessionChange(body []byte, sentFromHere bool) (int64, error) {
	var change sessions.Change
	if err := json.Unmarshal(body, &change); err != nil {
		return 0, err
	}
	m.writer.Admit() // a sweep may be slow
	return m.agents.Apply(&change, &m.commit, sentFromHere)
}
