package ddl

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/fault"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/relation"
)

// Alteration is a bound ALTER TABLE.
type Alteration struct {
	tree *sqlish.AlterTable
	// added has a column for each action that adds one.
	added []columnDraft
}

// BindAlteration binds ALTER TABLE.
func BindAlteration(tree *sqlish.AlterTable, params *expr.Params) (*Alteration, error) {
	a := &Alteration{tree: tree, added: make([]columnDraft, len(tree.Actions))}
	for i := range tree.Actions {
		if action := &tree.Actions[i]; action.Kind == sqlish.ActionAdd {
			var err error
			if a.added[i], err = bindColumn(&action.Column, params); err != nil {
				return nil, err
			}
		}
	}
	return a, nil
}

// AlterTable runs ALTER TABLE.
func (x *Runner) AlterTable(ctx context.Context, a *Alteration) error {
	return x.redefine(ctx, a.tree.Table, a.tree.IfExists, func(d *dependents) error {
		for i := range a.tree.Actions {
			action := &a.tree.Actions[i]
			if err := d.alter(ctx, action, &a.added[i]); err != nil {
				return fault.At(max(action.Column.Name.Offset, a.tree.Table.Offset), err)
			}
		}
		return nil
	})
}

func (d *dependents) alter(ctx context.Context, action *sqlish.TableAction, added *columnDraft) error {
	t, name := d.table(), action.Column.Name.Text
	switch action.Kind {
	case sqlish.ActionAdd:
		column, err := added.finish(d.Env)
		if err != nil {
			return err
		}
		return d.skipIf(action.Tolerant, schema.DuplicateColumn, d.AddColumn(ctx, t.Name, column))
	case sqlish.ActionSetOptions:
		options := *t
		if err := applyTableOptions(&options, action.Options); err != nil {
			return err
		}
		return d.Definer.AlterTable(ctx, t.Name, options)
	case sqlish.ActionRenameTable:
		options := *t
		options.Name = action.NewName.Text
		return d.follow(ctx, change{kind: "table", name: t.Name, newName: options.Name}, func() error {
			return d.Definer.AlterTable(ctx, t.Name, options)
		})
	case sqlish.ActionAddUnique:
		return checkIndex(relation.ItemsOf(t), action.Unique, true)
	case sqlish.ActionDrop, sqlish.ActionRename, sqlish.ActionSetType, sqlish.ActionSetDefault, sqlish.ActionSetNotNull,
		sqlish.ActionSetSearchable, sqlish.ActionSetCreated, sqlish.ActionSetCreator, sqlish.ActionSetIdentity: // of a column
	}
	position, err := t.Column(name)
	switch {
	case err != nil:
		return d.skipIf(action.Tolerant && action.Kind == sqlish.ActionDrop, schema.UndefinedColumn, err)
	case action.Kind == sqlish.ActionDrop:
		return d.follow(ctx, change{kind: "column", name: name, drops: true, cascade: action.Cascade}, func() error {
			return d.DropColumn(ctx, t.Name, name)
		})
	}
	column, err := d.altered(t.Columns[position], action)
	if err != nil {
		return err
	}
	return d.follow(ctx, change{kind: "column", name: name, newName: action.NewName.Text}, func() error {
		if other := t.Created(); column.Created && other >= 0 && other != position {
			former := t.Columns[other]
			former.Created = false
			if err := d.AlterColumn(ctx, t.Name, former.Name, former, nil); err != nil {
				return err
			}
		}
		return d.AlterColumn(ctx, t.Name, name, column, d.Env.Zone)
	})
}

// altered returns what an action makes of a column.
func (x *Runner) altered(c schema.Column, action *sqlish.TableAction) (_ schema.Column, err error) {
	switch action.Kind {
	case sqlish.ActionRename:
		if action.NewName.Text == c.Name {
			err = schema.Errorf(schema.DuplicateColumn, `column "%s" already exists`, c.Name)
		}
		c.Name = action.NewName.Text
	case sqlish.ActionSetType:
		return x.retyped(c, action.Column.Type)
	case sqlish.ActionSetDefault:
		if c.Generated.IsIdentity() {
			return c, schema.Errorf(schema.Syntax, `column "%s" is an identity column, and has no default to change`, c.Name)
		}
		old := c
		c, err = x.declared(old, action.Column)
		c.PrimaryKey, c.NotNull, c.Weight, c.Creator, c.Created = old.PrimaryKey, old.NotNull, old.Weight, old.Creator, old.Created
	case sqlish.ActionSetIdentity:
		return x.withIdentity(c, action)
	case sqlish.ActionSetSearchable:
		var searchable schema.Column
		searchable, err = x.declared(c, action.Column)
		c.Weight = searchable.Weight
	case sqlish.ActionSetNotNull:
		c.NotNull = action.Column.NotNull
	case sqlish.ActionSetCreated:
		c.Created = true
	case sqlish.ActionSetCreator:
		c.Creator = true
	case sqlish.ActionAdd, sqlish.ActionDrop, sqlish.ActionRenameTable, sqlish.ActionSetOptions, sqlish.ActionAddUnique: // alter has made these
	}
	return c, err
}

