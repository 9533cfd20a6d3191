package exec_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/tests/sample"
)

const (
	modelItems, modelUsers = 8, 5
	heaviest               = 1000
	modelHalfLife          = 24 * time.Hour
	forGood                = time.Duration(math.MaxInt64)
)

// modelSignal has a period of zero if every event counts.
type modelSignal struct {
	name, clauses   string
	period, seenFor time.Duration
}

var modelSignals = []modelSignal{
	{"view", "", 0, forGood},
	{"shown", "SEEN FOR '3 hours'", 0, 3 * time.Hour},
	{"like", "ONCE PER USER", forGood, forGood},
	{"visit", "ONCE PER USER EVERY '1 hour' SEEN FOR '0s'", time.Hour, 0},
}

type modelEvent struct {
	signal   *modelSignal
	item     int
	user, id string
	weight   float64
	at       time.Time
	// orphan is set once its item has been deleted.
	orphan bool
}

func (e modelEvent) String() string {
	return fmt.Sprint(e.signal.name, " ", e.item, " ", e.user, " ", e.id, " ", e.weight, " ", e.at.UnixMicro())
}

// eventModel sends random statements, and keeps the events that should stand in a list.
type eventModel struct {
	*testing.T
	*database
	conn   *connection
	random *rand.Rand
	events []modelEvent
	// ids has those that are in use. They are never sent again once time has passed.
	ids     map[string]bool
	firstID int
	log     []string
}

func TestEveryReadIsThatOfTheEventsThatStand(t *testing.T) {
	for seed := range sample.Of(uint64(6)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			m := &eventModel{T: t, database: &database{fs: vfs.NewCrashableMem()}, random: rand.New(rand.NewPCG(seed, 17)), ids: map[string]bool{}}
			m.open(t)
			defer m.close(t)
			m.conn = m.connect(t)
			m.run("CREATE TABLE t (id integer PRIMARY KEY) WITH (event_retention = 'forever')")
			for _, s := range modelSignals {
				m.run("CREATE SIGNAL %s ON t HALF LIFE '1 day' %s", s.name, s.clauses)
			}
			m.run("INSERT INTO t SELECT generate_series(0, %d)", modelItems-1)
			for step := range 300 {
				m.step()
				m.checkReads()
				if step%8 == 0 {
					m.checkListing()
				}
			}
			m.delete("true", func(modelEvent) bool { return true })
			m.checkReads()
		})
	}
}

func (m *eventModel) now() time.Time { return epoch.Add(time.Duration(m.elapsed.Load())) }

func (m *eventModel) fail(format string, args ...any) {
	m.Helper()
	m.Fatalf("%s\nafter\n%s", fmt.Sprintf(format, args...), strings.Join(m.log[max(len(m.log)-25, 0):], "\n"))
}

func (m *eventModel) run(format string, args ...any) (tag string) {
	text := fmt.Sprintf(format, args...)
	m.log = append(m.log, fmt.Sprintf("%.200s", text))
	if err := m.conn.query(text, func(r *exec.Result) { tag = r.Tag }); err != nil {
		m.fail("%v", err)
	}
	return tag
}

func (m *eventModel) user() string { return fmt.Sprint("u", m.random.IntN(modelUsers)) }

func (m *eventModel) step() {
	switch n := m.random.IntN(100); {
	case n < 65:
		m.write()
	case n < 78:
		m.transaction()
	case n < 86:
		m.elapsed.Add(int64(time.Duration(m.random.IntN(1<<m.random.IntN(13))) * time.Minute))
		m.firstID += 10
	case n < 90:
		m.send(100) // which fills chunks
	case n < 93:
		item := m.random.IntN(modelItems)
		m.run("DELETE FROM t WHERE id = %d; INSERT INTO t VALUES (%[1]d)", item)
		for i := range m.events {
			m.events[i].orphan = m.events[i].orphan || m.events[i].item == item
		}
	case n < 94:
		user := m.user()
		m.run("FORGET USER '%s'", user)
		for i := range m.events {
			if m.events[i].user == user {
				m.events[i].user = ""
			}
		}
	case n < 97:
		m.run("CHECKPOINT")
	default:
		m.cutPower()
	}
}

func (m *eventModel) cutPower() {
	before := fmt.Sprint(m.conn.must(m, "SHOW DIGEST"))
	survived := m.fs.(*vfs.MemFS).CrashClone(vfs.CrashCloneCfg{})
	m.close(m)
	m.fs = survived
	m.open(m)
	m.conn, m.log = m.connect(m), append(m.log, "a restart")
	if after := fmt.Sprint(m.conn.must(m, "SHOW DIGEST")); after != before {
		m.fail("the digest went from %s to %s", before, after)
	}
}

