package rank

import (
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// Source is one of a profile's CANDIDATES.
type Source struct {
	Kind SourceKind
	// Expr is what a Top source takes the greatest of.
	Expr *expr.Node
}

// SourceKind is a way of finding candidates.
type SourceKind uint8

// The kinds of source. Nearest and CoEngaged start from the item of SIMILAR TO, or else from the user and session.
const (
	Top SourceKind = iota
	Nearest
	CoEngaged
	Followed

	// The sources of a search.
	textMatches
	vectorMatches
	// likedCreators is for a shortlist of an order's own terms.
	likedCreators
)

// source is a compiled [Source].
type source struct {
	kind SourceKind
	top  order
	// coarse is top with the cheapest windows.
	coarse order
	// wide gives it the budget of an index, whatever the level.
	wide bool
	// baseline marks the most popular rows, which every shortlist of an order's own terms has.
	baseline bool
}

func (p *Plan) compileSources(sources []Source, scope expr.Scope) error {
	for _, s := range sources {
		compiled := source{kind: s.Kind}
		var err error
		switch s.Kind {
		case Top:
			if compiled.top, err = compileOrder(descending(s.Expr), scope); err == nil {
				compiled.coarse = compiled.top.coarse(p.table)
				p.signals = append(p.signals, compiled.top[0].value.SignalNames()...)
			}
		case Followed:
			p.followed, err = compileConditions([]*expr.Node{expr.Call("followed")}, scope)
			p.followed = append(p.followed, p.where...)
		case Nearest, CoEngaged, textMatches, vectorMatches, likedCreators:
		}
		if err != nil {
			return err
		}
		p.sources = append(p.sources, compiled)
	}
	return nil
}

func (p *Plan) compileSearch(q Query) error {
	if q.Text || !q.Vector {
		if !p.table.Searchable() {
			return schema.Errorf(schema.WrongObjectType, `table "%s" has no SEARCHABLE column`, p.table.Name).
				WithHint("Mark a text column SEARCHABLE in CREATE TABLE or ALTER TABLE ... ADD COLUMN.")
		}
		p.sources = append(p.sources, source{kind: textMatches})
	}
	if q.Vector {
		if p.table.Vector() < 0 {
			return schema.Errorf(schema.WrongObjectType, `table "%s" has no vector column`, p.table.Name).
				WithHint("Add one with ALTER TABLE ... ADD COLUMN embedding vector(n).")
		}
		p.sources = append(p.sources, source{kind: vectorMatches})
	}
	return nil
}

func (p *Plan) searchesText() bool { return p.search && p.sources[0].kind == textMatches }

func (p *Plan) searchesVectors() bool {
	return p.search && p.sources[len(p.sources)-1].kind == vectorMatches
}

func (p *Plan) fuses() bool { return p.searchesText() && p.searchesVectors() }

// checkSources refuses a run that leaves every source with nothing to start from. named says that it has a user or a
// session.
func (p *Plan) checkSources(named bool) error {
	usable := func(s source) bool {
		return s.kind == Top || s.kind >= textMatches || named || s.kind != Followed && p.similar
	}
	if len(p.sources) == 0 || slices.ContainsFunc(p.sources, usable) {
		return nil
	}
	return schema.Errorf(schema.InvalidArgument, `the candidates of profile "%s" need a user or an item`, p.profile).
		WithHint("Add FOR USER, FOR SESSION or SIMILAR TO.")
}
