package exec

import (
	"context"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

// The columns of a table's follows, blocks and hides.
const (
	pairUser = iota
	pairTarget
	pairFields
)

// pairRow is a user, and the creator or item that they follow, block or hide.
type pairRow [pairFields]schema.Value

// everyone stands for a user's id to read the pairs of all users.
const everyone = ""

var pairRelations = map[string]users.Relation{"follows": users.Follows, "blocks": users.Blocks, "hides": users.Hides}

func pairsOf(t *schema.Table, pairs users.Relation, name sqlish.Relation) (*relation, error) {
	full := name.Schema + "." + name.Name
	targetType, ok := pairs.TargetType(t)
	if !ok {
		return nil, errorAt(name.Offset, schema.WrongObjectType, `"%s" needs a CREATOR column, and table "%s" has none`,
			full, t.Name).WithHint("Mark a column CREATOR in CREATE TABLE or ALTER TABLE ... ADD COLUMN.")
	}
	target := Column{Name: "creator_id", Type: targetType}
	if pairs == users.Hides {
		target.Name = "item_id"
	}
	columns := []Column{pairUser: {Name: "user_id", Type: schema.Text}, pairTarget: target}
	return &relation{kind: pairRelation, name: full, table: t, pairs: pairs, columns: columns}, nil
}

// pairScope lets expressions name the columns of r as if it were a table.
func (b *binder) pairScope(r *relation, name sqlish.Relation, alias sqlish.Name) expr.Scope {
	t := &schema.Table{Name: name.Name}
	for i, c := range r.columns {
		// random() draws its number from the key.
		t.Columns = append(t.Columns, schema.Column{Name: c.Name, Type: c.Type, PrimaryKey: i == pairTarget})
	}
	return expr.Scope{Table: t, Alias: alias.Text, Params: b.params}
}

// addPair stages a pair and reports whether it is new.
func (c *Conn) addPair(r *relation, row *pairRow) (bool, error) {
	if i := slices.IndexFunc(row[:], schema.Value.IsNull); i >= 0 {
		e := schema.Errorf(schema.NotNullViolation, `null value in column "%s" of relation "%s" violates not-null constraint`,
			r.columns[i].Name, r.name)
		e.Column = r.columns[i].Name
		return false, e
	}
	return c.tx.Relate(r.table, r.pairs, row[pairUser].Str(), row[pairTarget], true)
}

// scanPairs visits the pairs of one user, or of everyone. A row is valid during the call.
func (c *Conn) scanPairs(ctx context.Context, r *relation, user string, visit func(row []schema.Value) error) error {
	var row pairRow
	return c.tx.Relations(ctx, r.table, r.pairs, user, func(user string, target schema.Value) error {
		row = pairRow{pairUser: schema.NewText(user), pairTarget: target}
		return visit(row[:])
	})
}

// pairInsertion is a bound INSERT into follows, blocks or hides.
type pairInsertion struct {
	relation  *relation
	positions []int
	rows      [][]operand
	returning returning
}

func (b *binder) insertPairs(tree *sqlish.Insert, r *relation) (*plan, error) {
	if err := checkPairConflict(tree.OnConflict, r); err != nil {
		return nil, err
	}
	n := &pairInsertion{relation: r}
	var err error
	if n.positions, n.rows, err = b.insertedValues(tree, r); err != nil {
		return nil, err
	}
	if n.returning, err = bindReturning(tree.Returning, b.pairScope(r, tree.Table, tree.Alias)); err != nil {
		return nil, err
	}
	return &plan{command: "INSERT", effect: writesRows, table: r.table, columns: n.returning.columns, run: n.run}, nil
}

// checkPairConflict accepts an ON CONFLICT that asks for what happens anyway.
func checkPairConflict(tree *sqlish.OnConflict, r *relation) error {
	if tree == nil {
		return nil
	}
	if tree.Set != nil {
		return errorAt(tree.Offset, schema.Unsupported, `ON CONFLICT DO UPDATE is not supported on "%s"`, r.name).
			WithHint("A pair that is already there is skipped.")
	}
	key, err := r.positions(tree.Columns)
	if err == nil && (len(key) < pairFields || tree.Constraint.Text != "") {
		return errorAt(tree.Offset, schema.InvalidColumnReference,
			"there is no unique constraint matching the ON CONFLICT specification").
			WithHint("Only the pair (user_id, %s) is unique.", r.columns[pairTarget].Name)
	}
	return err
}

func (n *pairInsertion) run(ctx context.Context, c *Conn) error {
	c.count.verb = verbInsert
	for _, operands := range n.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := n.stage(c, operands); err != nil {
			return err
		}
	}
	return nil
}

func (n *pairInsertion) stage(c *Conn, operands []operand) error {
	var row pairRow
	for i, o := range operands {
		var err error
		if row[n.positions[i]], err = o.eval(&c.env, nil); err != nil {
			return err
		}
	}
	if added, err := c.addPair(n.relation, &row); err != nil || !added {
		return err
	}
	return n.returning.record(c, row[:])
}

// pairDeletion is a bound DELETE from follows, blocks or hides.
type pairDeletion struct {
	relation *relation
	where    operand
	// userList is the part of where that lists the users, if there is one.
	userList  *expr.Expr
	returning returning
}

func (b *binder) deletePairs(tree *sqlish.Delete, r *relation) (*plan, error) {
	d := &pairDeletion{relation: r}
	scope := b.pairScope(r, tree.Table, tree.Alias)
	var err error
	if d.where, err = bindOperand(tree.Where, scope, schema.Bool); err != nil {
		return nil, err
	}
	if d.where.given() {
		for _, condition := range d.where.expr.Conjuncts() {
			if column, ok := condition.Membership(); ok && column == pairUser {
				d.userList = condition
			}
		}
	}
	if d.returning, err = bindReturning(tree.Returning, scope); err != nil {
		return nil, err
	}
	return &plan{command: "DELETE", effect: writesRows, table: r.table, columns: d.returning.columns, run: d.run}, nil
}

func (d *pairDeletion) run(ctx context.Context, c *Conn) error {
	c.count.verb = verbDelete
	ids, err := d.users(&c.env)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := c.scanPairs(ctx, d.relation, id, func(row []schema.Value) error { return d.stage(c, row) }); err != nil {
			return err
		}
	}
	return nil
}

// users returns those whose pairs can match.
func (d *pairDeletion) users(env *expr.Env) ([]string, error) {
	if d.userList == nil {
		return []string{everyone}, nil
	}
	var frame expr.Frame
	frame.Reset(env, nil)
	members, err := frame.Members(d.userList, nil)
	var ids []string
	for _, member := range members {
		if member.Str() != everyone {
			ids = append(ids, member.Str())
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), at(d.where.offset, err)
}

func (d *pairDeletion) stage(c *Conn, row []schema.Value) error {
	if d.where.given() {
		if holds, err := d.where.eval(&c.env, row); err != nil || !holds.Bool() {
			return err
		}
	}
	r := d.relation
	if removed, err := c.tx.Relate(r.table, r.pairs, row[pairUser].Str(), row[pairTarget], false); err != nil || !removed {
		return err
	}
	return d.returning.record(c, row)
}
