package ddl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/bind"
)

// mention is a place where the text of a profile or a view names its table, a column or a signal.
type mention struct {
	offset int
	// table is empty for a column that is not qualified. A * has a table and no column.
	table, column, signal string
	star                  bool
	// output is set if the column's name is also that of a view's column, and sortKey if it would stand for one.
	output, sortKey bool
}

// mentions are those of one text.
type mentions struct {
	all []mention
	// aliases are the names that a view gives its columns.
	aliases []string
}

// signalReads are the functions whose first argument names a signal.
var signalReads = []string{"decay", "count", "velocity", "total", "events"}

func mentionsOfProfile(body *sqlish.ProfileBody) *mentions {
	m := &mentions{}
	for _, source := range body.Candidates {
		m.addExpr(source.Top, mention{})
	}
	m.addClauses(body.Where, body.OrderBy, body.Diversity)
	return m
}

func mentionsOfView(query *sqlish.Rank) *mentions {
	m := &mentions{all: []mention{{offset: query.Table.Offset, table: query.Table.Name}}}
	for _, target := range query.Returning {
		m.aliases = append(m.aliases, target.Alias.Text)
		m.addExpr(target.Expr, mention{output: target.Alias.Text == ""})
	}
	m.addClauses(query.Where, query.OrderBy, query.Diversity)
	return m
}

func (m *mentions) addClauses(where sqlish.Expr, order []sqlish.SortKey, diversity *sqlish.Diversity) {
	m.addExpr(where, mention{})
	for _, key := range order {
		if ref, ok := key.Expr.(*sqlish.ColumnRef); !ok || ref.Table != "" || !slices.Contains(m.aliases, ref.Name) {
			m.addExpr(key.Expr, mention{sortKey: true})
		}
	}
	if diversity != nil {
		for _, c := range diversity.Caps {
			m.all = append(m.all, mention{offset: c.Column.Offset, column: c.Column.Text})
		}
	}
}

// addExpr starts from whole for a column that is the whole expression.
func (m *mentions) addExpr(root sqlish.Expr, whole mention) {
	var signal sqlish.Expr
	translator := bind.Translator{Visit: func(node sqlish.Expr) {
		switch node := node.(type) {
		case *sqlish.Call:
			if slices.Contains(signalReads, node.Name) && len(node.Args) > 0 {
				signal = node.Args[0]
			}
		case *sqlish.Literal:
			if node == signal {
				m.all = append(m.all, mention{offset: node.Offset, signal: node.Text})
			}
		case *sqlish.Star:
			m.all = append(m.all, mention{offset: node.Offset, table: node.Table, star: true})
		case *sqlish.ColumnRef:
			found := mention{offset: node.Offset, table: node.Table, column: node.Name}
			switch node {
			case signal:
				found.column, found.signal = "", node.Name
			case root:
				found.output, found.sortKey = whole.output, whole.sortKey
			}
			m.all = append(m.all, found)
		}
	}}
	translator.Node(root)
}

// signalNames returns those of a table's signals that the text names, in order.
func (m *mentions) signalNames(t *schema.Table) (names []string) {
	for _, s := range t.Signals {
		if slices.ContainsFunc(m.all, func(found mention) bool { return found.signal == s.Name }) {
			names = append(names, s.Name)
		}
	}
	slices.Sort(names)
	return names
}

// rewrite returns the text after a rename in a table, and gives the mentions their new names.
// A view's columns keep their names, as in PostgreSQL.
func (m *mentions) rewrite(text string, c change, table string) string {
	slices.SortFunc(m.all, func(a, b mention) int { return cmp.Compare(a.offset, b.offset) })
	var out strings.Builder
	done := 0
	for i, old := range m.all {
		next := &m.all[i]
		if part := map[string]*string{"table": &next.table, "column": &next.column, "signal": &next.signal}[c.kind]; part != nil && *part == c.name {
			*part = c.newName
		}
		if *next == old || old.offset < done {
			continue
		}
		if next.sortKey && next.table == "" && slices.Contains(m.aliases, next.column) {
			next.table = table
		}
		parts := slices.DeleteFunc([]string{next.table, next.column, next.signal}, func(part string) bool { return part == "" })
		spelling, end := sqlish.Respell(text, old.offset, parts...)
		if old.star {
			spelling += ".*"
		}
		if old.output && next.column != old.column {
			alias, _ := sqlish.Respell(text, old.offset, old.column)
			spelling += " AS " + alias
		}
		out.WriteString(text[done:old.offset] + spelling)
		done = end
	}
	return out.String() + text[done:]
}
