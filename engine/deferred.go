package engine

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/table"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxDeferred bounds the changes that wait for one commit, since each statement plans them all again.
const maxDeferred = 10_000

// deferred holds the changes of the schema that wait for a transaction's commit. Nothing of them is logged until then,
// so an error, a rollback or a crash has nothing to undo.
//
// Making a drop at once and keeping the table aside would spare the private catalog, but someone would have to find
// and restore such tables after a crash, and in a cluster could not tell them from another node's.
type deferred struct {
	changes []deferredChange

	// catalog is the committed one with the changes made, or nil if it must be planned again.
	catalog, committed *schema.Catalog
	// unready has the tables of that catalog whose stored data does not suit their definitions.
	unready []*schema.Table
	hide    []func()
}

type deferredChange struct {
	*ddl.Change
	// late is set if it comes after the writes, and made once it no longer waits.
	late, made bool
}

func (d *deferred) waiting() (c ddl.Commit) {
	for _, change := range d.changes {
		switch {
		case change.made:
		case change.late:
			c.After = append(c.After, change.Change)
		default:
			c.Before = append(c.Before, change.Change)
			if change.Action == ddl.DropTable {
				c.After = slices.DeleteFunc(c.After, func(late *ddl.Change) bool { return late.TableID == change.TableID })
			}
		}
	}
	return c
}

func (d *deferred) has(test func(deferredChange) bool) bool {
	return slices.ContainsFunc(d.changes, func(c deferredChange) bool { return !c.made && test(c) })
}

// forgetCatalog must follow each change of d.changes.
func (d *deferred) forgetCatalog() {
	for _, hide := range d.hide {
		hide()
	}
	*d = deferred{changes: d.changes}
}

// Defers reports whether a change of the schema waits for the commit.
func (tx *Tx) Defers() bool { return tx.deferred.has(func(deferredChange) bool { return true }) }

// Catalog returns the schema as the transaction sees it. A table that only it has is empty but for its own writes.
// Pass a table to [Tx.Ready] before using it.
func (tx *Tx) Catalog() *schema.Catalog {
	committed, d := tx.db.Catalog(), &tx.deferred
	if len(d.changes) == 0 {
		return committed
	}
	if d.committed != committed {
		d.forgetCatalog()
		d.committed, d.catalog = committed, tx.plan(committed)
	}
	return d.catalog
}

// plan returns the committed catalog itself if another connection has spoilt the changes, which the commit will say.
func (tx *Tx) plan(committed *schema.Catalog) *schema.Catalog {
	d, waiting := &tx.deferred, tx.deferred.waiting()
	between, _, err := ddl.Plan(committed, waiting.Before)
	if err != nil {
		return committed
	}
	final, _, err := ddl.Plan(between, waiting.After)
	if err != nil {
		return committed
	}
	for _, def := range final.Tables {
		base := committed.TableByID(def.ID)
		switch {
		case base == def:
			continue
		case base == nil && !table.Alike(between.TableByID(def.ID), def), base != nil && !table.Alike(base, def):
			base, d.unready = nil, append(d.unready, def)
		}
		d.hide = append(d.hide, tx.db.state.Show(def, base))
	}
	return final
}

// Ready must come before a table of [Tx.Catalog] is read or written. If changes wait for the commit that its data does
// not suit yet, it makes all of that table's changes now, for good, and returns [ErrSchemaChanged].
func (tx *Tx) Ready(ctx context.Context, t *schema.Table) error {
	if !slices.Contains(tx.deferred.unready, t) {
		return nil
	}
	var changes []*ddl.Change
	for _, c := range tx.deferred.changes {
		if c.TableID == t.ID && !c.made {
			changes = append(changes, c.Change)
		}
	}
	staged := tx.staged(t)
	if _, _, err := ddl.Plan(tx.db.Catalog(), changes); err != nil || staged != nil && staged.changesRows() && staged.def.Layout != t.Layout {
		return schema.Errorf(schema.Unsupported, `cannot use "%s" until this transaction's change of its columns is committed`, t.Name).
			WithHint("COMMIT first, or alter the table before writing to it.")
	}
	if _, err := tx.db.changeSchema(ctx, changes); err != nil {
		return err
	}
	for i := range tx.deferred.changes {
		c := &tx.deferred.changes[i]
		c.made = c.made || c.TableID == t.ID
	}
	tx.deferred.forgetCatalog()
	return ErrSchemaChanged
}

