package wire

import (
	"errors"
	"fmt"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

func (c *conn) bind(body []byte) error {
	m := message{name: "Bind", data: body, from: c}
	name, statementName := m.text(), m.text()
	if m.err != nil {
		return m.err
	}
	s, err := c.statement(statementName)
	if err != nil {
		return err
	}
	p, err := c.portals.vacant(name)
	if err != nil {
		return err
	}
	if err := c.exec.Account().Take(len(m.data) + valueBytes*len(s.Params())); err != nil {
		return err
	}
	p.message = append(p.message, m.data...)
	m.data = p.message
	if p.args, err = c.readArguments(&m, s, p.args); err != nil {
		return err
	}
	p.formats = m.formats()
	if err := m.end(); err != nil {
		return err
	}
	if columns := s.Columns(); columns != nil && !p.formats.covers(len(columns)) {
		return violation("bind message has %d result formats but query has %d columns", p.formats.count(), len(columns))
	}
	if name != "" {
		if err := c.exec.Account().Keep(len(name)); err != nil {
			return err
		}
	}
	p.statement = s
	p.weight = len(name) + len(s.Text()) + len(p.message) + valueBytes*len(p.args) // it may outlive its statement
	c.portals.add(name, p)
	c.out.signal(backendBindComplete)
	return nil
}

func (c *conn) readArguments(m *message, s statement, args []schema.Value) ([]schema.Value, error) {
	formats, count := m.formats(), m.uint16()
	types := s.Params()
	switch {
	case m.err != nil:
		return nil, m.err
	case count != len(types):
		return nil, violation("bind message supplies %d parameters, but prepared statement requires %d",
			count, len(types))
	case !formats.covers(count):
		return nil, violation("bind message has %d parameter formats but %d parameters", formats.count(), count)
	}
	for i, t := range types {
		v, err := c.readArgument(m, s.parameterOID(i), formats.of(i), t)
		if err != nil {
			return nil, inParameter(err, i+1)
		}
		args = append(args, v)
	}
	return args, nil
}

func (c *conn) readArgument(m *message, oid uint32, format byte, t schema.Type) (schema.Value, error) {
	if t == schema.Unknown {
		t = schema.Text
	}
	length := m.int32()
	if length == -1 {
		return schema.Null(t), nil
	}
	data := m.bytes(length)
	if m.err != nil {
		return schema.Value{}, m.err
	}
	data, err := c.charset().DecodeField(c.meter(), oid, format == formatBinary, data)
	if err != nil {
		return schema.Value{}, err
	}
	return codec.Decode(c.meter(), oid, format == formatBinary, data, t, c.exec.Zone())
}

func inParameter(err error, number int) error {
	cause, ok := errors.AsType[*schema.Error](err)
	if !ok {
		return err
	}
	named := *cause
	named.Message += fmt.Sprintf(" (parameter $%d)", number)
	named.Position = 0
	return &named
}
