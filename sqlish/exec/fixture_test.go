package exec_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// epoch is where the virtual clock starts.
var epoch = time.Date(2026, time.January, 10, 12, 0, 0, 0, time.UTC)

// database is an engine in memory, on a virtual clock.
type database struct {
	fs       vfs.FS
	elapsed  atomic.Int64
	db       *engine.DB
	executor *exec.Executor
	// sweepInterval is real time. The default is longer than any test.
	sweepInterval time.Duration
}

func newDatabase(t testing.TB) *database {
	d := &database{fs: vfs.NewMem()}
	d.open(t)
	t.Cleanup(func() { d.close(t) })
	return d
}

func (d *database) open(t testing.TB) {
	t.Helper()
	db, err := engine.Open(engine.Options{
		Dir: "data", FS: d.fs, Logger: slog.New(slog.DiscardHandler), SweepInterval: d.sweepInterval,
		Clock: func() time.Time { return epoch.Add(time.Duration(d.elapsed.Load())) },
	})
	if err != nil {
		t.Fatal(err)
	}
	d.db = db
	d.executor = exec.New(db)
}

func (d *database) close(t testing.TB) {
	d.executor.Close()
	if err := d.db.Close(); err != nil {
		t.Error(err)
	}
}

// connection is a connection whose client writes all that it receives to a transcript.
type connection struct {
	*exec.Conn
	transcript strings.Builder
	// copyData has the lines that the next COPY FROM reads.
	copyData []string
}

func (d *database) connect(t testing.TB) *connection {
	t.Helper()
	s := &connection{}
	var err error
	if s.Conn, err = d.executor.Connect(map[string]string{"user": "ann"}, s); err != nil {
		t.Fatal(err)
	}
	s.transcript.Reset()
	return s
}

func (s *connection) printf(format string, args ...any) {
	fmt.Fprintf(&s.transcript, format+"\n", args...)
}

func (s *connection) Notice(severity exec.Severity, notice *schema.Error) {
	s.printf("%s: %s", severity, notice.Message)
}

func (s *connection) ParameterStatus(name, value string) { s.printf("STATUS: %s = %s", name, value) }

func (s *connection) ProcessID() int32 { return 1 }

// CopyIn splits lines at the delimiter; decoding the real formats is the frontend's job.
func (s *connection) CopyIn(_ context.Context, spec *exec.CopySpec, row func([]schema.Value) error) error {
	for _, line := range s.copyData {
		values := make([]schema.Value, len(spec.Columns))
		for i, field := range strings.Split(line, string(spec.Delimiter)) {
			values[i] = schema.Null(spec.Columns[i].Type)
			if field == spec.Null {
				continue
			}
			var err error
			if values[i], err = schema.Parse(spec.Columns[i].Type, field, spec.Zone); err != nil {
				return err
			}
		}
		if err := row(values); err != nil {
			return err
		}
	}
	return nil
}

func (*connection) CopyBytes(_ context.Context, send func(io.Writer) error) error {
	return send(io.Discard)
}

func (s *connection) CopyOut(_ context.Context, spec *exec.CopySpec, rows func(func([]schema.Value) error) error) error {
	s.printHeader(spec.Columns)
	return rows(func(values []schema.Value) error {
		s.printRow(values)
		return nil
	})
}

func (s *connection) printHeader(columns []exec.Column) {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	s.printf("%s", strings.Join(names, " | "))
}

// printRow rounds floats to six digits, so that a script can state them from arithmetic.
func (s *connection) printRow(values []schema.Value) {
	fields := make([]string, len(values))
	for i, v := range values {
		switch {
		case v.IsNull():
			fields[i] = "NULL"
		case v.Type() == schema.Float8:
			fields[i] = strconv.FormatFloat(v.Float(), 'g', 6, 64)
		default:
			fields[i] = cmp.Or(string(schema.AppendText(nil, v, s.Zone())), "''")
		}
	}
	s.printf("%s", strings.Join(fields, " | "))
}

func (s *connection) printResult(result *exec.Result) {
	if width := len(result.Columns); width > 0 {
		s.printHeader(result.Columns)
		for row := range slices.Chunk(result.Values[:result.Rows*width], width) {
			s.printRow(row)
		}
	}
	s.printf("%s", result.Tag)
}

