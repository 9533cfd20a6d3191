package sqlish

// CreateSignal is CREATE SIGNAL.
type CreateSignal struct {
	Span
	IfNotExists bool
	Name        Name
	Table       Relation
	HalfLives   []Expr // any number of them; nil if Permanent
	Permanent   bool
	Value       Expr
	Deduplicate bool
	// Once is ONCE PER USER, and Every its period.
	Once    bool
	Every   Expr
	SeenFor Expr
}

// DropSignal is DROP SIGNAL.
type DropSignal struct {
	Span
	IfExists bool
	Name     Name
	Table    Relation
	Cascade  bool
}

// Signal is SIGNAL, which records one event.
type Signal struct {
	Span
	Name    Expr // a bare name is given as a string literal
	Table   Relation
	Item    Expr // never nil
	User    Expr
	Session Expr
	Weight  Expr
	At      Expr
	Event   Expr
}

// Rank is RETRIEVE or SEARCH.
type Rank struct {
	Span
	Search    bool
	Table     Relation
	SimilarTo Expr // RETRIEVE only
	Query     Expr // SEARCH only, which has Query, Vector or both
	Vector    Expr
	User      Expr
	Session   Expr
	Profile   Expr // a bare name is given as a string literal; never with OrderBy
	OrderBy   []SortKey
	Where     Expr
	// Exclude is an array of keys. EXCLUDE (a, b) is given as ARRAY[a, b], so
	// the lone element of EXCLUDE (x) may itself prove to be an array: JDBC
	// puts brackets round every value.
	Exclude   Expr
	Diversity *Diversity
	Explore   Expr
	At        Expr
	After     Expr
	Limit     Expr
	Returning []Target
}

// SortKey is one key of an ORDER BY.
type SortKey struct {
	Expr       Expr
	Descending bool // the word DESC was written
	NullsFirst bool // the words NULLS FIRST were written
}

// Diversity is a DIVERSITY clause. DIVERSITY NONE has no caps.
type Diversity struct {
	Caps  []Cap
	Relax bool
}

// Cap is "Count [PERCENT] PER Column".
type Cap struct {
	Count   Expr
	Percent bool
	Column  Name
}

// CreateProfile is CREATE PROFILE.
type CreateProfile struct {
	Span
	OrReplace bool
	Name      Name
	Table     Relation
	Body      *ProfileBody
}

// ProfileBody is the part of CREATE PROFILE after "ON table". It holds no $n.
type ProfileBody struct {
	Text       string // what ParseProfileBody takes
	Offset     int
	Candidates []CandidateSource
	Where      Expr
	OrderBy    []SortKey // never empty
	Diversity  *Diversity
	Explore    Expr
}

// SourceKind tells candidate sources apart.
type SourceKind uint8

// The sources of CANDIDATES.
const (
	SourceTop SourceKind = iota
	SourceNearest
	SourceCoEngaged
	SourceFollowed
)

// CandidateSource is one entry of CANDIDATES.
type CandidateSource struct {
	Kind   SourceKind
	Top    Expr // of TOP expr
	Offset int
}

// DropProfile is DROP PROFILE.
type DropProfile struct {
	Span
	IfExists bool
	Name     Name
	Table    Relation
}

// CreatePolicy is CREATE SESSION POLICY.
type CreatePolicy struct {
	Span
	OrReplace   bool
	Name        Name
	Allow       []Name
	Deny        []Name
	MaxDuration Expr
	MaxSignals  Expr
	Rate, Burst Expr // both or neither
}

// DropPolicy is DROP SESSION POLICY.
type DropPolicy struct {
	Span
	IfExists bool
	Name     Name
}

// StartSession is START SESSION.
type StartSession struct {
	Span
	Agent  Expr // never nil
	User   Expr
	Policy Expr // a bare name is given as a string literal
}

// CloseSession is CLOSE SESSION.
type CloseSession struct {
	Span
	ID Expr
}

// ShowSession is SHOW SESSION.
type ShowSession struct {
	Span
	ID Expr
}

// ForgetUser is FORGET USER.
type ForgetUser struct {
	Span
	User Expr
}
