package rank

import (
	"time"

	"github.com/tidal-pg/tidal-pg/engine/internal/memory"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
)

// The bounds of a page.
const (
	DefaultLimit = 20
	MaxLimit     = 10_000
)

// Request holds the values of one execution of a plan.
type Request struct {
	Args []schema.Value
	Zone *time.Location
	// Text is what a SEARCH looks for.
	Text string
	// Vector is what a SEARCH looks near. NULL matches nothing.
	Vector schema.Value
	// EfSearch trades the speed of a vector search for its recall; zero is the default.
	EfSearch int
	// SimilarTo is a key, in the key's type.
	SimilarTo schema.Value
	// User is empty for none.
	User string
	// Exclude lists keys, in the key's type.
	Exclude []schema.Value
	At      schema.Time
	HasAt   bool
	// After is a cursor, or empty for the first page.
	After string
	Limit int
	// Session counts only with HasSession.
	Session    int64
	HasSession bool
	// MinLevel is the best level that the request may get.
	MinLevel load.Level
	// LatencyTarget stands in for the database's, unless it is zero. A negative one is none.
	LatencyTarget time.Duration
	// Explain asks for [Result.Stages] instead of rows.
	Explain bool
	// Analyze asks for the rows, and for the stages with their counts and times.
	Analyze bool
	// Account pays for the memory of the run and of its result. With nil, a database opens one for the run.
	Account *memory.Account
}

// Result is a page. A caller may pass the same Result again to reuse its memory; values taken from it stay good.
type Result struct {
	// Values holds the rows one after another.
	Values   []schema.Value
	Rows     int
	Warnings []string
	Level    load.Level
	// Waited is the time that the request spent waiting for its turn.
	Waited time.Duration
	Stages []Stage
	// Scored is the number of rows that were scored.
	Scored int
}

func (r *Result) warn(message string) { r.Warnings = append(r.Warnings, message) }

// Conditions are what the server, rather than the client, decides about a run.
type Conditions struct {
	Now   schema.Time
	Level load.Level
	Pacer Pacer
	// Account pays for the run. Nil has no limit.
	Account *memory.Account
	// Patient is for the engine, which starts a run again if a standing order asks it to.
	Patient bool
	// Session is the one that the request names, or nil.
	Session *sessions.Session
	// User is that of the request or of its session.
	User string
}
