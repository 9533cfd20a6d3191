package wire

import (
	"encoding/binary"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

const (
	oidBytes = 4
	// minStatementsToPrune keeps the cost of pruning, per statement, constant.
	minStatementsToPrune = 64
	// maxUnprunedBytes bounds the text of deallocated statements that waits to be pruned.
	maxUnprunedBytes = 16 << 20
)

// statement is a prepared statement, with what the protocol must remember of its Parse message.
type statement struct {
	*exec.Statement
	declared []uint32 // the OIDs that the client gave its parameters
}

// statements adds to the executor's table of names, which alone says what a name means: SQL can deallocate a
// statement, and prepare another of that name, without this table's knowing.
type statements struct {
	byName  map[string]statement
	pruneAt int
	// addedBytes is the text remembered since the last pruning.
	addedBytes int
}

// parameterOID returns the type under which the client sends parameter i.
func (s statement) parameterOID(i int) uint32 {
	if i < len(s.declared) && !codec.IsUnspecified(s.declared[i]) {
		return s.declared[i]
	}
	return codec.OID(s.Params()[i])
}

func (c *conn) parse(m *message) error {
	name, text := m.text(), m.text()
	oids := m.bytes(oidBytes * m.uint16())
	if err := m.end(); err != nil {
		return err
	}
	if name == "" {
		c.deallocate(name) // even if its successor is refused
	}
	declared := make([]uint32, len(oids)/oidBytes)
	types := make([]schema.Type, len(declared))
	for i := range declared {
		declared[i] = binary.BigEndian.Uint32(oids[oidBytes*i:])
		var ok bool
		if types[i], ok = codec.Nearest(declared[i]); !ok {
			return schema.Errorf(schema.Unsupported, "parameter $%d has the type with OID %d, which is not supported",
				i+1, declared[i]).WithHint("Send it as text, or leave its type unspecified.")
		}
	}
	c.source = text
	prepared, err := c.exec.Prepare(c.cancellation.ctx, name, text, types)
	if err != nil {
		return err
	}
	c.remember(name, statement{Statement: prepared, declared: declared})
	c.out.signal(backendParseComplete)
	return nil
}

func (c *conn) remember(name string, s statement) {
	table := &c.statements
	if table.byName == nil {
		table.byName = make(map[string]statement)
	}
	table.byName[strings.Clone(name)] = s
	table.addedBytes += len(name) + len(s.Text())
	if len(table.byName) > table.pruneAt+minStatementsToPrune || table.addedBytes > maxUnprunedBytes {
		c.pruneStatements()
	}
}

// pruneStatements forgets those that the executor no longer has.
func (c *conn) pruneStatements() {
	table := &c.statements
	maps.DeleteFunc(table.byName, func(name string, s statement) bool {
		current, _ := c.exec.Statement(name)
		return current != s.Statement
	})
	table.pruneAt = 2 * len(table.byName)
	table.addedBytes = 0
}

func (c *conn) statement(name string) (statement, error) {
	current, err := c.exec.Statement(name)
	if s := c.statements.byName[name]; s.Statement == current {
		return s, err
	}
	return statement{Statement: current}, err
}

func (c *conn) deallocate(name string) {
	c.exec.Deallocate(name)
	delete(c.statements.byName, name)
}

// What a Describe or a Close message may be about.
const (
	objectStatement = 'S'
	objectPortal    = 'P'
)

func readObject(m *message) (object byte, name string, err error) {
	object, name = m.byte(), m.text()
	if object != objectStatement && object != objectPortal {
		m.fail(violation("invalid %s message subtype %q", m.name, object))
	}
	return object, name, m.end()
}

func (c *conn) describe(m *message) error {
	object, name, err := readObject(m)
	if err != nil {
		return err
	}
	if object == objectPortal {
		return c.describePortal(name)
	}
	s, err := c.statement(name)
	if err != nil {
		return err
	}
	oids := make([]uint32, len(s.Params()))
	for i := range oids {
		oids[i] = s.parameterOID(i)
	}
	c.out.encode(&pgproto3.ParameterDescription{ParameterOIDs: oids})
	c.sendRowDescription(s.Columns(), nil)
	return nil
}

// describePortal also describes cursors, which in PostgreSQL are portals.
func (c *conn) describePortal(name string) error {
	p, err := c.portals.find(name)
	if err == nil {
		c.sendRowDescription(p.statement.Columns(), p.formats)
		return nil
	}
	columns := c.exec.CursorColumns(name)
	if columns == nil {
		return err
	}
	c.sendRowDescription(columns, nil)
	return nil
}

// closeObject succeeds even if nothing has the name.
func (c *conn) closeObject(m *message) error {
	object, name, err := readObject(m)
	switch {
	case err != nil:
		return err
	case object == objectPortal && name != "" && c.portals.named[name] == nil:
		c.exec.CloseCursor(name)
	case object == objectPortal:
		c.portals.close(name)
	default:
		c.deallocate(name)
	}
	c.out.signal(backendCloseComplete)
	return nil
}
