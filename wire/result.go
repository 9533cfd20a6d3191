package wire

import (
	"encoding/binary"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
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
	charset := c.charset()
	data := binary.BigEndian.AppendUint16(c.out.begin(backendRowDescription), uint16(len(columns)))
	for i := range columns {
		column := &columns[i]
		name, _ := charset.Encode(column.Name)
		data = append(append(data, name...), 0)
		data = binary.BigEndian.AppendUint32(data, column.Table)
		data = binary.BigEndian.AppendUint16(data, uint16(column.Number))
		data = binary.BigEndian.AppendUint32(data, codec.OID(column.Type))
		data = binary.BigEndian.AppendUint16(data, uint16(codec.Size(column.Type)))
		data = binary.BigEndian.AppendUint32(data, uint32(codec.Modifier(column.Type, column.Length)))
		data = append(data, 0, f.of(i))
	}
	c.out.end(data)
}

// charset is UTF-8 until login.
func (c *conn) charset() codec.Charset {
	if c.exec == nil {
		return codec.Charset{}
	}
	return codec.Charset(c.exec.Encoding())
}

// meter pays for what the connection decodes and encodes.
func (c *conn) meter() expr.Meter { return expr.Meter{Account: c.exec.Account()} }

// sendRows sends the first count rows of values, each of width columns. A long result of a read obeys a cancel and the
// timeout, since values that share their memory can take any time to send. A write may be committed by now, so it does not.
func (c *conn) sendRows(values []schema.Value, width, count int, f formats, tag string) error {
	zone, meter, charset := c.exec.Zone(), c.meter(), c.charset()
	var began time.Time
	for row := range count {
		fields, err := charset.EncodeRow(meter, values[row*width:][:width])
		if err != nil {
			return err
		}
		if err := meter.SpendOnPrinting(fields); err != nil {
			return err
		}
		data := binary.BigEndian.AppendUint16(c.out.begin(backendDataRow), uint16(width))
		for i, v := range fields {
			if f.of(i) == formatBinary {
				data = codec.AppendBinaryField(data, v)
			} else {
				data = codec.AppendTextField(data, v, zone)
			}
		}
		c.out.end(data)
		long := len(data) >= spillBytes
		if long && began.IsZero() {
			began = time.Now()
		}
		if err := c.out.spill(); err != nil {
			return err
		}
		if long && row < count-1 && (strings.HasPrefix(tag, selectTag) || strings.HasPrefix(tag, "FETCH")) {
			if err := c.exec.Interrupted(c.cancellation.ctx, began); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *conn) sendCommandComplete(tag string) {
	c.out.end(append(append(c.out.begin(backendCommandComplete), tag...), 0))
}
