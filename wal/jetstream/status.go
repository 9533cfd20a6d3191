package jetstream

import (
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	watchInterval = 250 * time.Millisecond

	// lagGrace is how long an idle node trusts the leader's last word that there is nothing new.
	lagGrace = 3 * watchInterval

	// shortStreamPatience outlasts a deposed leader that does not know it yet.
	shortStreamPatience = 15 * time.Second
)

// Status is a node's view of the log.
type Status struct {
	Name string
	// Server is the address of the NATS server in use, or "" if there is none.
	Server string
	// Leader names the NATS server that leads the stream, or is "" if none with a quorum answers.
	Leader string
	// Lag is how long ago this node last knew that it had everything. It grows without a quorum.
	Lag time.Duration
	// Behind counts the messages known to be unapplied.
	Behind uint64
	// First and Last are the stream's sequences, as last seen.
	First, Last uint64
	// Snapshot is the position of the newest that KeepSnapshots has seen, or 0.
	Snapshot wal.Position
}

// progress is how far the stream and this node have come.
type progress struct {
	next     uint64       // the first message not applied
	position wal.Position // of the last record applied
	advanced time.Time    // when the reader last got anywhere

	first, last    uint64
	server, leader string
	archived       wal.Position

	complete time.Time // everything stored by then is applied
	goal     uint64    // applying this message moves complete to goalTime; 0 if there is none
	goalTime time.Time
}

func (p progress) behind() uint64 {
	return max(p.last+1, p.next) - p.next
}

// observe takes in the leader's answer to a question put at the time asked.
func (p *progress) observe(info *natsjs.StreamInfo, asked time.Time) {
	p.first = info.State.FirstSeq
	p.last = max(p.last, info.State.LastSeq)
	if info.Cluster != nil {
		p.leader = info.Cluster.Leader
	}
	if info.State.LastSeq < p.next {
		p.complete = asked
	} else if p.goal == 0 {
		p.goal, p.goalTime = info.State.LastSeq, asked
	}
}

func (p *progress) advance(position wal.Position) {
	if p.next == p.goal {
		p.goal, p.complete = 0, p.goalTime
	}
	p.last = max(p.last, p.next)
	p.next++
	p.position = position
	p.advanced = time.Now()
}

// Status returns at once.
func (l *Log[T]) Status() Status {
	p := l.currentProgress()
	lag := time.Since(p.complete)
	if p.behind() == 0 && lag < lagGrace {
		lag = 0
	}
	return Status{
		Name:     l.cluster.options.Name,
		Server:   p.server,
		Leader:   p.leader,
		Lag:      lag,
		Behind:   p.behind(),
		First:    p.first,
		Last:     p.last,
		Snapshot: p.archived,
	}
}

func (l *Log[T]) currentProgress() progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.progress
}

// watch keeps asking the leader where the stream ends, and whether it is still the same stream.
func (l *Log[T]) watch() {
	var shortSince time.Time
	for pause(l.ctx, watchInterval) {
		head := l.head()
		applied := head.sequence
		asked := time.Now()
		info, err := l.cluster.logInfo(l.ctx, l.id)
		server := l.cluster.conn.ConnectedAddr()
		l.mu.Lock()
		if err != nil || suggestsLoss(info, head, l.progress.leader) {
			l.doubts++
		}
		l.progress.server, l.progress.leader = server, ""
		switch {
		case isPermanent(err):
			l.stopLocked(err)
		case err != nil:
			shortSince = time.Time{}
		case info.State.LastSeq >= applied:
			shortSince = time.Time{}
			l.progress.observe(info, asked)
		case shortSince.IsZero():
			shortSince = asked
		case asked.Sub(shortSince) > shortStreamPatience || info.Config.Replicas == 1:
			l.stopLocked(lostMessages(info.State.LastSeq, applied))
		}
		l.mu.Unlock()
		if err == nil {
			l.audit(info.Config)
		}
	}
}

// suggestsLoss reports whether the stream may have lost a node's last message since it had the given leader.
func suggestsLoss(info *natsjs.StreamInfo, head point, leader string) bool {
	state := info.State
	if state.LastSeq == head.sequence && state.Msgs > 0 && head.mark != (mark{}) && state.LastTime.UnixNano() != head.mark.stamp() {
		return true
	}
	return state.LastSeq < head.sequence || info.Cluster != nil && info.Cluster.Leader != leader
}