func (x *Runner) withIdentity(c schema.Column, action *sqlish.TableAction) (schema.Column, error) {
	switch adds := action.Column.Identity != nil; {
	case adds && (c.Generated != "" || len(c.Default) > 0):
		return c, schema.Errorf(schema.WrongState, `column "%s" already has a default or is an identity column`, c.Name)
	case !adds && !c.Generated.IsIdentity():
		return c, x.skipIf(action.Tolerant, schema.WrongState, schema.Errorf(schema.WrongState, `column "%s" is not an identity column`, c.Name))
	}
	declared, err := x.declared(c, action.Column)
	c.Generated, c.FirstKey = declared.Generated, declared.FirstKey
	return c, err
}

// declared returns the column that CREATE TABLE would make of some clauses, with the type of c.
func (x *Runner) declared(c schema.Column, clauses sqlish.ColumnDef) (schema.Column, error) {
	clauses.Type = sqlish.Type{Name: c.Type.Element().Info().Name, Array: c.Type.IsArray()}
	if c.Length > 0 {
		clauses.Type.Modifiers = []int{c.Length}
	}
	draft, err := bindColumn(&clauses, &expr.Params{Meter: x.Env.Meter})
	if err != nil {
		return c, err
	}
	return draft.finish(x.Env)
}

func (x *Runner) retyped(old schema.Column, written sqlish.Type) (c schema.Column, err error) {
	c = old
	if c.Type, c.Length, err = bind.ResolveType(written); err != nil || len(old.Default) == 0 {
		return c, err
	}
	fallback, err := schema.Cast(old.DefaultValue(0), c.Type, x.Env.Zone)
	if err == nil {
		fallback, err = c.Check(fallback)
	}
	if err != nil {
		return c, schema.Errorf(schema.TypeMismatch, `default for column "%s" cannot be cast automatically to type %s`, c.Name, c.TypeName()).
			WithHint("DROP DEFAULT first.")
	}
	c.Default = schema.AppendValue(nil, fallback)
	return c, nil
}

// AlterSignal runs ALTER SIGNAL.
func (x *Runner) AlterSignal(ctx context.Context, draft *SignalDraft) error {
	var old, next schema.Signal
	err := x.redefine(ctx, draft.tree.Table, false, func(d *dependents) error {
		t := d.table()
		position, err := t.Signal(draft.tree.Name.Text)
		if err != nil {
			return fault.At(draft.tree.Name.Offset, err)
		}
		old = t.Signals[position]
		if next, err = draft.finish(old, x.Env); err != nil {
			return err
		}
		return d.follow(ctx, change{kind: "signal", name: old.Name, newName: draft.NewName}, func() error {
			return d.Definer.AlterSignal(ctx, t.Name, old.Name, next)
		})
	})
	if err != nil {
		return err
	}
	for _, halfLife := range next.HalfLives {
		if !slices.Contains(old.HalfLives, halfLife) {
			x.Settings.Notice(schema.Errorf(schema.Internal,
				"the half-life of %s is exact for the events that are kept; older ones carry over their present worth", schema.FormatDuration(halfLife)))
		}
	}
	for _, policy := range x.DB.Policies() {
		if next.Name != old.Name && (slices.Contains(policy.Allow, old.Name) || slices.Contains(policy.Deny, old.Name)) {
			x.Settings.Warn(schema.Errorf(schema.Internal, `session policy "%s" still names the signal "%s"`, policy.Name, old.Name).
				WithHint("A policy serves every table, so it does not follow a rename. Use CREATE OR REPLACE SESSION POLICY."))
		}
	}
	return nil
}
