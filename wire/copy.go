package wire

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
	"github.com/tidal-pg/tidal-pg/wire/internal/codec"
	"github.com/tidal-pg/tidal-pg/wire/internal/copyfmt"
)

// CopyIn implements [exec.Client]. After an error it reads no further: the client hears of the error at once, and
// serve skips whatever data is still on its way.
func (c *conn) CopyIn(ctx context.Context, spec *exec.CopySpec, row func([]schema.Value) error) error {
	format, columnFormats := copyFormatCodes(spec)
	c.out.encode(&pgproto3.CopyInResponse{OverallFormat: format, ColumnFormatCodes: columnFormats})
	c.out.release()

	reader := &copyReader{conn: c, ctx: ctx}
	c.copying = reader
	defer func() { c.copying = nil }()
	defer context.AfterFunc(ctx, c.interrupt)()
	if err := copyfmt.Decode(reader, c.copyFormatSpec(spec), row); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, reader) // after an end marker, the client has yet to say whether it failed
	return err
}

// CopyOut implements [exec.Client]. Each row is one message, which drivers rely on.
func (c *conn) CopyOut(ctx context.Context, spec *exec.CopySpec, rows func(func([]schema.Value) error) error) error {
	format, columnFormats := copyFormatCodes(spec)
	c.out.encode(&pgproto3.CopyOutResponse{OverallFormat: format, ColumnFormatCodes: columnFormats})
	layout := c.copyFormatSpec(spec)
	encoder := copyfmt.NewEncoder(layout)
	// As in PostgreSQL, a binary header shares a message with what follows it.
	header := encoder.AppendHeader(nil)
	if spec.Format != exec.CopyBinary {
		c.sendCopyData(header)
		header = nil
	}
	meter := c.meter()
	err := rows(func(values []schema.Value) error {
		values, err := layout.Charset.EncodeRow(meter, values)
		if err := cmp.Or(err, meter.SpendOnPrinting(values), meter.Spend(2*len(spec.Null)*len(values))); err != nil {
			return err
		}
		c.out.end(encoder.AppendRow(append(c.out.begin(backendCopyData), header...), values))
		header = nil
		if err := c.out.spill(); err != nil {
			return connectionLost(err)
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	c.sendCopyData(encoder.AppendTrailer(header))
	c.out.signal(backendCopyDone)
	return nil
}

// CopyBytes implements [exec.Client].
func (c *conn) CopyBytes(ctx context.Context, send func(io.Writer) error) error {
	c.out.encode(&pgproto3.CopyOutResponse{OverallFormat: formatBinary})
	if err := send(copyWriter{conn: c, ctx: ctx}); err != nil {
		return err
	}
	c.out.signal(backendCopyDone)
	return nil
}

type copyWriter struct {
	conn *conn
	ctx  context.Context
}

func (w copyWriter) Write(data []byte) (int, error) {
	for piece := range slices.Chunk(data, spillBytes) {
		w.conn.sendCopyData(piece)
		if err := w.conn.out.spill(); err != nil {
			return 0, connectionLost(err)
		}
	}
	return len(data), w.ctx.Err()
}

func (c *conn) sendCopyData(data []byte) {
	if len(data) > 0 {
		c.out.end(append(c.out.begin(backendCopyData), data...))
	}
}

func copyFormatCodes(spec *exec.CopySpec) (overall byte, columns []uint16) {
	if spec.Format == exec.CopyBinary {
		overall = formatBinary
	}
	return overall, slices.Repeat([]uint16{uint16(overall)}, len(spec.Columns))
}

var copyFormats = [...]copyfmt.Format{
	exec.CopyText:   copyfmt.Text,
	exec.CopyCSV:    copyfmt.CSV,
	exec.CopyBinary: copyfmt.Binary,
}

func (c *conn) copyFormatSpec(spec *exec.CopySpec) *copyfmt.Spec {
	columns := make([]copyfmt.Column, len(spec.Columns))
	for i, column := range spec.Columns {
		columns[i] = copyfmt.Column{
			Name:         column.Name,
			Type:         column.Type,
			ForceQuote:   spec.ForceQuote[i],
			ForceNotNull: spec.ForceNotNull[i],
			ForceNull:    spec.ForceNull[i],
		}
	}
	return &copyfmt.Spec{
		Charset:     codec.Charset(cmp.Or(spec.Encoding, c.exec.Encoding())),
		Relation:    spec.Relation,
		Columns:     columns,
		Format:      copyFormats[spec.Format],
		Header:      spec.Header != exec.NoHeader,
		MatchHeader: spec.Header == exec.MatchHeader,
		Delimiter:   spec.Delimiter,
		Quote:       spec.Quote,
		Escape:      spec.Escape,
		Null:        spec.Null,
		Zone:        spec.Zone,
		Meter:       c.meter(),
	}
}

// copyReader joins the bodies of CopyData messages, of any size, into one stream. Only CopyDone gives io.EOF, so
// that a lost connection never passes for the end of the data.
type copyReader struct {
	conn *conn
	ctx  context.Context
	done bool
}

func (r *copyReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	in := &r.conn.in
	for !r.done && in.unread == 0 {
		if err := r.nextMessage(); err != nil {
			return 0, err
		}
	}
	if r.done {
		return 0, io.EOF
	}
	chunk, err := in.chunk(len(p))
	return copy(p, chunk), r.explain(err)
}

func (r *copyReader) nextMessage() error {
	in := &r.conn.in
	kind, err := in.next()
	switch {
	case err != nil:
		return r.explain(err)
	case kind == frontendCopyData:
		return nil
	case kind == frontendCopyFail:
		body, err := in.body()
		if err != nil {
			return r.explain(err)
		}
		reason := message{name: "CopyFail", data: body, from: r.conn}
		return schema.Errorf(schema.Cancelled, "COPY from stdin failed: %s", reason.text())
	case in.unread == 0 && (kind == frontendCopyDone || kind == frontendFlush || kind == frontendSync):
		r.done = kind == frontendCopyDone
		return nil
	default:
		return violation("unexpected message of type %q during COPY from stdin", kind)
	}
}

// explain leaves a cancellation as it is, for the executor to say whether a request or a timeout caused it.
func (r *copyReader) explain(err error) error {
	if _, ok := errors.AsType[*schema.Error](err); ok || errors.Is(err, r.ctx.Err()) || err == nil {
		return err
	}
	return connectionLost(err)
}

func connectionLost(err error) error {
	return violation("connection lost during COPY: %v", err)
}
