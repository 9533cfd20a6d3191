package wal

import (
	"slices"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

// ticket carries a record's outcome back to its writer.
type ticket chan error

// recorder is a Consumer that keeps what it is given.
type recorder struct {
	beforeApply func() error
	positions   []Position
	records     []string
}

func (r *recorder) Apply(batch []Entry[ticket]) error {
	var err error
	if r.beforeApply != nil {
		err = r.beforeApply()
	}
	for _, entry := range batch {
		if err == nil {
			r.positions = append(r.positions, entry.Position)
			r.records = append(r.records, string(entry.Record))
		}
		if entry.Ticket != nil {
			entry.Ticket <- err
		}
	}
	return err
}

func (r *recorder) Fail(t ticket, err error) {
	t <- err
}

func enqueue(log Log[ticket], record string) ticket {
	t := make(ticket, 2) // room for a second outcome, which would be a fault
	if err := log.Append([]byte(record), t); err != nil {
		t <- err
	}
	return t
}

func write(t *testing.T, log Log[ticket], records ...string) {
	t.Helper()
	for _, record := range records {
		must(t, <-enqueue(log, record))
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantRecords(t *testing.T, got *recorder, want ...string) {
	t.Helper()
	if !slices.Equal(got.records, want) {
		t.Fatalf("got %d records %.20q, want %d records %.20q", len(got.records), got.records, len(want), want)
	}
}

// opener opens the same stored log each time it is called.
type opener func(after Position, consumer Consumer[ticket]) (Log[ticket], error)

func (open opener) must(t *testing.T, after Position) (Log[ticket], *recorder) {
	t.Helper()
	seen := &recorder{}
	log, err := open(after, seen)
	must(t, err)
	t.Cleanup(func() { _ = log.Close() })
	return log, seen
}
