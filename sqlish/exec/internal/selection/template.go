package selection

import (
	"context"
	"slices"
	"strconv"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

const (
	// maxTemplateBytes bounds all the translations that are kept. Each takes about so much for a byte of its text and for a
	// column of its table or its result.
	maxTemplateBytes               = 8 << 20
	templateTextBytes, columnBytes = 32, 256
)

// Templates keeps the translations of lookups by key. Many drivers never prepare a statement, and translating one takes a
// hundred times as long as looking its row up. The zero value is empty, and any number of goroutines may use it.
type Templates struct {
	mu sync.RWMutex
	// catalog is the schema that all the translations are bound to.
	catalog *schema.Catalog
	// queries has nil for a template that is no lookup.
	queries map[string]*Query
	bytes   int
}

// Bind is [Bind], which it calls only once for all the lookups that differ in their keys alone.
func (ts *Templates) Bind(ctx context.Context, db *engine.DB, tree *sqlish.Select, current *schema.Catalog, params *expr.Params) (*Query, error) {
	if q := ts.lookup(ctx, db, tree, current, params); q != nil {
		return q, nil
	}
	return Bind(ctx, db, tree, current, params)
}

// lookup returns nil for whatever is not a valid lookup, and leaves it to the statement's own text to say what is wrong.
func (ts *Templates) lookup(ctx context.Context, db *engine.DB, tree *sqlish.Select, current *schema.Catalog, params *expr.Params) *Query {
	own := len(params.Types)
	text, constants := sqlish.LookupTemplate(tree, own+1)
	if text == nil {
		return nil
	}
	key := slices.Concat(text, []byte{0})
	if tree.Path != nil {
		key = append(key, tree.Path.Text...)
	}
	key = append(key, 0)
	firstType := len(key)
	for _, t := range params.Types {
		key = append(key, byte(t))
	}
	integer := integerType(constants)
	for _, constant := range constants {
		if constant.Kind == sqlish.IntegerLiteral {
			key = append(key, byte(integer))
		} else {
			key = append(key, byte(schema.Unknown))
		}
	}
	shared, known := ts.find(current, key)
	if !known {
		declared := &expr.Params{Meter: params.Meter}
		for _, t := range key[firstType:] {
			declared.Types = append(declared.Types, schema.Type(t))
		}
		q, err := Bind(ctx, db, &sqlish.Select{Span: sqlish.Span{Text: string(text)}, Path: tree.Path}, current, declared)
		if ctx.Err() != nil || schema.IsKind(err, schema.OutOfMemory) {
			return nil
		}
		if err == nil && q.query.ByKey != nil {
			shared = q
		}
		ts.keep(current, string(key), shared)
	}
	if shared == nil {
		return nil
	}
	q := *shared
	q.constants = make([]schema.Value, len(constants))
	for i, constant := range constants {
		var err error
		if q.constants[i], err = schema.Parse(q.query.Params[own+i], constant.Text, nil); err != nil {
			return nil
		}
	}
	copy(params.Types, q.query.Params)
	return &q
}

func integerType(constants []sqlish.Literal) schema.Type {
	isWide := func(constant sqlish.Literal) bool {
		if constant.Kind != sqlish.IntegerLiteral {
			return false
		}
		_, err := strconv.ParseInt(constant.Text, 10, 32)
		return err != nil
	}
	if slices.ContainsFunc(constants, isWide) {
		return schema.Int8
	}
	return schema.Int4
}

func (ts *Templates) find(current *schema.Catalog, key []byte) (q *Query, known bool) {
	ts.mu.RLock()
	defer ts.mu.RUnlock()
	q, known = ts.queries[string(key)]
	return q, known && ts.catalog == current
}

// keep forgets all the others once they are too many or the schema has changed. Those in use are soon back.
func (ts *Templates) keep(current *schema.Catalog, key string, q *Query) {
	bytes := templateTextBytes * len(key)
	if q != nil {
		bytes += columnBytes * (len(q.query.Columns) + len(q.query.Scans[0].Relation.Columns))
	}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if ts.catalog != current || ts.bytes+bytes > maxTemplateBytes {
		ts.catalog, ts.queries, ts.bytes = current, map[string]*Query{}, 0
	}
	ts.queries[key] = q
	ts.bytes += bytes
}
