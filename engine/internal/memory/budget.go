// Package memory keeps the process within one limit, by refusing work before it allocates.
//
// Use is measured, not added up: it is what the last garbage collection found alive, plus what is outside Go's heap,
// plus what has been claimed since. A claim says "I am about to allocate this much". It is never given back, because the
// next collection sees whatever is left of it. So a forgotten or too low claim is wrong only until then, and nothing can
// leak. No one is refused on a stale figure either: a claim that does not seem to fit waits for a fresh collection.
//
// Keeping an exact count in every structure would need no collection, but would miss the allocator's slack, the pages
// that snapshots keep, and each structure that someone forgets.
//
// A Budget is safe for concurrent use. An [Account] serves one goroutine at a time.
package memory

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The limit is shared out in percent. The data stops well short of it, since the collector, checkpoints, recovery and
// the statements that read and delete must still fit. Large statements stop before they would crowd out writes, unless
// the data leaves them less than their least share, and before small statements do.
const (
	dataShare       = 75
	largeShare      = 70
	leastLargeShare = 15
	// spareShare is how much more the data may take while as much of it is only kept for reuse.
	spareShare = 15
	writeShare = 92
	smallShare = 97
	// singleShare is the most for one allocation, which must find its place in one piece and cannot be interrupted.
	singleShare = 33
	// collectorShare is where Go collects however little the heap has grown.
	collectorShare = 94
)

// sampleInterval is how often the gauge is read.
const sampleInterval = 50 * time.Millisecond

// Budget shares out a limit. A nil Budget has none.
type Budget struct {
	limit atomic.Int64
	gauge gauge

	mu      sync.Mutex
	reading reading
	// claimed is since the collection that the reading shows, and recent since the reading.
	claimed, recent int64
	// growing is promised to commits that are not applied yet, and lent to memory outside Go's heap.
	growing, lent int64
	// foreign is the memory outside Go's heap when none was last lent.
	foreign int64
	// data is at least what the state takes of Go's heap. It is measured whenever no large statement blurs the figure,
	// and otherwise follows the commits' estimates.
	data int64
	// large counts the accounts that are, and blurred is set if there was one since the last collection.
	large   int
	blurred bool

	collecting sync.Mutex
	collection struct{ began, ended time.Time } // the last that was forced; guarded by collecting
}

// New returns a budget for the whole process, or nil if the limit is zero. Call [Budget.Run].
func New(limit int64) *Budget {
	if limit == 0 {
		return nil
	}
	return newBudget(limit, newProcessGauge())
}

func newBudget(limit int64, g gauge) *Budget {
	b := &Budget{gauge: g}
	b.limit.Store(limit)
	b.sample()
	return b
}

func (b *Budget) share(percent int64) int64 { return b.limit.Load() / 100 * percent }

// Run keeps the figures fresh until ctx ends.
func (b *Budget) Run(ctx context.Context) {
	if b == nil {
		return
	}
	ticker := time.NewTicker(sampleInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if b.sample() {
			b.collect(time.Now())
		}
	}
}

// sample reads the gauge. It reports whether claims have used up so much of the room that it is better to collect now
// than to make the next writer wait for that.
func (b *Budget) sample() (due bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	next := b.gauge.read()
	if next.mapLimit > 0 && next.mapLimit < b.limit.Load() { // it was lowered under the running process
		b.limit.Store(next.mapLimit / 100 * writeShare)
	}
	if next.collections == b.reading.collections && b.reading.heap > 0 {
		next.heap = b.reading.heap
	} else {
		b.claimed = b.recent // which the collection may have missed
		if !b.blurred || next.heap < b.data {
			b.data = next.heap
		}
		b.blurred = b.large > 0
	}
	b.reading, b.recent = next, 0
	if b.lent == 0 {
		b.foreign = next.foreign
	}
	b.gauge.limitHeap(b.share(collectorShare) - b.outside())
	return b.claimed > max(b.share(dataShare)-b.data-b.foreign, b.share(1))
}

// collect returns after a collection that began no earlier than since. Callers share one, and rest between two for as
// long as the last took, so that a client that keeps being refused cannot keep the collector running.
func (b *Budget) collect(since time.Time) {
	b.collecting.Lock()
	defer b.collecting.Unlock()
	last := &b.collection
	if last.began.After(since) {
		return
	}
	time.Sleep(last.ended.Sub(last.began) - time.Since(last.ended))
	b.mu.Lock()
	b.recent, b.blurred = 0, b.large > 0
	b.mu.Unlock()
	last.began = time.Now()
	b.gauge.collect()
	b.sample()
	last.ended = time.Now()
}

