package wire

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	// maxPortals and maxPortalBytes bound a connection's named portals, and the text, parameters and rows that they hold.
	maxPortals     = 1000
	maxPortalBytes = 256 << 20
	// maxKeptBindBytes is the largest Bind message whose memory the unnamed portal keeps for the next.
	maxKeptBindBytes = 2 << 10
	valueBytes       = 32 // a schema.Value, without its text
)

// portal is a statement with its arguments, and once it has run, the rows that are still to be sent.
type portal struct {
	statement statement // zero when the portal is closed
	message   []byte    // a copy of the Bind message, which args and formats point into
	args      []schema.Value
	formats   formats // of the result

	started bool
	fetched bool // a later fetch reports its own count of rows, as in PostgreSQL
	// finished is set once its CommandComplete is sent.
	finished bool
	values   []schema.Value
	width    int
	rows     int
	tag      string
	right    schema.Access // of the cursor that the rows came from
	weight   int           // about how many bytes it holds
}

// portals holds a connection's portals. The unnamed one is reused, so that running a statement allocates nothing.
type portals struct {
	unnamed portal
	named   map[string]*portal
}

func (ps *portals) find(name string) (*portal, error) {
	if name == "" && ps.unnamed.statement.Statement != nil {
		return &ps.unnamed, nil
	}
	if p := ps.named[name]; p != nil {
		return p, nil
	}
	return nil, schema.Errorf(schema.UndefinedCursor, `portal "%s" does not exist`, name)
}

// vacant returns a closed portal for the name. A named one is not yet listed.
func (ps *portals) vacant(name string) (*portal, error) {
	if name == "" {
		ps.close(name)
		return &ps.unnamed, nil
	}
	if ps.named[name] != nil {
		return nil, schema.Errorf(schema.DuplicateCursor, `portal "%s" already exists`, name)
	}
	if len(ps.named) >= maxPortals || ps.weight() > maxPortalBytes {
		return nil, errTooManyPortals()
	}
	return new(portal), nil
}

func (ps *portals) weight() int {
	total := 0
	for _, p := range ps.named {
		total += p.weight
	}
	return total
}

func errTooManyPortals() error {
	return schema.Errorf(schema.LimitExceeded, "a connection may have at most %d open portals, holding %d bytes",
		maxPortals, maxPortalBytes).WithHint("Close portals, or end the transaction.")
}

func (ps *portals) add(name string, p *portal) {
	if name == "" {
		return
	}
	if ps.named == nil {
		ps.named = make(map[string]*portal)
	}
	ps.named[strings.Clone(name)] = p
}

func (ps *portals) close(name string) {
	if name != "" {
		delete(ps.named, name)
		return
	}
	p := &ps.unnamed
	if cap(p.message) > maxKeptBindBytes {
		*p = portal{}
		return
	}
	clear(p.args)
	*p = portal{message: p.message[:0], args: p.args[:0]}
}

func (ps *portals) closeNamed() { ps.named = nil }

func (ps *portals) closeAll() {
	ps.close("")
	ps.closeNamed()
}

// hold gives p rows of its own, since the executor reuses a result's memory.
func (ps *portals) hold(p *portal, account *engine.Account) error {
	if p != &ps.unnamed && ps.weight() > maxPortalBytes {
		return errTooManyPortals()
	}
	if err := cmp.Or(account.Take(valueBytes*len(p.values)), account.Keep(0)); err != nil {
		return err
	}
	p.values = slices.Clone(p.values)
	for _, v := range p.values {
		p.weight += valueBytes + len(v.Str())
	}
	return nil
}
