package sqlish

// Statement is a pointer to one of the types that embed [Span].
type Statement interface {
	Source() Span
	span() *Span
}

// Span is the source of a statement.
type Span struct {
	Text   string // from its first token to its last, without the semicolon
	Offset int
	Params int // the highest $n in it, or 0

	nested *[]*Nested // a pointer, so that spans can be compared
}

// Nested returns the queries in the expressions of a whole statement, or of
// the one that PREPARE wraps. Each comes after those that are within it.
func (s Span) Nested() []*Nested {
	if s.nested == nil {
		return nil
	}
	return *s.nested
}

// Source returns the span.
func (s *Span) Source() Span { return *s }

func (s *Span) span() *Span { return s }

// Name is an identifier, folded to lower case unless it was quoted, and cut
// to 63 bytes. Text is empty only where an optional name is absent.
type Name struct {
	Text   string
	Offset int
}

// Relation names a table (t, public.t) or one of its companions (t.events).
// The "public" of public.t.events is dropped.
type Relation struct {
	Schema string // empty if the name has one part
	Name   string
	Offset int
}

// Option is one entry of an option list of CREATE TABLE, COPY or EXPLAIN.
type Option struct {
	Name Name
	// Value is the text of a string, number or word, or "*". A word is folded
	// to lower case.
	Value    string
	HasValue bool   // false for a bare HEADER, and when Columns is set
	Columns  []Name // the list of FORCE_NULL (a, b)
	Offset   int    // of the value, or of the name if there is none
}

// Target is one entry of a RETURNING list.
type Target struct {
	Expr  Expr
	Alias Name
}

// CreateTable is CREATE TABLE.
type CreateTable struct {
	Span
	IfNotExists bool
	Table       Relation
	Columns     []ColumnDef
	// PrimaryKeys has the column of each table-level PRIMARY KEY (column).
	PrimaryKeys []Name
	// Uniques has the columns of each table-level UNIQUE (columns).
	Uniques [][]Name
	Options []Option
}

// ColumnDef defines a column.
type ColumnDef struct {
	Name       Name
	Type       Type
	PrimaryKey bool
	NotNull    bool
	Default    Expr
	Searchable bool
	Weight     Expr // of SEARCHABLE WEIGHT w
	Creator    bool
	Created    bool
	Unique     bool
	Identity   *Identity
}

// Identity is GENERATED … AS IDENTITY.
type Identity struct {
	Always bool
	// Options are those of its sequence that say anything, by their first word: start, increment, minvalue, maxvalue.
	Options []Option
}

// CreateIndex is CREATE INDEX.
type CreateIndex struct {
	Span
	Unique bool
	Table  Relation
	// Columns has an empty name for each entry that is an expression.
	Columns []Name
}

// DropIndex is DROP INDEX.
type DropIndex struct {
	Span
	Indexes []Relation
}

// Comment is COMMENT ON TABLE or COLUMN.
type Comment struct {
	Span
	Table  Relation
	Column Name
}

// SetConstraints is SET CONSTRAINTS ALL.
type SetConstraints struct{ Span }

// DropTable is DROP TABLE.
type DropTable struct {
	Span
	IfExists bool
	Tables   []Relation
	Cascade  bool
}

// Insert is INSERT.
type Insert struct {
	Span
	Table   Relation
	Alias   Name
	Columns []Name // nil without a column list
	// Rows all have the same length. DEFAULT VALUES is one row of no values.
	Rows       [][]Expr
	Query      *Select // stands in for Rows in INSERT … SELECT
	OnConflict *OnConflict
	Returning  []Target
	// Overriding is "system" or "user" after OVERRIDING, or empty.
	Overriding string
}

// OnConflict is the ON CONFLICT clause of an [Insert].
type OnConflict struct {
	Offset     int
	Columns    []Name       // of ON CONFLICT (columns)
	Constraint Name         // of ON CONFLICT ON CONSTRAINT name
	Set        []Assignment // nil for DO NOTHING
	Where      Expr
}

// Assignment is "column = value". SET (a, b) = (1, 2) gives two.
type Assignment struct {
	Column Name
	Value  Expr
}

// Update is UPDATE.
type Update struct {
	Span
	Table     Relation
	Alias     Name
	Set       []Assignment
	Where     Expr
	Returning []Target
}

// Delete is DELETE.
type Delete struct {
	Span
	Table     Relation
	Alias     Name
	Where     Expr
	Returning []Target
}

// Copy is COPY … FROM STDIN or COPY … TO STDOUT.
type Copy struct {
	Span
	Table   Relation // zero when Query is set
	Columns []Name
	Query   Statement // of COPY (query) TO STDOUT: a *Rank or a *Select
	From    bool
	// Options are unchecked, and may repeat. The old unbracketed forms are
	// given as the bracketed ones: CSV as format "csv", BINARY as format
	// "binary", FORCE NOT NULL a as force_not_null (a).
	Options []Option
}

// Select is a statement that starts with SELECT, WITH, VALUES, TABLE or a
// bracket. Only its end and the rankings in it have been found.
type Select struct {
	Span
	Rankings []Subquery
	// Path is for the relations in its text. It is nil unless [Qualify] made the statement.
	Path *SearchPath
	// Part is set within another statement, whose parameters it shares.
	Part bool
}

// Subquery is a RETRIEVE or SEARCH in brackets within a [Select].
type Subquery struct {
	Rank *Rank
	// IsValue is set where it stands for values, as after IN, ANY or an
	// operator, and not for a relation.
	IsValue bool
}

// CreateView is CREATE VIEW.
type CreateView struct {
	Span
	OrReplace bool
	Name      Relation
	Query     *Rank
}

// DropView is DROP VIEW.
type DropView struct {
	Span
	IfExists bool
	Views    []Relation
}

// Explain is EXPLAIN.
type Explain struct {
	Span
	Analyze   bool
	Options   []Option // all but ANALYZE, unchecked
	Statement Statement
}