// outside and use need mu.
func (b *Budget) outside() int64 { return max(b.reading.foreign, b.foreign+b.lent) }

func (b *Budget) use() int64 { return b.reading.heap + b.outside() + b.claimed + b.growing }

// largeCeiling is the use up to which a large statement may claim. It needs mu.
func (b *Budget) largeCeiling() int64 {
	return min(max(b.data+b.foreign+b.share(leastLargeShare), b.share(largeShare)), b.share(writeShare))
}

// admit calls take under mu, and if that reports false, once more after a fresh collection. It gives up waiting for
// that if the pacer, which may be nil, ends the work.
func (b *Budget) admit(pacer Pacer, take func() bool) bool {
	try := func() bool {
		b.mu.Lock()
		defer b.mu.Unlock()
		return take()
	}
	return try() || b.awaitCollection(pacer) && try()
}

func (b *Budget) awaitCollection(pacer Pacer) bool {
	const pauseInterval = 10 * time.Millisecond
	since, done := time.Now(), make(chan struct{})
	go func() {
		defer close(done)
		b.collect(since)
	}()
	for pacer == nil || pacer.Pause() == nil {
		select {
		case <-done:
			return true
		case <-time.After(pauseInterval):
		}
	}
	return false
}

// claim needs mu.
func (b *Budget) claim(bytes int64) {
	b.claimed += bytes
	b.recent += bytes
}

// Trifling reports, without waiting, whether the data could grow by so much and hardly notice.
func (b *Budget) Trifling(bytes int64) bool {
	if b == nil {
		return true
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return bytes <= b.share(1) && b.fits(bytes+b.share(1), 0)
}

func (b *Budget) fits(bytes, spare int64) bool {
	return b.data+b.foreign+b.growing+bytes <= b.share(dataShare)+min(spare, b.share(spareShare)) &&
		b.use()+bytes <= b.share(writeShare)
}

// Grow promises a commit room for what it adds to the data, or refuses it. [Budget.Grown] must follow. spare is
// how much of the data is the places of deleted things: those stay allocated, and a DELETE must let writes resume.
func (b *Budget) Grow(bytes, spare int64) error {
	if b == nil || bytes == 0 {
		return nil
	}
	if b.admit(nil, func() bool {
		fits := b.fits(bytes, spare)
		if fits {
			b.growing += bytes
		}
		return fits
	}) {
		return nil
	}
	use, _ := b.Use()
	return refusal("the write may need %s, and the server uses %s of the %s that data may fill", size(bytes), size(use), size(b.share(dataShare))).
		WithHint("Nothing was written. Delete or drop some data, send a smaller commit, or raise --max-memory.")
}

// Grown ends a promise of [Budget.Grow], once the commit is applied or lost.
func (b *Budget) Grown(bytes int64) {
	if b == nil || bytes == 0 {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.growing -= bytes
	b.data += bytes
	b.claim(bytes)
}

// CanCopy reports, without waiting, whether there is room for a second copy of so much of the data.
func (b *Budget) CanCopy(bytes int64) bool {
	if b == nil || bytes <= b.share(1) {
		return true
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.use()+min(bytes, b.data) <= b.share(writeShare)
}

// RefuseCopy is the error for a commit that [Budget.CanCopy] has no room for.
func (b *Budget) RefuseCopy() error {
	return refusal("a long read needs the table as it was, and a second copy does not fit in %s", size(b.limit.Load())).
		WithHint("Nothing was written. Change fewer rows at a time, or retry once that read has ended.")
}

// Use returns the memory in use as last measured, and the limit. Without a budget both are zero.
func (b *Budget) Use() (use, limit int64) {
	if b == nil {
		return 0, 0
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.reading.heap + b.reading.foreign, b.limit.Load()
}

func refusal(format string, args ...any) *schema.Error {
	return schema.Errorf(schema.OutOfMemory, "out of memory: "+format, args...).WithDetail(`{"reason":"memory_limit"}`)
}

// size is a number of bytes that prints as --max-memory takes it.
type size int64

func (s size) String() string {
	if s < 10<<20 {
		return fmt.Sprintf("%d kB", (s+1<<10-1)>>10)
	}
	return fmt.Sprintf("%d MB", s>>20)
}
