package exec

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// Observer is told of each statement that is executed. Every connection calls it, on its own goroutine.
type Observer interface {
	ObserveStatement(Observation)
}

// Observation is how one statement went.
type Observation struct {
	Kind StatementKind
	// Level and Waited, the part of Took spent at the gate, are set if [StatementKind.Ranks].
	Level  load.Level
	Waited time.Duration
	Took   time.Duration
	// Err is what the client was told, or nil. It is valid during the call.
	Err error
}

// StatementKind groups statements for an [Observer]. EXECUTE has the kind of the statement that it runs.
type StatementKind uint8

// The kinds of statement.
const (
	KindOther StatementKind = iota
	KindRetrieve
	KindSearch
	// KindSignal is SIGNAL, or an INSERT of events.
	KindSignal
	// KindWrite is an INSERT, UPDATE or DELETE of rows.
	KindWrite
	KindCopy
	// KindCommit is COMMIT, or the end of a pipeline that left writes to commit.
	KindCommit
	// KindSession is START SESSION or CLOSE SESSION.
	KindSession
	KindSchema
	KindSelect

	// StatementKinds is the number of kinds.
	StatementKinds = int(KindSelect) + 1
)

var statementKindNames = [StatementKinds]string{
	"other", "retrieve", "search", "signal", "write", "copy", "commit", "session", "schema", "select",
}

func (k StatementKind) String() string { return statementKindNames[k] }

// Ranks reports whether statements of the kind pass the gate and have a level.
func (k StatementKind) Ranks() bool { return k == KindRetrieve || k == KindSearch }

// NewObserved is [New] with an observer, which may be nil.
func NewObserved(db *engine.DB, observer Observer) *Executor {
	x := New(db)
	x.observer = observer
	return x
}

func kindOf(tree sqlish.Statement, e effect) StatementKind {
	switch tree := tree.(type) {
	case *sqlish.Rank:
		if tree.Search {
			return KindSearch
		}
		return KindRetrieve
	case *sqlish.Select:
		return KindSelect
	case *sqlish.Declare:
		return kindOf(tree.Query, e)
	case *sqlish.Copy:
		return KindCopy
	case *sqlish.Commit:
		return KindCommit
	case *sqlish.StartSession, *sqlish.CloseSession:
		return KindSession
	}
	switch e {
	case writesSignals:
		return KindSignal
	case writesRows:
		return KindWrite
	case changesSchema:
		return KindSchema
	case touchesConnection, readsData:
	}
	return KindOther
}

func (s *Statement) kind() StatementKind {
	if s.plan == nil {
		return KindOther
	}
	return s.plan.kind
}
