package catalog

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

const (
	systemSchema      = "pg_catalog"
	informationSchema = "information_schema"
	publicSchema      = "public"
	tidalSchema       = "tidal"

	// firstSystemViewOID is where PostgreSQL's tables end and its views begin.
	firstSystemViewOID = 12000
)

// definition declares one of the catalog's own relations.
type definition struct {
	oid  uint32
	name string
	// columns are words of the form [*]name[:type][=value]. The type is a typname, and "name" if left out. Each row
	// gives the starred columns, in order; the others hold their value in every row, or else NULL.
	columns string
	// rows is nil for a relation that describes something this server does not have.
	rows func(c *Catalog, add addRow)
	// secret is set for those that nobody may read.
	secret bool
}

// addRow takes the starred columns of a row. A value needs only the form of its column's type.
type addRow func(values ...schema.Value)

// table is a definition made ready for use.
type table struct {
	definition
	relation *dialect.Relation
	blank    []schema.Value
	starred  []int
}

type qualifiedName struct{ schema, name string }

type tableSet struct {
	all    []*table
	byName map[qualifiedName]*table
	byOID  map[uint32]*table
}

// The definitions refer to functions that list the definitions, so they cannot be reached from an initializer.
var (
	tablesOnce sync.Once
	tables     tableSet
)

func systemTables() *tableSet {
	tablesOnce.Do(func() {
		tables.byName = make(map[qualifiedName]*table)
		tables.byOID = make(map[uint32]*table)
		tables.add(systemSchema, slices.Concat(relationTables, keyTables, sequenceTables, typeTables, functionTables, roleTables, serverTables,
			statisticsViews(), emptyTables))
		tables.add(informationSchema, slices.Concat(informationViews, emptyInformationViews))
	})
	return &tables
}

func (s *tableSet) add(schemaName string, definitions []definition) {
	for _, d := range definitions {
		t := &table{definition: d, relation: &dialect.Relation{Schema: schemaName, Name: d.name, OID: d.oid, PrimaryKey: -1}}
		for word := range strings.FieldsSeq(d.columns) {
			t.addColumn(word)
		}
		s.all = append(s.all, t)
		s.byName[qualifiedName{schemaName, d.name}] = t
		s.byOID[d.oid] = t
	}
}

func (t *table) addColumn(word string) {
	word, starred := strings.CutPrefix(word, "*")
	word, constant, hasConstant := strings.Cut(word, "=")
	name, typeName, hasType := strings.Cut(word, ":")
	position := len(t.blank)
	column := dialect.Column{Name: name, Type: schema.Name, Table: t.oid, Number: int16(position + 1)}
	if hasType {
		column.Type = typeNamed(typeName)
	}
	value := schema.Null(column.Type)
	if hasConstant {
		value = constantOf(column.Type, constant)
	}
	if starred {
		t.starred = append(t.starred, position)
	}
	if name == "oid" && t.oid < firstSystemViewOID {
		t.relation.PrimaryKey = position
	}
	t.relation.Columns = append(t.relation.Columns, column)
	t.blank = append(t.blank, value)
}

// constantOf reads a value that is written in this package, so a failure is a bug.
func constantOf(t schema.Type, written string) schema.Value {
	value, err := schema.Parse(t, written, nil)
	if err != nil {
		panic(fmt.Sprintf("catalog: constant %q: %v", written, err))
	}
	return value
}

func (t *table) row(values []schema.Value) []schema.Value {
	if len(values) != len(t.starred) {
		panic(fmt.Sprintf("catalog: a row of %s has %d values for %d columns", t.name, len(values), len(t.starred)))
	}
	row := slices.Clone(t.blank)
	for i, v := range values {
		position := t.starred[i]
		switch to := row[position].Type(); {
		case v.IsNull():
		case v.Type() == to:
			row[position] = v
		case v.Type().Form() != to.Form() || to.IsArray():
			panic(fmt.Sprintf("catalog: column %d of %s was given a %s", position+1, t.name, v.Type()))
		case to.Form() == schema.IntForm:
			row[position] = schema.NewInt(to, v.Int())
		default:
			row[position] = schema.NewString(to, v.Str())
		}
	}
	return row
}

var null schema.Value

func text(s string) schema.Value { return schema.NewText(s) }

func flag(b bool) schema.Value { return schema.NewBool(b) }

func number[N int | uint32 | dialect.Class](n N) schema.Value {
	return schema.NewInt(schema.Int8, int64(n))
}

// optional returns s, or NULL if it is empty.
func optional(s string) schema.Value { return when(s != "", text(s)) }

// when returns v if it applies, and otherwise NULL.
func when(applies bool, v schema.Value) schema.Value {
	if applies {
		return v
	}
	return null
}

func choose[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func texts(list ...string) schema.Value {
	elements := make([]schema.Value, len(list))
	for i, s := range list {
		elements[i] = text(s)
	}
	return schema.NewArray(schema.Text, elements)
}

// vector returns an int2vector or an oidvector.
func vector[N int | uint32](t schema.Type, numbers ...N) schema.Value {
	return constantOf(t, strings.Trim(fmt.Sprint(numbers), "[]"))
}
