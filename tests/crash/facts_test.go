package crash

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sessions"
)

const (
	leaders        = 5
	decayTolerance = 1e-4
	// keepClosed is how long a session is sure to be listed after it ends.
	keepClosed = 7 * day
)

// facts is a state as answers to questions, the form in which the model and the engine are compared.
type facts map[string]fact

type fact struct {
	text  string
	decay float64
}

func (f facts) set(table, question string, answer any) {
	f[table+" "+question] = fact{text: fmt.Sprint(answer)}
}

func (f facts) row(table, how string, row []schema.Value) {
	var text []byte
	for _, v := range row {
		text = schema.AppendValue(text, v)
	}
	f[fmt.Sprint(table, " row ", row[idColumn].Int(), how)] = fact{text: string(text)}
}

func (f facts) stats(table string, s *engine.Stats) {
	text := fmt.Sprint(s.Counts[schema.CountAll], s.Counts[schema.Count24h], s.Total, int64(s.LastAt))
	f[fmt.Sprint(table, " stats of ", s.Signal, " ", s.Item.Int())] = fact{text: text, decay: s.Decay}
}

// event lists events by item, since commits in flight together have no fixed order. One that the table may have
// dropped by now is left out.
func (f facts) event(table string, retention time.Duration, e *engine.Event, at moment) {
	if retention != schema.RetainForever && e.At <= at.latest.Add(-retention) {
		return
	}
	question := fmt.Sprint(table, " events of ", e.Item.Int())
	f[question] = fact{text: f[question].text + fmt.Sprintln(e.Signal, e.User, e.Weight, int64(e.At), e.ID, e.Session)}
}

// session leaves out what depends on when the sweeper ran.
func (f facts) session(s sessions.Session, at moment) {
	end := s.ExpiresAt
	if s.Closed {
		end = min(end, s.ClosedAt)
	}
	if end.Add(keepClosed) > at.latest {
		f.set("session", fmt.Sprint(s.ID), fmt.Sprintln(s.User, int64(s.ExpiresAt), s.SignalsWritten, usable(s, at)))
	}
}

func usable(s sessions.Session, at moment) bool { return !s.Closed && s.ExpiresAt > at.latest }

// differences lists where f is not as wanted.
func (f facts) differences(want facts) (lines []string) {
	for question, w := range want {
		if got, found := f[question]; !found || got.text != w.text || !(math.Abs(got.decay-w.decay) <= decayTolerance*(1+w.decay)) {
			lines = append(lines, fmt.Sprintf("%s: got %q %g, want %q %g", question, got.text, got.decay, w.text, w.decay))
		}
	}
	for question, got := range f {
		if _, found := want[question]; !found {
			lines = append(lines, fmt.Sprintf("%s: got %q, want nothing", question, got.text))
		}
	}
	slices.Sort(lines)
	return lines
}

func (m *model) facts(at moment) facts {
	f := facts{}
	for name, duration := range m.policies {
		f.set("policy", name, duration)
	}
	for _, s := range m.sessions {
		f.session(s, at)
	}
	for name, t := range m.tables {
		f.set(name, "definition", fmt.Sprint(t.columns, t.signals, t.halfLives, t.profiles, t.retention, t.language))
		f.set(name, "length", len(t.rows))
		for _, row := range t.rows {
			f.row(name, " by scan", row)
			f.row(name, " by key", row)
		}
		for i := range t.history {
			f.event(name, t.retention, &t.history[i], at)
		}
		for p := range t.pairs {
			f.set(name, fmt.Sprint(p), true)
		}
		for _, signal := range t.signals {
			t.signalFacts(f, name, signal, max(at.now, t.newest))
		}
		t.searchFacts(f, name)
	}
	return f
}

func (t *table) signalFacts(f facts, name, signal string, now schema.Time) {
	dayStart := schema.TimeOf(now.Std().Truncate(time.Hour).Add(-23 * time.Hour))
	stats := map[int64]engine.Stats{}
	for _, e := range t.counted {
		if e.Signal != signal {
			continue
		}
		s := stats[e.Item.Int()]
		s.Item, s.Signal, s.LastAt = e.Item, signal, max(s.LastAt, e.last)
		s.Total += e.Weight
		s.Decay += e.Weight * math.Exp2(-float64(now-e.At)/float64(t.halfLives[signal].Microseconds()))
		s.Counts[schema.CountAll]++
		if e.At >= dayStart {
			s.Counts[schema.Count24h]++
		}
		stats[e.Item.Int()] = s
	}
	for _, s := range stats {
		f.stats(name, &s)
	}
	for window, measure := range map[string]schema.Measure{"ever": schema.CountAll, "24h": schema.Count24h} {
		ids := slices.Sorted(maps.Keys(t.rows))
		slices.SortStableFunc(ids, func(a, b int64) int { return cmp.Compare(stats[b].Counts[measure], stats[a].Counts[measure]) })
		f.set(name, "leaders of "+signal+" "+window, ids[:min(len(ids), leaders)])
	}
}

func (t *table) searchFacts(f facts, name string) {
	for _, word := range words {
		f.set(name, "category "+word, t.where(func(row []schema.Value) bool { return row[categoryColumn].Str() == word }))
		f.set(name, "search "+word, t.where(func(row []schema.Value) bool { return strings.Contains(row[titleColumn].Str(), word) }))
	}
	embedded := t.where(func(row []schema.Value) bool { return !row[vectorColumn].IsNull() })
	for _, id := range probes(embedded) {
		f.set(name, fmt.Sprint("nearest to ", id), []int64{id})
	}
	for n := range userCount {
		user := userName(n)
		f.set(name, "seen by "+user, t.where(func(row []schema.Value) bool {
			id := row[idColumn].Int()
			return t.seen[sighting{user, id}] && !t.pairs[pair{users.Hides, user, id}] &&
				!t.pairs[pair{users.Blocks, user, row[creatorColumn].Int()}]
		}))
	}
}

func (t *table) where(holds func(row []schema.Value) bool) (ids []int64) {
	for id, row := range t.rows {
		if holds(row) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}

// probes picks the rows that are looked for by their own vectors.
func probes(ids []int64) []int64 { return ids[:min(len(ids), commonKeys)] }
