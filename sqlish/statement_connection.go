package sqlish

// Set changes a setting. The special forms are given under the setting's own
// name: SET TIME ZONE as timezone, SET NAMES as client_encoding, SET SCHEMA as
// search_path and SET SESSION AUTHORIZATION DEFAULT as session_authorization.
type Set struct {
	Span
	Local  bool
	Name   Name     // in lower case even if quoted; may hold dots
	Values []string // nil for DEFAULT
}

// SetTransaction is SET TRANSACTION or, with Session, SET SESSION
// CHARACTERISTICS AS TRANSACTION.
type SetTransaction struct {
	Span
	Session bool
	Modes   TransactionModes
}

// TransactionModes are the modes of BEGIN and SET TRANSACTION. DEFERRABLE is
// accepted and dropped.
type TransactionModes struct {
	// Isolation is empty, "read uncommitted", "read committed",
	// "repeatable read" or "serializable".
	Isolation string
	ReadOnly  bool
	ReadWrite bool // never with ReadOnly: the last one written counts
}

// Show is SHOW of a setting, or SHOW ALL. SHOW TIME ZONE is given as timezone
// and SHOW TRANSACTION ISOLATION LEVEL as transaction_isolation.
type Show struct {
	Span
	All  bool
	Name Name // as in Set
}

// Listing is what a [ShowList] lists.
type Listing string

// The listings.
const (
	ListTables         Listing = "tables"
	ListSignals        Listing = "signals"
	ListProfiles       Listing = "profiles"
	ListPolicies       Listing = "policies"
	ListSessions       Listing = "sessions"
	ListRoles          Listing = "roles"
	ListViews          Listing = "views"
	ListLoad           Listing = "load"
	ListCluster        Listing = "cluster"
	ListDigest         Listing = "digest"
	ListActivity       Listing = "activity"
	ListStatements     Listing = "statements"
	ListStandingOrders Listing = "standing_orders"
)

// ShowList is SHOW TABLES, SHOW SIGNALS and their like.
type ShowList struct {
	Span
	What  Listing
	Table *Relation // of SHOW SIGNALS | PROFILES ON table
}

// Reset is RESET.
type Reset struct {
	Span
	All  bool
	Name Name // as in Set
}

// Discard is DISCARD.
type Discard struct {
	Span
	What string // "ALL", "PLANS", "TEMP" or "SEQUENCES", as in the command tag
}

// Prepare is PREPARE. Its own span counts no parameters; its statement's does.
type Prepare struct {
	Span
	Name      Name
	Types     []Type
	Statement Statement
}

// Execute is EXECUTE.
type Execute struct {
	Span
	Name Name
	Args []Expr
}

// Deallocate is DEALLOCATE.
type Deallocate struct {
	Span
	All  bool
	Name Name
}

// CloseAll is CLOSE ALL.
type CloseAll struct{ Span }

// Unlisten is UNLISTEN, of one channel or of all.
type Unlisten struct{ Span }

// Checkpoint is CHECKPOINT.
type Checkpoint struct{ Span }

// Backup is BACKUP TO STDOUT.
type Backup struct{ Span }

// Begin is BEGIN or, with Start, START TRANSACTION.
type Begin struct {
	Span
	Start bool
	Modes TransactionModes
}

// Commit is COMMIT or END.
type Commit struct{ Span }

// Rollback is ROLLBACK or ABORT.
type Rollback struct{ Span }

// Savepoint is SAVEPOINT.
type Savepoint struct {
	Span
	Name Name
}

// Release is RELEASE SAVEPOINT.
type Release struct {
	Span
	Name Name
}

// RollbackTo is ROLLBACK TO SAVEPOINT.
type RollbackTo struct {
	Span
	Name Name
}
