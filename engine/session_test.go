package engine_test

import (
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sessions"
)

func (f *fixture) startSession(policy sessions.Policy) int64 {
	f.Helper()
	policy.Name = "p"
	f.must(f.db.CreatePolicy(f.Context(), policy, true))
	s, err := f.db.StartSession(f.Context(), sessions.Start{Agent: "a", User: "u", Policy: "p"})
	f.must(err)
	return s.ID
}

func (f *fixture) session(id int64) sessions.Session {
	f.Helper()
	s, err := f.db.Session(id)
	f.must(err)
	return s
}

func viewIn(session int64) engine.Event {
	e := view(1)
	e.Session = session
	return e
}

func TestASessionThatEndsBeforeTheCommitRefusesIt(t *testing.T) {
	eachRestart(t, func(f *fixture, between func()) {
		f.insert(1)
		limited := f.startSession(sessions.Policy{MaxDuration: day, MaxSignals: new(int64(1))})
		closed := f.startSession(sessions.Policy{MaxDuration: day})
		expiring := f.startSession(sessions.Policy{MaxDuration: time.Minute})
		between()
		late := map[int64]*engine.Tx{limited: f.db.Begin(), closed: f.db.Begin(), expiring: f.db.Begin()}
		for id, tx := range late {
			f.stage(tx, viewIn(id))
			f.write(func(tx *engine.Tx) { f.stage(tx, viewIn(id)) })
		}
		_, err := f.db.CloseSession(f.Context(), closed)
		f.must(err)
		f.advance(time.Minute)
		f.wantRefusal(late[limited], schema.LimitExceeded)
		f.wantRefusal(late[closed], schema.WrongState)
		f.wantRefusal(late[expiring], schema.WrongState)
		_, err = f.db.CloseSession(f.Context(), limited)
		f.must(err)
		between()
		f.wantViews(map[int64]int64{1: 3})
		if s := f.session(limited); s.SignalsWritten != 1 || s.Rejections != 1 || !s.Closed || s.AutoClosed {
			f.Fatalf("session %+v", s)
		}
	})
}

func (f *fixture) awaitSwept(sessions uint64) {
	f.Helper()
	for deadline := time.Now().Add(time.Minute); f.db.Status().SweptSessions < sessions; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			f.Fatalf("never swept: %+v", f.db.Sessions())
		}
	}
}

func TestTheSweeperClosesWhatExpiredAndLaterForgetsIt(t *testing.T) {
	f := newFixture(t, func(o *engine.Options) { o.SweepInterval = day })
	first := f.startSession(sessions.Policy{MaxDuration: time.Hour})
	second := f.startSession(sessions.Policy{MaxDuration: 2 * time.Hour})
	f.must(f.db.Close())
	f.advance(90 * time.Minute)
	f.open()
	f.awaitSwept(1)
	if s := f.session(first); !s.AutoClosed || s.Duration(f.db.Now()) != time.Hour || f.session(second).Closed {
		t.Fatalf("after the restart: %+v", f.db.Sessions())
	}

	f.opts.SweepInterval = time.Millisecond
	f.cutPower()
	f.advance(7 * day)
	f.awaitSwept(1)
	if all := f.db.Sessions(); len(all) != 1 || !all[0].AutoClosed || f.db.Status().OpenSessions != 0 {
		t.Fatalf("a week later: %+v", all)
	}
}
