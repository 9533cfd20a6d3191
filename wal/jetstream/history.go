package jetstream

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/blake3"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	markBytes = 16
	hashBytes = 16

	// recentPoints is how far back a node remembers its history. A writer is rarely that far behind.
	recentPoints = 4096
)

var errTrimmed = permanentError{errors.New("the stream no longer holds the message")}

// historian is a consumer that stores the history with its state, so that the check holds across a restart.
// The history of any other consumer is checked only from where it opened the log.
type historian[T any] interface {
	// History returns what Reach was last given. It is zero for a state that an earlier version saved.
	History() [markBytes + hashBytes]byte
	// Reach is Apply for all that is left of one message, which may be nothing, and whose end is at the position.
	Reach(batch []wal.Entry[T], position wal.Position, history [markBytes + hashBytes]byte) error
	// Predates reports whether the state is too old to have applied the record.
	Predates(record []byte) bool
}

// mark tells a stored message from any other that had its sequence, even one with the same bytes. Zero is unknown.
type mark [markBytes]byte

func markOf(stored storedMessage) (m mark) {
	if len(stored.data) > checksumBytes {
		m[0] = stored.data[0]
		binary.LittleEndian.PutUint64(m[1:], uint64(stored.time.UnixNano()))
		copy(m[9:], stored.data[len(stored.data)-checksumBytes:])
	}
	return m
}

func (m mark) stamp() int64 { return int64(binary.LittleEndian.Uint64(m[1:])) }

// admits reports whether what was saved with m may have come from the message found. What has no mark was saved by a
// version that reads only unbound messages.
func (m mark) admits(found mark) bool { return m == found || m == mark{} && found[0] == unboundVersion }

// point is a history, up to and including one message.
type point struct {
	sequence uint64
	mark     mark
	hash     [hashBytes]byte // zero until the first bound message, which is where all nodes can begin it
}

func pointAt(sequence uint64, history [markBytes + hashBytes]byte) point {
	return point{sequence: sequence, mark: mark(history[:]), hash: [hashBytes]byte(history[markBytes:])}
}

func (p point) history() (history [markBytes + hashBytes]byte) {
	copy(history[:], p.mark[:])
	copy(history[markBytes:], p.hash[:])
	return history
}

func (p point) hashed() bool { return p.hash != [hashBytes]byte{} }

// then returns the history that goes on with the message.
func (p point) then(stored storedMessage) point {
	next := point{sequence: stored.sequence, mark: markOf(stored), hash: p.hash}
	if p.hashed() || next.mark[0] != unboundVersion {
		both := next.history()
		sum := blake3.Sum256(both[:])
		next.hash = [hashBytes]byte(sum[:])
	}
	return next
}

// divergence means that this node has applied what the stream does not hold.
type divergence struct{ evidence string }

func divergedf(format string, args ...any) error {
	return permanentError{divergence{fmt.Sprintf(format, args...)}}
}

func (d divergence) Error() string {
	return "this node's history is not the stream's: " + d.evidence + ". NATS has lost messages, and this node's folder " +
		"may be the only copy of some commits. To keep them, start it with --leave-cluster, and copy them out or found " +
		"a new cluster from it. To drop them and follow the stream, start the node with an empty folder"
}

// Diverged lets the engine tell this error from others.
func (divergence) Diverged() {}

func lostMessages(last, applied uint64) error {
	return divergedf("the stream has lost messages: it went back to sequence %d, and this node has applied %d", last, applied)
}

// trust counts the reasons there have been to check the history again.
type trust struct{ reconnects, doubts uint64 }

// recall returns this node's history at a sequence, if it still knows it.
func (l *Log[T]) recall(sequence uint64) (point, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.recent[sequence%recentPoints]
	return p, p.sequence == sequence
}

func (l *Log[T]) head() point {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.headLocked()
}

func (l *Log[T]) headLocked() point { return l.recent[(l.progress.next-1)%recentPoints] }

func (l *Log[T]) doubt() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.doubts++
}

// vouch comes before anything is applied or published. After a reconnect or a doubt, it asks whether the stream still
// holds this node's last message, and stops the log if it holds another.
func (l *Log[T]) vouch(ctx context.Context) error {
	now := trust{reconnects: l.cluster.conn.Stats().Reconnects}
	l.mu.Lock()
	now.doubts = l.doubts
	head, trusted := l.headLocked(), l.trusted
	l.mu.Unlock()
	if now == trusted {
		return nil
	}
	err := l.confirm(ctx, head)
	if err != nil && !errors.Is(err, errTrimmed) {
		if isPermanent(err) {
			l.stop(err)
		}
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.trusted = now
	return nil
}

// confirm compares a point with the stream's message, or with an archive that ends there if that has been trimmed.
// It returns errTrimmed if there is nothing to compare with.
func (l *Log[T]) confirm(ctx context.Context, p point) error {
	if p.sequence == 0 || l.historian == nil && p.mark == (mark{}) {
		return nil
	}
	stored, err := l.cluster.message(ctx, l.id, p.sequence)
	found := markOf(stored)
	if errors.Is(err, errTrimmed) {
		found, err = l.cluster.archivedMark(ctx, l.id, p.sequence)
	}
	if err != nil {
		return err
	}
	if !p.mark.admits(found) || p.mark == (mark{}) && stored.data != nil && l.predates(stored) {
		return divergedf("message %d is not the one that this node applied", p.sequence)
	}
	return nil
}

// predates is all the check that a state without a mark allows: its last message must end in a record that is no
// newer than the state. One that took the place of a lost message was written later.
func (l *Log[T]) predates(stored storedMessage) bool {
	m, err := decode(l.id, stored)
	switch {
	case err != nil, l.currentProgress().position != l.id.end(stored.sequence):
		return false
	case len(m.records) > 0:
		return l.historian.Predates(m.records[len(m.records)-1])
	}
	return m.kind != kindChunk || !m.chunk.completes()
}

// checkWitness compares this node's history with that of the writer of the message at a sequence.
func (l *Log[T]) checkWitness(theirs point, sequence uint64) error {
	mine, known := l.recall(theirs.sequence)
	switch {
	case theirs.sequence >= sequence:
	case !known:
		return nil
	case mine.mark != theirs.mark && mine.mark != mark{} && theirs.mark != mark{}:
		// One of the two has applied a lost message, and the stream says which.
		err := l.confirm(l.ctx, mine)
		if errors.Is(err, errTrimmed) {
			return divergedf("the writer of message %d applied another message %d", sequence, mine.sequence)
		}
		if err != nil {
			return err
		}
	case l.historian != nil && theirs.hashed() && mine.hash != theirs.hash:
		return divergedf("the writer of message %d applied other messages before %d", sequence, mine.sequence)
	default:
		return nil
	}
	// That writer stops by itself. Its message is in the stream, so all the others apply it alike.
	l.cluster.options.Logger.Warn("NATS has lost messages that another node had applied", "written_by_it", sequence)
	return nil
}
