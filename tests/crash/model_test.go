package crash

import (
	"maps"
	"slices"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
)

const (
	day      = 24 * time.Hour
	holdTime = day
)

// The columns that every table starts with.
const (
	idColumn = iota
	titleColumn
	creatorColumn
	categoryColumn
	vectorColumn
)

// moment is the time on the wall, and the latest that the wall has ever shown.
type moment struct {
	now, latest schema.Time
}

// model is what the database should hold, kept in the most obvious way.
type model struct {
	tables      map[string]*table
	policies    map[string]time.Duration
	sessions    map[int64]sessions.Session
	lastSession int64
}

type table struct {
	retention time.Duration
	language  string
	columns   []schema.Column
	signals   []string
	halfLives map[string]time.Duration // by signal
	// unkept is set once its history may lack an event that is counted, or have it under another key.
	unkept   bool
	profiles map[string]string
	rows     map[int64][]schema.Value
	counted  []countedEvent
	history  []engine.Event
	held     []heldEvent
	ids      map[string]schema.Time // when each is forgotten
	pairs    map[pair]bool
	seen     map[sighting]bool
	newest   schema.Time // of the events ever counted
}

type heldEvent struct {
	engine.Event
	expires schema.Time
}

type pair struct {
	relation users.Relation
	user     string
	target   int64
}

type sighting struct {
	user string
	item int64
}

func newModel() *model {
	return &model{tables: map[string]*table{}, policies: map[string]time.Duration{}, sessions: map[int64]sessions.Session{}}
}

func newTable(def *schema.Table) *table {
	return &table{
		retention: def.Retention, unkept: def.Retention != schema.RetainForever, language: def.Language, columns: slices.Clone(def.Columns),
		halfLives: map[string]time.Duration{}, profiles: map[string]string{}, rows: map[int64][]schema.Value{},
		ids: map[string]schema.Time{}, pairs: map[pair]bool{}, seen: map[sighting]bool{},
	}
}

func (m *model) clone() *model {
	c := &model{
		tables: map[string]*table{}, policies: maps.Clone(m.policies), sessions: maps.Clone(m.sessions), lastSession: m.lastSession,
	}
	for name, t := range m.tables {
		c.tables[name] = &table{
			language: t.language, halfLives: maps.Clone(t.halfLives), unkept: t.unkept,
			retention: t.retention, columns: slices.Clone(t.columns), signals: slices.Clone(t.signals),
			profiles: maps.Clone(t.profiles), rows: maps.Clone(t.rows), counted: slices.Clone(t.counted),
			history: slices.Clone(t.history), held: slices.Clone(t.held), ids: maps.Clone(t.ids),
			pairs: maps.Clone(t.pairs), seen: maps.Clone(t.seen), newest: t.newest,
		}
	}
	return c
}

func (m *model) signal(name string, e engine.Event, at moment) {
	t := m.tables[name]
	if e.ID != "" {
		if t.ids[e.ID] > at.latest {
			return
		}
		t.ids[e.ID] = at.latest.Add(engine.DefaultDedupWindow)
	}
	if s, found := m.sessions[e.Session]; found {
		s.SignalsWritten++
		m.sessions[e.Session], e.User = s, s.User
	}
	if !e.HasAt {
		e.At = at.now
	}
	t.history = append(t.history, e)
	if t.rows[e.Item.Int()] == nil {
		t.held = append(t.held, heldEvent{Event: e, expires: at.latest.Add(holdTime)})
		return
	}
	t.count(e)
}

func (m *model) forget(user string) {
	maps.DeleteFunc(m.sessions, func(_ int64, s sessions.Session) bool { return s.User == user })
	anonymize := func(e *engine.Event) {
		if e.User == user {
			e.User, e.Session = "", 0
		}
	}
	for _, t := range m.tables {
		maps.DeleteFunc(t.pairs, func(p pair, _ bool) bool { return p.user == user })
		maps.DeleteFunc(t.seen, func(s sighting, _ bool) bool { return s.user == user })
		for i := range t.history {
			anonymize(&t.history[i])
		}
		for i := range t.counted {
			anonymize(&t.counted[i].Event)
		}
		for i := range t.held {
			anonymize(&t.held[i].Event)
		}
	}
}

func (t *table) count(e engine.Event) {
	t.counted = append(t.counted, countedEvent{Event: e, last: e.At})
	t.seen[sighting{user: e.User, item: e.Item.Int()}] = true
	t.newest = max(t.newest, e.At)
}

func (t *table) insert(row []schema.Value, at moment) {
	t.rows[row[idColumn].Int()] = row
	t.held = slices.DeleteFunc(t.held, func(e heldEvent) bool {
		if e.Item == row[idColumn] && e.expires > at.latest {
			t.count(e.Event)
		}
		return e.Item == row[idColumn]
	})
}

func (t *table) delete(id int64) {
	delete(t.rows, id)
	t.counted = slices.DeleteFunc(t.counted, func(e countedEvent) bool { return e.Item.Int() == id })
	maps.DeleteFunc(t.seen, func(s sighting, _ bool) bool { return s.item == id })
}

func (t *table) addColumn(column schema.Column, value schema.Value) {
	t.columns = append(t.columns, column)
	for id, row := range t.rows {
		t.rows[id] = append(slices.Clip(row), value)
	}
}

func (t *table) dropSignal(name string) {
	named := func(e engine.Event) bool { return e.Signal == name }
	t.signals = slices.DeleteFunc(t.signals, func(s string) bool { return s == name })
	delete(t.halfLives, name)
	t.counted = slices.DeleteFunc(t.counted, func(e countedEvent) bool { return named(e.Event) })
	t.history = slices.DeleteFunc(t.history, named)
	t.held = slices.DeleteFunc(t.held, func(e heldEvent) bool { return named(e.Event) })
}

func key(id int64) schema.Value { return schema.NewInt(schema.Int8, id) }
