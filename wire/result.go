package wire

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
)

// sendRowDescription sends NoData for a statement that returns no rows.
func (c *conn) sendRowDescription(columns []exec.Column, f formats) {
	if columns == nil {
		c.out.signal(backendNoData)
		return
	}
	data := binary.BigEndian.AppendUint16(c.out.begin(backendRowDescription), uint16(len(columns)))
	for i := range columns {
		column := &columns[i]
		data = append(append(data, column.Name...), 0)
		data = binary.BigEndian.AppendUint32(data, column.Table)
		data = binary.BigEndian.AppendUint16(data, uint16(column.Number))
		data = binary.BigEndian.AppendUint32(data, codec.OID(column.Type))
		data = binary.BigEndian.AppendUint16(data, uint16(codec.Size(column.Type)))
		data = binary.BigEndian.AppendUint32(data, uint32(codec.Modifier(column.Type, column.Length)))
		data = append(data, 0, f.of(i))
	}
	c.out.end(data)
}

// sendRows sends the first count rows of values, each of width columns.
func (c *conn) sendRows(values []schema.Value, width, count int, f formats) error {
	zone := c.exec.Zone()
	for row := range count {
		data := binary.BigEndian.AppendUint16(c.out.begin(backendDataRow), uint16(width))
		for i, v := range values[row*width:][:width] {
			if f.of(i) == formatBinary {
				data = codec.AppendBinaryField(data, v)
			} else {
				data = codec.AppendTextField(data, v, zone)
			}
		}
		c.out.end(data)
		if err := c.out.spill(); err != nil {
			return err
		}
	}
	return nil
}

func (c *conn) sendCommandComplete(tag string) {
	c.out.end(append(append(c.out.begin(backendCommandComplete), tag...), 0))
}
