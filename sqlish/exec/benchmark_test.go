package exec_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

const benchmarkItems = 1000

func benchmarkDatabase(b *testing.B) *database {
	d := newDatabase(b)
	s := d.connect(b)
	s.must(b, "CREATE TABLE t (id bigint PRIMARY KEY, title text SEARCHABLE); CREATE SIGNAL view ON t; BEGIN")
	for i := range benchmarkItems {
		s.must(b, fmt.Sprintf("INSERT INTO t VALUES (%d, 'word%d'); SIGNAL view ON t ITEM %[1]d WEIGHT %[1]d", i, i%100))
	}
	s.must(b, "COMMIT")
	return d
}

func BenchmarkPreparedRead(b *testing.B) {
	for name, text := range map[string]string{
		"retrieve": "RETRIEVE t USING PROFILE popular LIMIT $1 RETURNING id",
		"search":   "SEARCH t QUERY 'word7' LIMIT $1 RETURNING id",
	} {
		b.Run(name, func(b *testing.B) {
			s := benchmarkDatabase(b).connect(b)
			statement := s.mustPrepare(b, text)
			args := []schema.Value{bigint(10)}
			b.ReportAllocs()
			for b.Loop() {
				if _, err := s.Execute(context.Background(), statement, args, true); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkSignalInPipelinesOf100(b *testing.B) {
	s := benchmarkDatabase(b).connect(b)
	statement := s.mustPrepare(b, "SIGNAL view ON t ITEM $1 FOR USER $2")
	args := []schema.Value{bigint(0), schema.NewText("ann")}
	b.ReportAllocs()
	for i := int64(0); b.Loop(); i++ {
		args[0] = bigint(i % benchmarkItems)
		if _, err := s.Execute(context.Background(), statement, args, i%100 == 99); err != nil {
			b.Fatal(err)
		}
	}
}

// eventSource is a client whose COPY data is a number of decoded events.
type eventSource struct {
	connection
	events int64
}

func (s *eventSource) CopyIn(_ context.Context, _ *exec.CopySpec, row func([]schema.Value) error) error {
	values := []schema.Value{bigint(0), schema.NewText("ann")}
	for i := range s.events {
		values[0] = bigint(i % benchmarkItems)
		if err := row(values); err != nil {
			return err
		}
	}
	return nil
}

func BenchmarkCopyEvents(b *testing.B) {
	source := &eventSource{events: 100_000}
	var err error
	if source.Conn, err = benchmarkDatabase(b).executor.Connect(nil, source); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		source.must(b, "COPY t.events (item_id, user_id) FROM STDIN (SIGNAL 'view')")
	}
	b.ReportMetric(float64(source.events)*float64(b.N)/b.Elapsed().Seconds(), "events/s")
}

func BenchmarkSimpleRetrieve(b *testing.B) {
	s := benchmarkDatabase(b).connect(b)
	b.ReportAllocs()
	for b.Loop() {
		statements, err := s.Parse("RETRIEVE t USING PROFILE popular WHERE id NOT IN (1, 2, 3) LIMIT 10 RETURNING id")
		if err == nil {
			_, err = s.Execute(context.Background(), statements[0], nil, true)
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkFilter scans with conditions that no index answers and that no row passes.
func BenchmarkFilter(b *testing.B) {
	const rows = 20_000
	s := newDatabase(b).connect(b)
	s.must(b, "CREATE TABLE t (id bigint PRIMARY KEY, n integer, x float8, s text, at timestamptz, doc jsonb)")
	s.must(b, fmt.Sprintf(`INSERT INTO t SELECT i, i %% 977, i %% 89, 'title ' || i, now(),
		jsonb_build_object('id', i, 'size', ARRAY[i, 2], 'colour', 'c' || i, 'description', repeat('word ', 20))
		FROM generate_series(1, %d) i`, rows))
	for _, condition := range []string{
		"n * 0.1::float8 > id", "n * 0.1 > id", "n / id > id + 1000", "n * 1.0 / id > id + 1000", "doc ->> 'colour' = 'red'",
		`doc @> '{"colour": "red"}'`, "distance_km(x, x, 52.5, 13.4) > id + 1e5", "s ~ '^t.*x$'", "extract(dow FROM at) > id + 7",
	} {
		b.Run(condition, func(b *testing.B) {
			statement := s.mustPrepare(b, "DELETE FROM t WHERE "+condition)
			b.ReportAllocs()
			for b.Loop() {
				if _, err := s.Execute(context.Background(), statement, nil, true); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/rows, "ns/row")
		})
	}
}
