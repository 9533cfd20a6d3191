package jetstream

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// groupSpanShare limits the spread of a group's Append times to this share of the write timeout, because the whole
// group fails when its oldest record does.
const groupSpanShare = 16

// publisher is the state of the goroutine that sends groups.
type publisher[T any] struct {
	log      *Log[T]
	chain    chain
	uploaded time.Time // when a chunk was last stored
}

func (l *Log[T]) publishGroups() {
	p := publisher[T]{log: l, chain: l.cluster.logChain(l.id, l.cluster.logSubject(l.id, l.writer.String()))}
	p.chain.vouch = l.vouch
	for group := uint64(1); ; group++ {
		f, size := l.takeGroup(group)
		if f == nil {
			return
		}
		start := time.Now()
		inDoubt, err := p.publish(f, size)
		if onSync := l.cluster.options.OnSync; err == nil && onSync != nil {
			onSync(len(f.records), size, time.Since(start))
		}
		l.land(f, p.chain.last, inDoubt, err)
	}
}

func (c *Cluster) logChain(id Identity, subject string) chain {
	return chain{cluster: c, stream: c.options.Name, subject: subject, filler: message{kind: kindFiller}.encode(id)}
}

// takeGroup waits for records, and returns as many as fit one message, or one that does not, with their size. It
// returns nil once no more can come.
func (l *Log[T]) takeGroup(group uint64) (f *flight[T], size int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.queue) == 0 {
		if l.errLocked() != nil {
			return nil, 0
		}
		l.queued.Wait()
	}
	latest := l.queue[0].appended.Add(l.cluster.options.WriteTimeout / groupSpanShare)
	count := 1
	size = len(l.queue[0].record)
	for _, next := range l.queue[1:min(len(l.queue), maxGroupRecords)] {
		if size+len(next.record)+(count+1)*binary.MaxVarintLen32 > l.cluster.bodyBytes || next.appended.After(latest) {
			break
		}
		size += len(next.record)
		count++
	}
	f = &flight[T]{group: group, records: slices.Clone(l.queue[:count])}
	l.queue = slices.Delete(l.queue, 0, count)
	l.flights = append(l.flights, f)
	return f, size
}

// publish reports, with an error, whether the group may take effect all the same.
func (p *publisher[T]) publish(f *flight[T], size int) (inDoubt bool, err error) {
	m := message{kind: kindGroup, writer: p.log.writer, group: f.group}
	if size <= p.log.cluster.bodyBytes {
		for _, queued := range f.records {
			m.records = append(m.records, queued.record)
		}
		return p.send(f, m)
	}
	m.kind = kindChunk
	m.chunk.total = uint64(size)
	for data := range slices.Chunk(f.records[0].record, p.log.cluster.bodyBytes) {
		m.chunk.data = data
		if inDoubt, err := p.send(f, m); err != nil {
			return inDoubt && m.chunk.completes(), err
		}
		p.uploaded = time.Now()
		if m.chunk.offset == 0 {
			m.chunk.first = p.chain.last
		}
		m.chunk.offset += uint64(len(data))
	}
	return false, nil
}

func (p *publisher[T]) send(f *flight[T], m message) (inDoubt bool, err error) {
	l := p.log
	ctx, cancel := context.WithDeadline(l.ctx, l.deadline(f, p.uploaded))
	defer cancel()
	m.witness = l.head()
	if l.historian == nil {
		m.witness.hash = [hashBytes]byte{} // it began where the log was opened, so it is not the other nodes'
	}
	next := link{data: m.encode(l.id), pinned: m.chunk.offset > 0, seen: func() uint64 {
		l.mu.Lock()
		defer l.mu.Unlock()
		return f.sequence
	}}
	err = p.chain.send(ctx, &next)
	return next.inDoubt, err
}

// land records what became of a publish, unless the reader has already met the group.
func (l *Log[T]) land(f *flight[T], sequence uint64, inDoubt bool, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if isFull(err) {
		select {
		case l.full <- struct{}{}:
		default:
		}
	}
	if err != nil && l.failed != nil {
		err = l.failed
	}
	switch {
	case f.sequence != 0:
	case err == nil:
		f.sequence = sequence
		l.progress.last = max(l.progress.last, sequence)
		if sequence < l.progress.next {
			l.stopLocked(lostMessages(sequence, l.progress.next-1))
		}
	case inDoubt:
		f.err = fmt.Errorf("%w: %w", ErrOutcomeUnknown, err)
	default:
		f.err = fmt.Errorf("%w: %w", ErrNotWritten, err)
	}
}
