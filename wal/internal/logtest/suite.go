// Package logtest is the suite that every implementation of wal.Log passes.
package logtest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/tidal-pg/tidal-pg/wal"
)

// Run holds an implementation of wal.Log to the interface's promises. newLog makes an empty one.
func Run(t *testing.T, newLog func(*testing.T) Opener) {
	for name, test := range map[string]func(*testing.T, Opener){
		"replays what follows any position":         testReplay,
		"keeps the order of each concurrent writer": testConcurrentWriters,
		"keeps empty and huge records":              testRecordSizes,
		"drains the queue on Close":                 testClose,
		"keeps what Trim does not cover":            testTrim,
		"stops when Apply fails":                    testApplyFailure,
		"fails to open when replay fails":           testReplayFailure,
	} {
		t.Run(name, func(t *testing.T) { test(t, newLog(t)) })
	}
}

func testReplay(t *testing.T, open Opener) {
	log, live := open.must(t, 0)
	for i := range 30 {
		enqueue(log, fmt.Sprint("record ", i))
	}
	must(t, log.Close())
	if len(live.positions) != 30 {
		t.Fatalf("applied %d records of 30", len(live.positions))
	}
	for i, after := range live.positions {
		log, replayed := open.must(t, after)
		must(t, log.Close())
		wantRecords(t, replayed, live.records[i+1:]...)
		if !slices.Equal(replayed.positions, live.positions[i+1:]) {
			t.Fatalf("after %d: replayed positions %v", after, replayed.positions)
		}
	}
}

func testConcurrentWriters(t *testing.T, open Opener) {
	const writers, each = 8, 200
	log, live := open.must(t, 0)
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			for i := range each {
				if outcome := enqueue(log, fmt.Sprint(writer, i)); i%5 == 0 && <-outcome != nil {
					return
				}
			}
		})
	}
	wg.Wait()
	must(t, log.Close())

	var counts [writers]int
	previous := wal.Position(0)
	for n, record := range live.records {
		var writer, i int
		_, err := fmt.Sscan(record, &writer, &i)
		if err != nil || i != counts[writer] || live.positions[n] <= previous {
			t.Fatalf("record %q at position %d is out of order", record, live.positions[n])
		}
		counts[writer]++
		previous = live.positions[n]
	}
	if len(live.records) != writers*each {
		t.Fatalf("applied %d records of %d", len(live.records), writers*each)
	}
	_, replayed := open.must(t, 0)
	wantRecords(t, replayed, live.records...)
}

func testRecordSizes(t *testing.T, open Opener) {
	log, _ := open.must(t, 0)
	var want []string
	for i, size := range []int{0, 1, 127, 128, 700_000, 700_000, 1 << 20, 3<<20 + 1, 0, 5} {
		want = append(want, string(bytes.Repeat([]byte{byte(i + 1)}, size)))
	}
	for _, record := range want {
		enqueue(log, record)
	}
	if err := log.Append(make([]byte, wal.MaxRecordBytes+1), nil); err == nil {
		t.Fatal("a record over the limit was accepted")
	}
	must(t, log.Close())
	_, replayed := open.must(t, 0)
	wantRecords(t, replayed, want...)
}

func testClose(t *testing.T, open Opener) {
	log, _ := open.must(t, 0)
	var outcomes []Ticket
	for range 100 {
		outcomes = append(outcomes, enqueue(log, "queued"))
	}
	must(t, log.Err())
	must(t, log.Close())
	for _, outcome := range outcomes {
		if len(outcome) != 1 || <-outcome != nil {
			t.Fatal("a queued record was not applied exactly once")
		}
	}
	for _, err := range []error{log.Append(nil, nil), log.Trim(1), log.Err()} {
		if !errors.Is(err, wal.ErrClosed) {
			t.Errorf("a closed log gave %v", err)
		}
	}
}

func testTrim(t *testing.T, open Opener) {
	log, live := open.must(t, 0)
	write(t, log, "a", "b", "c")
	covered := live.positions[1]
	must(t, log.Trim(covered))
	write(t, log, "d")
	must(t, log.Trim(covered))
	must(t, log.Close())
	_, replayed := open.must(t, covered)
	wantRecords(t, replayed, "c", "d")
}

func testApplyFailure(t *testing.T, open Opener) {
	broken := errors.New("broken")
	entered := make(chan struct{})
	release := make(chan struct{})
	log, err := open(0, &recorder{beforeApply: func() error {
		close(entered)
		<-release
		return broken
	}})
	must(t, err)
	first := enqueue(log, "first")
	<-entered
	second := enqueue(log, "second")
	close(release)
	for _, err := range []error{<-first, <-second, log.Err(), log.Append(nil, nil)} {
		if !errors.Is(err, broken) {
			t.Errorf("got %v, want Apply's error", err)
		}
	}
	must(t, log.Close())
	if len(first)+len(second) > 0 {
		t.Error("a ticket was delivered twice")
	}
}

func testReplayFailure(t *testing.T, open Opener) {
	log, _ := open.must(t, 0)
	write(t, log, "a")
	must(t, log.Close())
	broken := errors.New("broken")
	if _, err := open(0, &recorder{beforeApply: func() error { return broken }}); !errors.Is(err, broken) {
		t.Fatalf("got %v, want Apply's error", err)
	}
	_, replayed := open.must(t, 0)
	wantRecords(t, replayed, "a")
}

// Ticket carries a record's outcome back to its writer.
type Ticket chan error

// recorder is a Consumer that keeps what it is given.
type recorder struct {
	beforeApply func() error
	positions   []wal.Position
	records     []string
}

func (r *recorder) Apply(batch []wal.Entry[Ticket]) error {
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

func (r *recorder) Fail(t Ticket, err error) {
	t <- err
}

func enqueue(log wal.Log[Ticket], record string) Ticket {
	t := make(Ticket, 2) // room for a second outcome, which would be a fault
	if err := log.Append([]byte(record), t); err != nil {
		t <- err
	}
	return t
}

func write(t *testing.T, log wal.Log[Ticket], records ...string) {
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

// Opener opens the same stored log each time it is called.
type Opener func(after wal.Position, consumer wal.Consumer[Ticket]) (wal.Log[Ticket], error)

func (open Opener) must(t *testing.T, after wal.Position) (wal.Log[Ticket], *recorder) {
	t.Helper()
	seen := &recorder{}
	log, err := open(after, seen)
	must(t, err)
	t.Cleanup(func() { _ = log.Close() })
	return log, seen
}
