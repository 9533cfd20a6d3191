package sqlish

// AlterTable is ALTER TABLE.
type AlterTable struct {
	Span
	IfExists bool
	Table    Relation
	Actions  []TableAction
	// Add has those of the actions that add a column.
	Add []AddColumn
}

// AddColumn is one ADD COLUMN of an [AlterTable].
type AddColumn struct {
	IfNotExists bool
	Column      ColumnDef
}

// TableAction is one action of an [AlterTable].
type TableAction struct {
	Kind ActionKind
	// Column has the name of the column that it concerns, and whatever it gives that column.
	Column ColumnDef
	// Tolerant is IF EXISTS, or IF NOT EXISTS.
	Tolerant bool
	Cascade  bool
	NewName  Name
	Options  []Option
	Unique   []Name
}

// ActionKind tells the actions of ALTER TABLE apart.
type ActionKind uint8

// The actions. Those that set a part of a column are also the ones that drop it.
const (
	ActionAdd ActionKind = iota
	ActionDrop
	ActionRename
	ActionRenameTable
	ActionSetOptions
	ActionSetType
	ActionSetDefault
	ActionSetNotNull
	ActionSetSearchable
	ActionSetCreated
	ActionSetCreator
	ActionSetIdentity
	ActionAddUnique
)

// AlterSignal is ALTER SIGNAL.
type AlterSignal struct {
	Span
	// Clauses has the signal, its table and the clauses that are given.
	Clauses *CreateSignal
	NewName Name
}

// Truncate is TRUNCATE.
type Truncate struct {
	Span
	Tables          []Relation
	RestartIdentity bool
}
