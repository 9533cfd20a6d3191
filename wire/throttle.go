package wire

import (
	"context"
	"maps"
	"net/netip"
	"strings"
	"sync"
	"time"
)

const (
	// An address may fail freeFailures logins at once, and then one in each failureInterval.
	freeFailures    = 5
	failureInterval = 250 * time.Millisecond
	// maxLines and maxRegulars bound the throttle's memory.
	maxLines    = 4096
	maxRegulars = 4096
	// siteBits is the part of an IPv6 address that one machine cannot vary at will.
	siteBits = 64
)

// throttle slows the guessing of passwords.
//
// Delaying only the refusals would slow no one: a guesser would take silence for a refusal, hang up, and try again, on
// many connections at once. So logins from an address stand in one line, and each learns nothing until its turn, whether
// it is right or wrong. Only a failure holds up those behind it, so a pool with the right password passes all at once.
// A role that has logged in from an address has a line of its own there, which others' failures do not hold up.
type throttle struct {
	mu       sync.Mutex
	lines    map[caller]*line
	regulars map[caller]bool
	swept    time.Time
}

// caller is an address and the name that it claims. In the key of a line, the name is empty but for a regular.
type caller struct {
	address netip.Addr
	name    string
}

type line struct {
	turn    chan struct{} // full while a login is at the front
	members int           // guarded by the throttle's mutex
	// opens is when the next verdict may be given. It belongs to the login at the front.
	opens time.Time
}

// idleSince is when a line must have opened for all its failures to be forgiven by now.
func idleSince(now time.Time) time.Time { return now.Add(-freeFailures * failureInterval) }

// judge waits for the caller's turn, and then returns what verdict says.
func (t *throttle) judge(ctx context.Context, address netip.Addr, name string, verdict func() bool) (bool, error) {
	who := caller{address: siteOf(address), name: name}
	l := t.join(who)
	defer t.leave(l)
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	select {
	case <-time.After(time.Until(l.opens)):
	case <-ctx.Done():
		return false, ctx.Err()
	}
	if verdict() {
		t.remember(who)
		return true, nil
	}
	if earliest := idleSince(time.Now()); l.opens.Before(earliest) {
		l.opens = earliest
	}
	l.opens = l.opens.Add(failureInterval)
	return false, nil
}

func siteOf(address netip.Addr) netip.Addr {
	if address = address.Unmap(); address.Is6() {
		return netip.PrefixFrom(address, siteBits).Masked().Addr()
	}
	return address
}

func (t *throttle) join(who caller) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.regulars[who] {
		who.name = ""
	}
	if now := time.Now(); now.Sub(t.swept) > failureInterval {
		t.swept = now
		maps.DeleteFunc(t.lines, func(_ caller, l *line) bool { return l.members == 0 && l.opens.Before(idleSince(now)) })
	}
	if t.lines[who] == nil && who.name == "" && len(t.lines) >= maxLines {
		who = caller{} // the strangers for whom there is no room share a line
	}
	if t.lines == nil {
		t.lines = make(map[caller]*line)
	}
	if t.lines[who] == nil {
		t.lines[who] = &line{turn: make(chan struct{}, 1)}
	}
	t.lines[who].members++
	return t.lines[who]
}

func (t *throttle) leave(l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	l.members--
}

func (t *throttle) remember(who caller) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.regulars[who] {
		return
	}
	if t.regulars == nil || len(t.regulars) >= maxRegulars {
		t.regulars = make(map[caller]bool) // each is a regular again from its next login
	}
	who.name = strings.Clone(who.name)
	t.regulars[who] = true
}
