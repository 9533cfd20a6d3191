package rank

import (
	"cmp"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Filter is a compiled WHERE on its own, for finding the rows that a write changes.
type Filter struct {
	table *schema.Table
	where []condition
}

// CompileFilter binds a condition, or nil for all rows, to a table that the statement may call by an alias.
func CompileFilter(table *schema.Table, alias string, where *expr.Node, params *expr.Params) (*Filter, error) {
	if where == nil {
		return &Filter{table: table}, nil
	}
	scope := expr.Scope{Table: table, Alias: alias, Signals: true, Features: itemFeatures, Params: params}
	conditions, err := compileConditions([]*expr.Node{where}, scope)
	if err != nil {
		return nil, err
	}
	return &Filter{table: table, where: conditions}, nil
}

// Table returns the definition that the filter was compiled against.
func (f *Filter) Table() *schema.Table { return f.table }

// Each calls visit with the view's rows that pass, a batch at a time.
func (f *Filter) Each(view *View, env *expr.Env, pacer Pacer, visit func(rows []uint32) error) error {
	r := newRun(view, *env, pacer)
	err := r.filter.prepare(f.where)
	if err == nil {
		err = r.pace.expect(r.filter.rows)
	}
	if err == nil {
		err = r.filter.eachMatching(visit)
	}
	if err == nil {
		r.filter.askForRanges()
	}
	err = cmp.Or(r.pace.failure, err)
	r.release()
	return err
}

// Keys returns the only keys that a passing row can have, if the filter lists them.
func (f *Filter) Keys(env *expr.Env) (keys []schema.Value, listed bool, err error) {
	for _, c := range f.where {
		if c.shape == keyIn {
			var frame expr.Frame
			frame.Reset(env, nil)
			keys, err = frame.Members(c.test, nil)
			return keys, true, err
		}
	}
	return nil, false, nil
}

// Draft is a row that a transaction has written and not committed.
type Draft struct {
	Values []schema.Value
	// Row is the committed row that it replaces, if Replaces is set, and whose signals it keeps.
	Row      uint32
	Replaces bool
}

// Passing returns the positions of the drafts that pass.
func (f *Filter) Passing(view *View, env *expr.Env, pacer Pacer, drafts []Draft) (_ []uint32, err error) {
	source := draftSource{view: view, drafts: drafts, now: max(env.Now, view.Ledger.Newest())}
	var frame expr.Frame
	frame.Reset(env, &source)
	frame.Pace(pacer)
	positions := make([]uint32, len(drafts))
	for i := range positions {
		positions[i] = uint32(i)
	}
	for _, c := range f.where {
		if positions, err = frame.Filter(c.test, positions); err != nil {
			return nil, err
		}
	}
	return positions, nil
}

// draftSource is an [expr.Source] whose row numbers are positions in a list of drafts.
type draftSource struct {
	view   *View
	drafts []Draft
	now    schema.Time
}

func (s *draftSource) Column(column int, rows []uint32, out *schema.Batch) {
	out.Reset(s.view.Def.Columns[column].Type, len(rows))
	for i, row := range rows {
		out.Set(i, s.drafts[row].Values[column])
	}
}

func (s *draftSource) Signal(read schema.Read, rows []uint32, out []float64) {
	for i, row := range rows {
		out[i] = 0
		if draft := &s.drafts[row]; draft.Replaces {
			s.view.Ledger.Read(read, s.now, []uint32{draft.Row}, out[i:])
		}
	}
}

// Feature gives the time of creation, the only feature in a filter's scope.
func (s *draftSource) Feature(_ expr.Feature, rows []uint32, out *schema.Batch) {
	out.Reset(schema.Timestamptz, len(rows))
	column := s.view.Def.Created()
	for i, row := range rows {
		switch draft := &s.drafts[row]; {
		case column >= 0:
			out.Set(i, draft.Values[column])
		case draft.Replaces:
			out.Set(i, s.view.Rows.CreatedAt(draft.Row))
		default:
			out.Set(i, schema.NewTime(s.now))
		}
	}
}