// Define makes the changes that define collects, all or none, and calls it again if another connection's come first.
//
// They take effect at once, unless they wait for the commit. They do if they drop something,
// if they build on a change that waits, or if they alter the columns of rows that the transaction has written. With
// alone, the caller promises that the transaction holds and will hold nothing else, so that nothing need wait.
func (tx *Tx) Define(ctx context.Context, alone bool, define func(*Definer) error) (err error) {
	for {
		committed, seen := tx.db.Catalog(), tx.Catalog()
		d := Definer{db: tx.db, catalog: seen}
		if err = define(&d); err == nil && len(d.changes) > 0 {
			changes := revising(seen, d.changes)
			if !alone && tx.mustDefer(changes) {
				return tx.postpone(ctx, changes)
			}
			_, err = tx.db.changeSchema(ctx, changes)
		}
		if err == nil || ctx.Err() != nil || schema.IsKind(err, schema.OutcomeUnknown) || tx.db.Catalog() == committed {
			return err
		}
	}
}

// revising puts before the changes what makes sure that each table is still as they found it.
func revising(seen *schema.Catalog, changes []*ddl.Change) (all []*ddl.Change) {
	for _, c := range changes {
		t := seen.TableByID(c.TableID)
		switch {
		case t == nil: // one that they make, which has no id yet
			c.TableID = 0
		case c.Action != ddl.DropTable && !slices.ContainsFunc(all, func(c *ddl.Change) bool { return c.TableID == t.ID }):
			all = append(all, &ddl.Change{Action: ddl.Revise, Table: t.Name, TableID: t.ID, Revision: t.Revision})
		}
	}
	return append(all, changes...)
}

func (tx *Tx) mustDefer(changes []*ddl.Change) bool {
	for _, c := range changes {
		staged := tx.stagedByID(c.TableID)
		if c.Action.Drops() || c.Action == ddl.AlterColumn && staged != nil && staged.changesRows() ||
			tx.deferred.has(func(waiting deferredChange) bool {
				return c.TableID != 0 && waiting.TableID == c.TableID || c.View != nil && waiting.Action.Drops()
			}) {
			return true
		}
	}
	_, _, err := ddl.Plan(tx.db.Catalog(), changes) // which fails if they need a name or a table that is not committed
	return err != nil && tx.Defers()
}

// postpone reserves an id for whatever the changes make, so that the writes after them can name it.
func (tx *Tx) postpone(ctx context.Context, changes []*ddl.Change) (err error) {
	d := &tx.deferred
	if len(d.changes)+len(changes) > maxDeferred {
		return schema.Errorf(schema.LimitExceeded, "at most %d changes of the schema can wait for one commit", maxDeferred).
			WithHint("Send them in several transactions.")
	}
	for _, c := range changes {
		if c.Action.TakesID() && err == nil {
			c.ID, err = tx.db.changeSchema(ctx, []*ddl.Change{{Action: ddl.Reserve}})
		}
	}
	if err != nil {
		return err
	}
	for _, c := range changes {
		d.changes = append(d.changes, deferredChange{Change: c, late: c.Action.OfColumns() && tx.followsWrites(c)})
	}
	d.forgetCatalog()
	return nil
}

func (tx *Tx) hasLateChanges(table uint32) bool {
	return tx.deferred.has(func(c deferredChange) bool { return c.late && c.TableID == table })
}

// followsWrites reports whether a change of a column must come after the writes, since it has rows to convert.
func (tx *Tx) followsWrites(c *ddl.Change) bool {
	staged := tx.stagedByID(c.TableID)
	return tx.db.Catalog().TableByID(c.TableID) != nil || tx.hasLateChanges(c.TableID) ||
		staged != nil && staged.changesRows() && c.Action != ddl.AddColumn
}
