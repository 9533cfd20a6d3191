package main

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	// Prices are spread evenly over these cents.
	leastCents, mostCents = 100, 50_000
	priceStream           = 1 << 20

	pageColumns = "id, title, creator_id, category, _score"

	// warmRuns is more than any order needs to be given a standing order.
	warmRuns     = 4
	buildTimeout = 10 * time.Second
	buildPoll    = 10 * time.Millisecond
)

// server is tidal-pg with the reference workload, and a price for each item.
type server struct {
	*trial.Tidal
	t      testing.TB
	data   trial.Data
	events int // how many it has acknowledged
}

func startServer(t testing.TB, binary string, items int) *server {
	s := &server{Tidal: trial.StartTidal(t, binary), t: t, data: trial.NewData(items)}
	trial.Progress("tidal-pg: loading %d items", items)
	s.Do(workload.Schema)
	s.Do("ALTER TABLE videos ADD COLUMN price double precision")
	s.copyItems(s.Conn)
	s.LoadEvents(s.data, true)
	s.Do("CHECKPOINT")
	s.events = s.data.EventCount
	return s
}

func (s *server) copyItems(conn *pgx.Conn) {
	prices := rand.New(rand.NewPCG(trial.Seed, priceStream))
	encode := func(row trial.Tuples, item workload.Item) trial.Tuples {
		price := float64(leastCents+prices.IntN(mostCents-leastCents)) / 100
		return row.Row(6).Int(item.ID).Text(item.Title).Int(item.Creator).Text(item.Category).Time(item.Published).Float(price)
	}
	trial.Send(s.t, conn, trial.Copies("videos (id, title, creator_id, category, published, price)", s.data.Items(s.data.Now), encode))
}

// query returns the rows as text.
func query(t testing.TB, conn *pgx.Conn, statement string, parameters ...string) [][][]byte {
	t.Helper()
	var values [][]byte
	for _, p := range parameters {
		values = append(values, []byte(p))
	}
	result := conn.PgConn().ExecParams(t.Context(), statement, values, nil, nil, nil).Read()
	if result.Err != nil {
		t.Fatalf("%s\nwith %q: %v", statement, parameters, result.Err)
	}
	return result.Rows
}

func firstColumn(rows [][][]byte) []string {
	var values []string
	for _, row := range rows {
		values = append(values, string(row[0]))
	}
	return values
}

// page returns the rows of a page that must be full.
func (s *server) page(f feed, returning string, parameters []string) [][][]byte {
	rows := query(s.t, s.Conn, f.statement(returning), parameters...)
	if len(rows) != trial.PageRows {
		s.t.Fatalf("%s\nwith %q gives %d rows", f.statement(returning), parameters, len(rows))
	}
	return rows
}

// method returns what EXPLAIN says of how the candidates are found.
func (s *server) method(f feed, parameters []string) string {
	for _, row := range query(s.t, s.Conn, "EXPLAIN "+f.statement("id"), parameters...) {
		if _, detail, found := strings.Cut(string(row[0]), "Candidates: "); found {
			return detail
		}
	}
	s.t.Fatalf("EXPLAIN %s\nhas no stage for the candidates", f.statement("id"))
	return ""
}

// warm asks for the feed until it has the standing orders that it is going to get, and returns its method.
func (s *server) warm(f feed) (method string) {
	for _, parameters := range f.cases(trial.NewRand()) {
		for runs, deadline := 1, time.Now().Add(buildTimeout); time.Now().Before(deadline); runs++ {
			s.page(f, "id", parameters)
			method = s.method(f, parameters)
			if strings.Contains(method, "being built") || strings.Contains(method, "is built when") {
				time.Sleep(buildPoll)
			} else if runs >= warmRuns {
				break
			}
		}
	}
	return method
}

// keysOf returns the keys of an ORDER BY that does as the order does.
func (s *server) keysOf(o order) string {
	if o.keys != "" {
		return o.keys
	}
	for _, row := range query(s.t, s.Conn, "SHOW PROFILES ON videos") {
		if slices.ContainsFunc(row, func(value []byte) bool { return string(value) == o.name }) {
			for _, value := range row {
				if _, keys, found := strings.Cut(string(value), "ORDER BY"); found {
					return keys
				}
			}
		}
	}
	s.t.Fatalf("SHOW PROFILES has no order for %s", o.name)
	return ""
}

// wantScan ends the benchmark unless the feed scores every row that it could return.
func (s *server) wantScan(f feed, parameters []string) {
	if method := s.method(f, parameters); !strings.HasPrefix(method, "scan") {
		s.t.Fatalf("%s\nwas meant to scan, but its method is: %s", f.statement("id"), method)
	}
}

// check compares a page with that of a scan at the same moment, while no signal arrives. Only the scan has an AT,
// because a query with one does not use the standing order that is timed.
func (s *server) check(f feed) {
	if f.name == shuffle.name {
		return // it has no one right page
	}
	for _, parameters := range f.cases(trial.NewRand()) {
		got := s.page(f, "id, now()", parameters)
		// A first key that is personal, and false for every row, changes the method and not the order.
		scan := f
		scan.keys = "seen(), " + s.keysOf(f.order)
		scan.scope += " FOR USER 'nobody' AT '" + string(got[0][1]) + "'"
		s.wantScan(scan, parameters)
		if got, want := firstColumn(got), firstColumn(s.page(scan, "id", parameters)); !slices.Equal(got, want) {
			s.t.Fatalf("%s\nwith %q gives the items\n%s\nand a scan gives\n%s", f.statement("id"), parameters, got, want)
		}
	}
}

// side warms the feed and checks it, and returns it ready to be timed.
func (s *server) side(f feed, returning string) *trial.Side {
	trial.Progress("%s%s: %s", f.name, f.suffix, s.warm(f))
	s.check(f)
	side := s.Side(f.name+f.suffix, f.statement(returning), trial.Reads(s.t, f.parameters))
	side.MinRows = trial.PageRows
	return side
}
