package rights

import (
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// Of returns the access that a statement needs. Whatever is not listed is for admins alone.
func Of(tree sqlish.Statement) schema.Access {
	switch tree := tree.(type) {
	case nil, *sqlish.Begin, *sqlish.Commit, *sqlish.Rollback, *sqlish.Savepoint, *sqlish.Release, *sqlish.RollbackTo,
		*sqlish.Set, *sqlish.SetTransaction, *sqlish.Reset, *sqlish.Show, *sqlish.Discard, *sqlish.Deallocate,
		*sqlish.CloseAll, *sqlish.CloseCursor, *sqlish.Unlisten, *sqlish.SetConstraints:
		return schema.NoAccess
	case *sqlish.Prepare, *sqlish.Execute:
		return schema.NoAccess // the statement that they name has its own right
	case *sqlish.Fetch:
		return schema.NoAccess // the cursor has the right of its query
	case *sqlish.Declare:
		return Of(tree.Query)
	case *sqlish.AlterRole:
		return schema.NoAccess // anyone may change their own password, so it is checked when it runs
	case *sqlish.ShowList:
		if tree.What == sqlish.ListDigest {
			return schema.Admin // it holds up writes
		}
		return schema.Reader
	case *sqlish.Rank, *sqlish.Select, *sqlish.ShowSession:
		return schema.Reader
	case *sqlish.Explain:
		return max(schema.Reader, Of(tree.Statement))
	case *sqlish.Copy:
		if tree.From {
			return schema.Writer
		}
		return schema.Reader
	case *sqlish.Insert, *sqlish.Update, *sqlish.Delete, *sqlish.Signal, *sqlish.StartSession, *sqlish.CloseSession,
		*sqlish.ForgetUser:
		return schema.Writer
	default:
		return schema.Admin
	}
}
