package dialect

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// The bits of a window's frame options. Each bit for a frame's end is the next above that for its start.
const (
	frameGiven         = 0x1
	frameRange         = 0x2
	frameRows          = 0x4
	frameFromFirst     = 0x20
	frameFromLast      = 0x80
	frameFromCurrent   = 0x200
	frameFromPreceding = 0x800
	frameExcludeRow    = 0x8000
	frameExcludeGroup  = 0x10000
	frameExcludeTies   = 0x20000
)

func (a *analyzer) declareWindows(list []*pg.Node) {
	a.scope.windows = map[string]*pg.WindowDef{}
	for _, n := range list {
		def := n.GetWindowDef()
		if a.scope.windows[def.Name] != nil {
			failAt(def.Location, schema.WindowingError, "window %q is already defined", def.Name)
		}
		a.scope.windows[def.Name] = a.inherit(def)
	}
}

func (a *analyzer) namedWindow(name string, location int32) *pg.WindowDef {
	def := a.scope.windows[name]
	if def == nil {
		failAt(location, schema.UndefinedObject, "window %q does not exist", name)
	}
	return def
}

// inherit fills in what a window takes from the one that it names.
func (a *analyzer) inherit(def *pg.WindowDef) *pg.WindowDef {
	if def.Refname == "" {
		return def
	}
	base := a.namedWindow(def.Refname, def.Location)
	switch {
	case len(def.PartitionClause) > 0:
		failAt(def.Location, schema.WindowingError, "cannot override PARTITION BY clause of window %q", def.Refname)
	case len(def.OrderClause) > 0 && len(base.OrderClause) > 0:
		failAt(def.Location, schema.WindowingError, "cannot override ORDER BY clause of window %q", def.Refname)
	case base.FrameOptions&frameGiven != 0:
		failAt(def.Location, schema.WindowingError, "cannot copy window %q because it has a frame clause", def.Refname)
	}
	whole := &pg.WindowDef{
		PartitionClause: base.PartitionClause,
		OrderClause:     base.OrderClause,
		FrameOptions:    def.FrameOptions,
		StartOffset:     def.StartOffset,
		EndOffset:       def.EndOffset,
	}
	if len(def.OrderClause) > 0 {
		whole.OrderClause = def.OrderClause
	}
	return whole
}

// over returns the text of an OVER clause.
func (a *analyzer) over(def *pg.WindowDef) string {
	if def.Name != "" {
		def = a.namedWindow(def.Name, def.Location)
	} else {
		def = a.inherit(def)
	}
	partition := make([]string, len(def.PartitionClause))
	for i, n := range def.PartitionClause {
		partition[i] = keySQL(a.settle(a.expr(n)))
	}
	order := a.sortKeys(def.OrderClause, nil)
	frame := a.frame(def, order)
	if def.FrameOptions&frameRange == 0 || def.StartOffset == nil && def.EndOffset == nil {
		order = byLengths(order)
	}
	return " OVER (" + listClause("PARTITION BY ", partition) + orderSQL(order) + frame + ")"
}

// frame may change how the key of order is held.
func (a *analyzer) frame(def *pg.WindowDef, order []sortKey) string {
	options := def.FrameOptions
	if options&frameGiven == 0 {
		return ""
	}
	sql := " GROUPS"
	switch {
	case options&frameRange != 0:
		sql = " RANGE"
	case options&frameRows != 0:
		sql = " ROWS"
	case len(order) == 0:
		failf(schema.WindowingError, "GROUPS mode requires an ORDER BY clause")
	}
	offsetType := schema.Int8
	if options&frameRange != 0 && (def.StartOffset != nil || def.EndOffset != nil) {
		offsetType = rangeOffsetType(order)
	}
	offsets := []expr{a.offset(def.StartOffset, offsetType), a.offset(def.EndOffset, offsetType)}
	if offsetType == schema.Numeric {
		offsets = append(offsets, order[0].expr)
		align(offsets)
		order[0].expr = offsets[2]
	}
	sql += " BETWEEN " + bound(options, offsets[0]) + " AND " + bound(options>>1, offsets[1])
	switch {
	case options&frameExcludeRow != 0:
		sql += " EXCLUDE CURRENT ROW"
	case options&frameExcludeGroup != 0:
		sql += " EXCLUDE GROUP"
	case options&frameExcludeTies != 0:
		sql += " EXCLUDE TIES"
	}
	return sql
}

func rangeOffsetType(order []sortKey) schema.Type {
	if len(order) != 1 {
		failf(schema.WindowingError, "RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
	}
	t := order[0].typ
	switch {
	case t.IsTime() || t == schema.Interval:
		return schema.Interval
	case t.IsInteger():
		return schema.Int8
	case categoryOf(t) != numberCategory:
		refuse("RANGE with offset PRECEDING/FOLLOWING for column type " + t.String())
	}
	return t
}

func bound(options int32, offset expr) string {
	switch {
	case options&frameFromFirst != 0:
		return "UNBOUNDED PRECEDING"
	case options&frameFromLast != 0:
		return "UNBOUNDED FOLLOWING"
	case options&frameFromCurrent != 0:
		return "CURRENT ROW"
	case options&frameFromPreceding != 0:
		return offset.sql + " PRECEDING"
	default:
		return offset.sql + " FOLLOWING"
	}
}

// offset analyzes how far a frame reaches, and is NULL for a bound that has none.
func (a *analyzer) offset(offset *pg.Node, t schema.Type) expr {
	if offset == nil {
		return constantOf(schema.Null(t))
	}
	uses := a.scope.uses
	e := a.expr(offset)
	if a.scope.uses != uses {
		failAt(locationOf(offset), schema.InvalidColumnReference, "a frame's offset must not contain variables")
	}
	if !e.untyped() && !implicit(e.typ, t) {
		refuse("a frame offset of type " + e.typeName() + " here")
	}
	e = a.to(e, t)
	if e.constant && (e.value.IsNull() || e.value.String()[0] == '-') {
		failAt(locationOf(offset), schema.InvalidArgument, "a frame's offset must not be null or negative")
	}
	return e
}
