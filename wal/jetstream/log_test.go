package jetstream

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/tests/natsd"
	"github.com/tidal-pg/tidal-pg/wal"
	"github.com/tidal-pg/tidal-pg/wal/internal/logtest"
)

func TestJetStreamLog(t *testing.T) {
	t.Parallel()
	servers := natsd.Start(t, natsd.Options{})
	logtest.Run(t, func(t *testing.T) logtest.Opener {
		c := connect(t, Options{URLs: servers.URLs(), Name: rand.Text()})
		id, err := c.Create(bounded(t), NewIdentity(0))
		must(t, err)
		return func(after wal.Position, consumer wal.Consumer[logtest.Ticket]) (wal.Log[logtest.Ticket], error) {
			return Open(bounded(t), c, id, after, consumer)
		}
	})
}

func TestNodesThatInterleaveLargeRecordsAgreeFromAnyPosition(t *testing.T) {
	f := newFixture(t)
	const each = 8
	nodes := []*node{f.open(f.Cluster, testBase), f.open(f.Cluster, testBase), f.open(f.Cluster, testBase)}
	var written [3][]string
	var wg sync.WaitGroup
	for i, n := range nodes {
		wg.Go(func() {
			for j := range each {
				record := strings.Repeat(rand.Text(), 1+j%2*500)
				written[i] = append(written[i], record)
				if err := <-n.enqueue(record); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	late := f.open(f.Cluster, testBase)
	order := late.applied()
	if !slices.Equal(slices.Sorted(slices.Values(order)), slices.Sorted(slices.Values(slices.Concat(written[:]...)))) {
		t.Fatalf("replayed %.10q, and wrote %.10q", order, written)
	}
	for _, n := range nodes {
		f.wantRecords(n, order...)
	}
	for i, after := range late.positions {
		resumed := f.open(f.Cluster, after)
		f.wantRecords(resumed, order[i+1:]...)
		must(t, resumed.Close())
	}
}

func TestARunTakesEffectAtItsLastChunkEvenOnANodeThatStartedWithinIt(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	slow, abandoned := f.slowWriter(1), f.slowWriter(2)
	must(t, slow.send(t, 'x'))
	must(t, abandoned.send(t, '-'))
	must(t, slow.send(t, 'y'))
	f.write(n, "a")
	restarted := f.open(f.Cluster, n.position())
	must(t, slow.send(t, 'z'))
	f.wantRecords(n, "a", "xyz")
	f.wantRecords(restarted, "xyz")
}

func TestAWriteWhoseAcknowledgementIsLostIsAppliedOnce(t *testing.T) {
	f := newFixture(t)
	witness := f.open(f.Cluster, testBase)
	n, proxy := f.openBehindProxy(patience)
	f.write(n, "a")
	proxy.HoldReplies()
	outcome := n.enqueue("b")
	f.wantRecords(witness, "a", "b")
	proxy.Cut()
	proxy.Mend()
	must(t, <-outcome)
	f.write(n, "c")
	f.wantRecords(n, "a", "b", "c")
	f.wantRecords(witness, "a", "b", "c")
}

func TestACopyIsRefusedAfterItsIDIsForgottenAndItsSubjectTrimmed(t *testing.T) {
	f := newFixture(t)
	original := f.logChain(f.id, f.logSubject(f.id, "w"))
	must(t, original.offer(bounded(t), &link{data: original.filler, id: "filler"}))
	before := original
	data := message{kind: kindGroup, records: [][]byte{[]byte("a")}}.encode(f.id)
	must(t, original.send(bounded(t), &link{data: data}))

	late := before
	wantIs(t, late.offer(bounded(t), &link{data: data, id: "forgotten", inDoubt: true}), errRelinked)
	must(t, f.trim(bounded(t), f.id, original.last+1))
	late = before
	wantIs(t, late.send(bounded(t), &link{data: data, inDoubt: true}), errChainBroken)
	if _, last := f.state(); last != original.last {
		t.Fatalf("the stream went on from %d to %d", original.last, last)
	}
}

func TestARetryFindsItselfStoredAfterItsIDIsForgotten(t *testing.T) {
	f := newFixture(t)
	info, err := f.awaitLogInfo(bounded(t), f.id)
	must(t, err)
	info.Config.Duplicates = 100 * time.Millisecond
	_, err = f.js.UpdateStream(bounded(t), info.Config)
	must(t, err)
	c := f.logChain(f.id, f.logSubject(f.id, "w"))
	must(t, c.offer(bounded(t), &link{data: c.filler, id: "filler"}))
	before, sent := c, &link{data: []byte("a")}
	must(t, c.send(bounded(t), sent))
	await(t, "the id to be forgotten", func() bool {
		_, err := f.js.Publish(bounded(t), c.subject, nil, natsjs.WithMsgID(sent.id), natsjs.WithExpectLastSequencePerSubject(before.last))
		return err != nil
	})
	must(t, before.offer(bounded(t), sent))
	if _, last := f.state(); last != c.last || before.last != c.last {
		t.Fatalf("stored at %d, found at %d, and the stream ends at %d", c.last, before.last, last)
	}
}

func TestAnOutageTellsNotWrittenFromOutcomeUnknown(t *testing.T) {
	f := newFixture(t)
	witness := f.open(f.Cluster, testBase)
	n, proxy := f.openBehindProxy(time.Second)
	f.write(n, "a")
	proxy.HoldReplies()
	sent := n.enqueue("stored")
	f.wantRecords(witness, "a", "stored")
	proxy.Cut()
	await(t, "the cut to be noticed", func() bool { return n.Status().Server == "" })
	wantIs(t, <-n.enqueue("never sent"), ErrNotWritten)
	wantIs(t, <-sent, ErrOutcomeUnknown)
	if status := n.Status(); status.Lag == 0 || status.Leader != "" {
		t.Errorf("cut off, the status is %+v", status)
	}
	proxy.Mend()
	await(t, "the lag to end", func() bool { return n.Status().Lag == 0 })
	f.write(n, "b")
	f.wantRecords(n, "a", "stored", "b")
	f.wantRecords(witness, "a", "stored", "b")
}

func TestALongApplyTimesNothingOut(t *testing.T) {
	f := newFixture(t)
	const timeout = time.Second
	n, _ := f.openBehindProxy(timeout)
	n.gate.Lock()
	var outcomes []logtest.Ticket
	for _, record := range []string{"a", strings.Repeat("b", 2*smallPayload), "c"} {
		outcomes = append(outcomes, n.enqueue(record))
	}
	time.AfterFunc(timeout*3/2, n.gate.Unlock)
	for _, outcome := range outcomes {
		must(t, <-outcome)
	}
}

func TestTheLogGoesOnAfterTheServerRestarts(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	f.write(n, "a")
	f.servers.Servers[0].Kill()
	outcome := n.enqueue("b")
	must(t, f.servers.Servers[0].Restart())
	must(t, <-outcome)
	f.wantRecords(n, "a", "b")
}

func TestANodeBehindTheTrimStops(t *testing.T) {
	f := newFixture(t)
	writer := f.open(f.Cluster, testBase)
	n, proxy := f.openBehindProxy(patience)
	proxy.Cut()
	f.write(writer, "a")
	trimmed := writer.position()
	f.write(writer, "b")
	must(t, f.trim(bounded(t), f.id, f.id.sequenceAfter(trimmed)))
	proxy.Mend()
	f.wantStop(n, "has a gap")
	f.wantRecords(n)
	_, err := f.tryOpen(f.Cluster, testBase)
	wantError(t, err, "has a gap")
	for after, want := range map[wal.Position]bool{0: false, testBase: false, trimmed - 1: false, trimmed: true} {
		if got, err := f.Covers(bounded(t), f.id, after); got != want || err != nil {
			t.Errorf("Covers(%d) = %v, %v", after, got, err)
		}
	}
	_, err = f.tryOpen(f.Cluster, writer.position()+2<<indexBits)
	wantError(t, err, "lost messages")
}

func TestAHoleInTheStreamFailsOpen(t *testing.T) {
	f := newFixture(t)
	a, b := f.open(f.Cluster, testBase), f.open(f.Cluster, testBase)
	f.write(a, "a")
	f.write(b, "b")
	f.write(a, "c")
	must(t, f.purge(bounded(t), f.options.Name, natsjs.StreamPurgeRequest{Subject: f.logSubject(f.id, b.writer.String())}))
	n, err := f.tryOpen(f.Cluster, testBase)
	wantError(t, err, "has a gap")
	if got := n.applied(); !slices.Equal(got, []string{"a"}) {
		t.Fatalf("applied %q", got)
	}
}

func TestADamagedMessageStopsTheLog(t *testing.T) {
	f := newFixture(t)
	n := f.open(f.Cluster, testBase)
	data := message{kind: kindGroup, records: [][]byte{[]byte("a")}}.encode(f.id)
	data[headerBytes+1] ^= 1
	_, err := f.js.Publish(bounded(t), f.logSubject(f.id, "w"), data)
	must(t, err)
	f.wantStop(n, "checksum")
	f.wantRecords(n)
}

func TestADeletedOrRecreatedStreamStopsTheLogAndGetsNoWrite(t *testing.T) {
	f := newFixture(t)
	watching := f.open(f.Cluster, testBase)
	cutOff, proxy := f.openBehindProxy(patience)
	f.write(cutOff, "a")
	if id, err := f.Create(bounded(t), NewIdentity(0)); id != f.id || err != nil {
		t.Fatalf("a second Create gave %v, %v", id, err)
	}
	proxy.Cut()
	must(t, f.js.DeleteStream(bounded(t), f.options.Name))
	f.wantStop(watching, "does not exist")
	_, err := f.tryOpen(f.Cluster, testBase)
	wantIs(t, err, ErrNoStream)

	other, err := f.Create(bounded(t), NewIdentity(testBase))
	must(t, err)
	outcome := cutOff.enqueue("b")
	proxy.Mend()
	wantError(t, <-outcome, "not the one this node knew")
	f.wantStop(cutOff, "not the one this node knew")
	f.id = other
	if _, last := f.state(); last != 0 {
		t.Fatalf("the new stream has %d messages", last)
	}
}

func TestANodeFetchesWhatItMissed(t *testing.T) {
	f := newFixture(t)
	writer := f.open(f.Cluster, testBase)
	n, proxy := f.openBehindProxy(patience)
	proxy.Cut()
	var want []string
	for i := range 50 {
		if i == 25 {
			proxy.Mend()
		}
		want = append(want, fmt.Sprint(i))
		f.write(writer, want[i])
	}
	f.wantRecords(n, want...)
}

func TestANodeThatFallsBehindDropsLiveMessagesAndFetchesThemInBoundedBatches(t *testing.T) {
	t.Parallel()
	f := &fixture{T: t, Cluster: connect(t, Options{URLs: natsd.Start(t, natsd.Options{}).URLs()}), id: NewIdentity(testBase)}
	_, err := f.Create(bounded(t), f.id)
	must(t, err)
	writer, slow := f.open(f.Cluster, testBase), f.open(f.Cluster, testBase)
	slow.gate.Lock()
	want := []string{"a", strings.Repeat("b", liveBytes+batchBytes), "c"}
	f.write(writer, want...)
	slow.gate.Unlock()
	f.wantRecords(slow, want...)
	if got := len(f.getBatch(bounded(t), f.logSubject(f.id, "*"), 1)); got < 2 || got > 3+batchBytes/maxBodyBytes {
		t.Fatalf("a batch has %d messages", got)
	}
}
