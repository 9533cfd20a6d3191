package sqlish

// Expr is a node of an expression: a pointer to one of the types that embed
// [Position]. Brackets leave no node. An absent expression is nil.
type Expr interface {
	// Pos is the offset that an error about the node should point at: its
	// operator if it has one, and otherwise its start.
	Pos() int
	expr()
}

// Position places an expression in the parsed text.
type Position struct{ Offset int }

// Pos returns the offset.
func (p Position) Pos() int { return p.Offset }

func (Position) expr() {}

// LiteralKind tells literals apart.
type LiteralKind uint8

// The kinds of literal, and what [Literal.Text] holds for each.
const (
	NullLiteral    LiteralKind = iota // ""
	BoolLiteral                       // "true" or "false"
	IntegerLiteral                    // decimal digits, perhaps after "-"; may overflow int64
	FloatLiteral                      // has a point or an exponent; fit for strconv.ParseFloat
	StringLiteral                     // the value, with quotes and escapes resolved
)

// Literal is a constant. A minus before a number is part of the number. An
// unquoted duration such as 90s is the string "90s".
type Literal struct {
	Position
	Kind LiteralKind
	Text string
}

// Param is $n.
type Param struct {
	Position
	Number int // from 1 to MaxParam
}

// ColumnRef is a name in an expression: a column or, as an argument, a signal.
type ColumnRef struct {
	Position
	Schema string // "public" in public.t.n, else empty
	Table  string // "excluded" in excluded.n, else empty
	Name   string
}

// Star is * or t.*. It occurs only as a whole [Target], and in count(*).
type Star struct {
	Position
	Table string
}

// Default is the word DEFAULT. It occurs only as a whole value of an INSERT
// row or of an [Assignment].
type Default struct{ Position }

// Operator is an operator as PostgreSQL spells it.
type Operator string

// The commonest operators. Any other is passed on as it is written, but for
// ~~ and its kin, which read as [Like] unless they are [Quantified].
const (
	OpAdd         Operator = "+"
	OpSub         Operator = "-"
	OpMul         Operator = "*"
	OpDiv         Operator = "/"
	OpMod         Operator = "%"
	OpPow         Operator = "^"
	OpConcat      Operator = "||"
	OpEq          Operator = "="
	OpNe          Operator = "<>" // also written !=
	OpLt          Operator = "<"
	OpLe          Operator = "<="
	OpGt          Operator = ">"
	OpGe          Operator = ">="
	OpContains    Operator = "@>"
	OpContainedBy Operator = "<@"
	OpOverlaps    Operator = "&&"
	OpAnd         Operator = "AND"
	OpOr          Operator = "OR"
	OpNot         Operator = "NOT"
)

// Unary is an operator, such as OpSub or OpNot, before an operand.
type Unary struct {
	Position
	Op      Operator
	Operand Expr
}

// Binary is any operator but OpAnd, OpOr and OpNot between two operands.
type Binary struct {
	Position
	Op          Operator
	Left, Right Expr
}

// Logical is OpAnd or OpOr over two or more operands.
type Logical struct {
	Position
	Op       Operator
	Operands []Expr
}

// Is is "Operand IS [NOT] NULL | TRUE | FALSE". IS UNKNOWN reads as IS NULL.
type Is struct {
	Position
	Operand Expr
	Not     bool
	Test    IsTest
}

// IsTest is what an [Is] tests for.
type IsTest uint8

// The tests.
const (
	IsNull IsTest = iota
	IsTrue
	IsFalse
)

// Distinct is "Left IS [NOT] DISTINCT FROM Right".
type Distinct struct {
	Position
	Left, Right Expr
	Not         bool
}

// In is "Operand [NOT] IN (List)". The list is never empty.
type In struct {
	Position
	Operand Expr
	Not     bool
	List    []Expr
}

// Quantified is "Left Op ANY (Array)" or "Left Op ALL (Array)". LIKE is the
// operator ~~ here, and "Left [NOT] IN (query)" is = ANY or <> ALL.
type Quantified struct {
	Position
	Op    Operator
	All   bool
	Left  Expr
	Array Expr
}

// Between is "Operand [NOT] BETWEEN [SYMMETRIC] Low AND High".
type Between struct {
	Position
	Operand   Expr
	Not       bool
	Low, High Expr
	Symmetric bool
}

// Like is "Operand [NOT] LIKE | ILIKE Pattern [ESCAPE Escape]".
type Like struct {
	Position
	Operand    Expr
	Not        bool
	IgnoreCase bool
	Pattern    Expr
	Escape     Expr
}

// Case is "CASE [Operand] WHEN … THEN … [ELSE Else] END".
type Case struct {
	Position
	Operand Expr
	Whens   []When
	Else    Expr
}

// When is one branch of a [Case].
type When struct{ Condition, Result Expr }

// Call is a function call, without any pg_catalog prefix. CURRENT_TIMESTAMP
// reads as now(), LOCALTIMESTAMP as now()::timestamp and CURRENT_DATE as
// now()::date. The bare word ALL as an argument is the string "all". SQL's
// special syntax reads as PostgreSQL's functions: AT TIME ZONE is timezone,
// TRIM is btrim, and x SIMILAR TO p is x ~ similar_to_escape(p).
type Call struct {
	Position
	Name string
	Args []Expr
}

// Cast is x::type, CAST(x AS type), or a typed literal such as date '…'. The
// unit of interval '1' day is moved into the string, as "1 day".
type Cast struct {
	Position
	Operand Expr
	Type    Type
}

// Array is ARRAY[…], which may be empty.
type Array struct {
	Position
	Elements []Expr
}

// Subscript is Operand[Index], or the slice Operand[Index:Last]. An end that
// is left out of a slice reads as the least or the greatest integer.
type Subscript struct {
	Position
	Operand, Index, Last Expr
}

// Row is (a, b, …) or ROW(a, …).
type Row struct {
	Position
	Fields []Expr
}

// Nested is a SELECT, RETRIEVE or SEARCH in an expression.
type Nested struct {
	Position
	Kind  NestedKind
	Query Statement
	// Number is its place in [Span.Nested].
	Number int
	// Table and Alias are those of the statement whose expression it is in.
	Table Relation
	Alias Name
}

// NestedKind says what a [Nested] query stands for.
type NestedKind uint8

// The kinds.
const (
	NestedValue  NestedKind = iota // its one value
	NestedList                     // an array of its values: after IN, ANY, ALL or ARRAY
	NestedRows                     // the same, but compared with a [Row]
	NestedExists                   // whether it has a row
)

// Type is a type as it was written.
type Type struct {
	// Name is the name in PostgreSQL's catalogue, whatever the spelling: bool,
	// int2, int4, int8, float4, float8, numeric, text, varchar, bpchar, date,
	// time, timetz, timestamp, timestamptz or interval. Any other name (uuid,
	// jsonb, vector, serial, a misspelling) is passed on as it is.
	Name      string
	Modifiers []int // the 10 and 2 of numeric(10,2)
	Array     bool
	Offset    int
}