func (m *eventModel) transaction() {
	m.run("BEGIN")
	for range m.random.IntN(12) {
		m.write()
		if m.random.IntN(6) == 0 {
			events, ids := slices.Clone(m.events), maps.Clone(m.ids)
			m.run("SAVEPOINT s")
			m.write()
			m.write()
			m.run("ROLLBACK TO s")
			m.events, m.ids = events, ids
		}
	}
	m.run("COMMIT")
}

func (m *eventModel) write() {
	if len(m.events) == 0 || m.random.IntN(3) > 0 {
		m.send(1)
		return
	}
	like := m.events[len(m.events)-1-m.random.IntN(min(len(m.events), 1<<m.random.IntN(10)))]
	switch n := m.random.IntN(30); {
	case like.id != "" && n < 10:
		m.delete(fmt.Sprintf("event_id = '%s'", like.id), func(e modelEvent) bool { return e.id == like.id })
	case like.user == "" || n == 10:
		m.delete(fmt.Sprintf("item_id = %d AND weight = %g", like.item, like.weight),
			func(e modelEvent) bool { return e.item == like.item && e.weight == like.weight })
	case n == 11:
		m.delete(fmt.Sprintf("user_id = '%s'", like.user), func(e modelEvent) bool { return e.user == like.user })
	case n == 12:
		m.delete("at >= now() - interval '1 hour'", func(e modelEvent) bool { return !e.at.Before(m.now().Add(-time.Hour)) })
	default:
		m.delete(fmt.Sprintf("signal = '%s' AND item_id = %d AND user_id = '%s'", like.signal.name, like.item, like.user),
			func(e modelEvent) bool { return e.signal == like.signal && e.item == like.item && e.user == like.user })
	}
}

func (m *eventModel) delete(where string, matches func(modelEvent) bool) {
	before := len(m.events)
	m.events = slices.DeleteFunc(m.events, func(e modelEvent) bool {
		if matches(e) {
			delete(m.ids, e.id)
		}
		return matches(e)
	})
	if got, want := m.run("DELETE FROM t.events WHERE %s", where), fmt.Sprint("DELETE ", before-len(m.events)); got != want {
		m.fail("got %s, want %s", got, want)
	}
}

func (m *eventModel) send(n int) {
	var rows []string
	counted := 0
	for range n {
		e := modelEvent{
			signal: &modelSignals[m.random.IntN(len(modelSignals))], item: m.random.IntN(modelItems), user: m.user(),
			weight: []float64{1, 1, 1, 0.1, 3, heaviest}[m.random.IntN(6)],
			at:     m.now().Add(-time.Duration(m.random.IntN(1<<m.random.IntN(17))) * time.Minute),
		}
		id := fmt.Sprint("e", m.firstID+m.random.IntN(10))
		// Within a transaction, whether an event with an id is a duplicate may not be known before the commit.
		if m.random.IntN(4) == 0 && (m.conn.Status() == 'I' || !m.ids[id] && e.signal.period == 0) {
			e.id = id
		}
		rows = append(rows, fmt.Sprintf("('%s', %d, '%s', %g, '%s', nullif('%s', ''))", e.signal.name, e.item, e.user, e.weight, e.at.Format(time.RFC3339), e.id))
		if m.add(e) {
			counted++
		}
	}
	got := m.run("INSERT INTO t.events (signal, item_id, user_id, weight, at, event_id) VALUES %s", strings.Join(rows, ", "))
	if want := fmt.Sprint("INSERT 0 ", counted); got != want {
		m.fail("got %s, want %s", got, want)
	}
}

func (m *eventModel) add(e modelEvent) (counted bool) {
	if m.ids[e.id] {
		return false
	}
	if e.id != "" {
		m.ids[e.id] = true
	}
	for i, old := range m.events {
		if e.signal.period > 0 && old.signal == e.signal && old.item == e.item && old.user == e.user && !old.orphan &&
			(e.signal.period == forGood || old.at.Truncate(e.signal.period).Equal(e.at.Truncate(e.signal.period))) {
			m.events[i].weight = e.weight
			return old.weight != e.weight
		}
	}
	m.events = append(m.events, e)
	return true
}