// printError shows a position as the word of text that it points at.
func (s *connection) printError(text string, err error) {
	s.Fail()
	e, ok := errors.AsType[*schema.Error](err)
	if !ok {
		s.printf("UNTYPED ERROR: %v", err)
		return
	}
	s.printf("ERROR %s: %s", kindNames[e.Kind], e.Message)
	if e.Position > 0 {
		word, _, _ := strings.Cut(text[e.Position-1:], " ")
		s.printf("  at: %s", cmp.Or(word, "the end"))
	}
	if e.Hint != "" {
		s.printf("  hint: %s", e.Hint)
	}
	if e.Where != "" {
		s.printf("  where: %s", e.Where)
	}
}

// query runs a simple query as the frontend does, and passes each result to visit.
func (s *connection) query(text string, visit func(*exec.Result)) error {
	statements, err := s.Parse(text)
	if err != nil {
		return err
	}
	for i, statement := range statements {
		result, err := s.Execute(context.Background(), statement, nil, i == len(statements)-1)
		if err != nil {
			return err
		}
		visit(result)
	}
	return nil
}

// must runs a simple query that has to succeed, and returns the values of its last result.
func (s *connection) must(t testing.TB, text string) []schema.Value {
	t.Helper()
	var values []schema.Value
	if err := s.query(text, func(result *exec.Result) { values = slices.Clone(result.Values) }); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return values
}

func (s *connection) mustPrepare(t testing.TB, text string, declared ...schema.Type) *exec.Statement {
	t.Helper()
	statement, err := s.Prepare(t.Context(), "", text, declared)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return statement
}

var kindNames = map[schema.Kind]string{
	schema.Internal: "Internal", schema.Syntax: "Syntax", schema.Unsupported: "Unsupported",
	schema.LimitExceeded: "LimitExceeded", schema.ReservedName: "ReservedName", schema.UndefinedTable: "UndefinedTable",
	schema.UndefinedColumn: "UndefinedColumn", schema.UndefinedObject: "UndefinedObject", schema.UndefinedFunction: "UndefinedFunction",
	schema.UndefinedParameter: "UndefinedParameter", schema.UndefinedSchema: "UndefinedSchema", schema.UndefinedStatement: "UndefinedStatement",
	schema.UndefinedSavepoint: "UndefinedSavepoint", schema.DuplicateTable: "DuplicateTable", schema.DuplicateColumn: "DuplicateColumn",
	schema.DuplicateObject: "DuplicateObject", schema.DuplicateStatement: "DuplicateStatement", schema.DependentObjects: "DependentObjects",
	schema.InvalidDefinition: "InvalidDefinition", schema.InvalidColumnReference: "InvalidColumnReference", schema.WrongObjectType: "WrongObjectType",
	schema.UndefinedCursor: "UndefinedCursor", schema.DuplicateCursor: "DuplicateCursor",
	schema.TypeMismatch: "TypeMismatch", schema.CannotCast: "CannotCast", schema.IndeterminateType: "IndeterminateType",
	schema.InvalidText: "InvalidText", schema.InvalidTime: "InvalidTime", schema.TimeOutOfRange: "TimeOutOfRange",
	schema.NumberOutOfRange: "NumberOutOfRange", schema.InvalidArgument: "InvalidArgument", schema.StringTooLong: "StringTooLong",
	schema.InvalidPower: "InvalidPower", schema.InvalidBucket: "InvalidBucket", schema.InvalidSample: "InvalidSample",
	schema.NullNotAllowed: "NullNotAllowed",
	schema.DivisionByZero: "DivisionByZero", schema.CardinalityViolation: "CardinalityViolation", schema.UniqueViolation: "UniqueViolation",
	schema.GeneratedAlways: "GeneratedAlways", schema.KeysExhausted: "KeysExhausted",
	schema.NotNullViolation: "NotNullViolation", schema.WriteConflict: "WriteConflict", schema.TransactionAborted: "TransactionAborted",
	schema.TransactionActive: "TransactionActive", schema.NoTransaction: "NoTransaction", schema.ReadOnlyTransaction: "ReadOnlyTransaction",
	schema.ReadOnlySetting: "ReadOnlySetting", schema.WrongState: "WrongState", schema.Cancelled: "Cancelled",
	schema.ProtocolViolation: "ProtocolViolation", schema.Denied: "Denied", schema.RateLimited: "RateLimited",
	schema.LockNotAvailable: "LockNotAvailable",
}