var modelWindows = []struct {
	name    string
	buckets int
	bucket  time.Duration
}{
	{"15m", 15, time.Minute}, {"1h", 60, time.Minute}, {"6h", 6, time.Hour}, {"24h", 24, time.Hour}, {"3d", 72, time.Hour},
	{"7d", 168, time.Hour}, {"10d", 10, 24 * time.Hour}, {"30d", 30, 24 * time.Hour},
}

// reads returns an item's decay, total, count and count in each window.
func (m *eventModel) reads(s *modelSignal, item int) []float64 {
	reads := make([]float64, 3+len(modelWindows))
	for _, e := range m.events {
		if e.signal != s || e.item != item || e.orphan {
			continue
		}
		reads[0] += e.weight * math.Exp2(-m.now().Sub(e.at).Hours()/modelHalfLife.Hours())
		reads[1] += e.weight
		reads[2]++
		for i, w := range modelWindows {
			if m.now().Truncate(w.bucket).Sub(e.at.Truncate(w.bucket)) < time.Duration(w.buckets)*w.bucket {
				reads[3+i]++
			}
		}
	}
	return reads
}

func (m *eventModel) checkReads() {
	for i := range modelSignals {
		s := &modelSignals[i]
		list := fmt.Sprintf("decay(%[1]s), total(%[1]s), count(%[1]s)::float8", s.name)
		for _, w := range modelWindows {
			list += fmt.Sprintf(", count(%s, '%s')::float8", s.name, w.name)
		}
		got := m.conn.must(m, "RETRIEVE t ORDER BY id RETURNING "+list)
		items, counts := make([]int, modelItems), make([]float64, modelItems)
		for item := range modelItems {
			want := m.reads(s, item)
			items[item], counts[item] = item, want[5]
			for j, row := 0, got[item*len(got)/modelItems:]; j < len(want); j++ {
				if off := math.Abs(row[j].Float() - want[j]); !(off <= 1e-9*heaviest) || want[2] == 0 && off != 0 {
					m.fail("%s of item %d reads %v, want %v", s.name, item, row[:len(want)], want)
				}
			}
		}
		slices.SortStableFunc(items, func(a, b int) int { return int(counts[b] - counts[a]) })
		m.wantItems(fmt.Sprintf("RETRIEVE t ORDER BY count(%s, '6h') DESC RETURNING id", s.name), items)
	}
	for n := range modelUsers {
		var seen []int
		for _, e := range m.events {
			if e.user == fmt.Sprint("u", n) && !e.orphan && m.now().Sub(e.at) < e.signal.seenFor {
				seen = append(seen, e.item)
			}
		}
		slices.Sort(seen)
		m.wantItems(fmt.Sprintf("RETRIEVE t FOR USER 'u%d' WHERE seen() ORDER BY id RETURNING id", n), slices.Compact(seen))
	}
}

func (m *eventModel) wantItems(query string, want []int) {
	var got []int
	for row := range slices.Chunk(m.conn.must(m, query), 2) {
		got = append(got, int(row[0].Int()))
	}
	if !slices.Equal(got, want) {
		m.fail("%s gives %v, want %v", query, got, want)
	}
}

func (m *eventModel) checkListing() {
	user, item, id, since := m.user(), m.random.IntN(modelItems), fmt.Sprint("e", m.firstID), m.now().Add(-2*time.Hour)
	for where, matches := range map[string]func(modelEvent) bool{
		"true":                            func(modelEvent) bool { return true },
		"user_id = '" + user + "'":        func(e modelEvent) bool { return e.user == user },
		fmt.Sprint("item_id = ", item):    func(e modelEvent) bool { return e.item == item },
		"event_id = '" + id + "'":         func(e modelEvent) bool { return e.id == id },
		"at > now() - interval '2 hours'": func(e modelEvent) bool { return e.at.After(since) },
	} {
		var got, want []string
		for row := range slices.Chunk(m.conn.must(m, "SELECT signal, item_id, user_id, event_id, weight, at FROM t.events WHERE "+where), 6) {
			got = append(got, describeEvent(row))
		}
		for _, e := range m.events {
			if matches(e) {
				want = append(want, e.String())
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			m.fail("the events where %s are\n%q, want\n%q", where, got, want)
		}
	}
}

func describeEvent(row []schema.Value) string {
	return fmt.Sprint(row[0].Str(), " ", row[1].Int(), " ", row[2].Str(), " ", row[3].Str(), " ", row[4].Float(), " ", row[5].Int())
}
