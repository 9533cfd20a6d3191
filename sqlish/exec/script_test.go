package exec_test

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec"
)

// TestScripts runs the files of testdata, each against a new database. Their commands are:
//
//	sql [conn=name]  each line is a simple query; lines that start with ">" are the data of the COPY above them
//	setup [times=n]  the same, but every query must succeed and nothing is shown
//	each from=1 to=9 the input is set up once for each number, which replaces @i
//	describe         each line is prepared, and its parameters and columns are shown
//	everywhere       each line is "expression → its values for the rows of t", and a statement that disagrees is shown
//	answers          each line is "query → its rows", which are sorted unless it has ORDER BY; another answer is shown
//	advance by=1h    moves the clock on
//	restart          closes the database and opens it again
//	checkpoint       waits until the vectors are indexed, and takes one
//	sweep            waits until the sweeper has closed a session
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		runScript(t, newDatabase(t), path)
	})
}

type script struct {
	*database
	connections map[string]*connection
}

func (s *script) run(t *testing.T, d *datadriven.TestData) string {
	var name string
	d.MaybeScanArgs(t, "conn", &name)
	if s.connections[name] == nil {
		s.connections[name] = s.connect(t)
	}
	conn := s.connections[name]
	conn.transcript.Reset()
	switch d.Cmd {
	case "sql":
		conn.runLines(strings.Split(d.Input, "\n"))
	case "setup":
		times := 1
		d.MaybeScanArgs(t, "times", &times)
		for line := range strings.Lines(strings.Repeat(d.Input+"\n", times)) {
			conn.must(t, line)
		}
	case "each":
		var from, to int
		d.ScanArgs(t, "from", &from)
		d.ScanArgs(t, "to", &to)
		for i := from; i <= to; i++ {
			conn.must(t, strings.ReplaceAll(d.Input, "@i", strconv.Itoa(i)))
		}
	case "describe":
		for line := range strings.SplitSeq(d.Input, "\n") {
			conn.describe(line)
		}
	case "everywhere":
		for line := range strings.SplitSeq(d.Input, "\n") {
			conn.everywhere(line)
		}
	case "answers":
		for line := range strings.SplitSeq(d.Input, "\n") {
			conn.answer(line)
		}
	case "advance":
		var by time.Duration
		d.ScanArgs(t, "by", &by)
		s.elapsed.Add(int64(by))
	case "restart":
		clear(s.connections)
		s.close(t)
		s.open(t)
	case "checkpoint":
		for s.db.Status().PendingVectors > 0 {
			runtime.Gosched()
		}
		check(t, s.db.Checkpoint())
	case "sweep":
		for s.db.Status().SweptSessions == 0 {
			runtime.Gosched()
		}
	default:
		d.Fatalf(t, "unknown command %s", d.Cmd)
	}
	return conn.transcript.String()
}

func (s *connection) runLines(lines []string) {
	for len(lines) > 0 {
		text := lines[0]
		s.copyData = nil
		for lines = lines[1:]; len(lines) > 0 && strings.HasPrefix(lines[0], "> "); lines = lines[1:] {
			s.copyData = append(s.copyData, lines[0][len("> "):])
		}
		if err := s.query(text, s.printResult); err != nil {
			s.printError(text, err)
		}
	}
}

// everywhere computes an expression in each kind of statement, and filters by it too if it is a condition.
func (s *connection) everywhere(line string) {
	expression, values, _ := strings.Cut(line, " → ")
	try := func(statement, want string) {
		var got []string
		err := s.query("BEGIN; "+strings.ReplaceAll(statement, "@", expression)+"; ROLLBACK", func(result *exec.Result) {
			for row := range result.Rows {
				got = append(got, cmp.Or(result.Values[row*len(result.Columns)].String(), "''"))
			}
		})
		if err != nil {
			s.printError(strings.Repeat(" ", 1000), err)
			_ = s.query("ROLLBACK", func(*exec.Result) {})
		}
		if all := strings.Join(got, " | "); strings.TrimSpace(all) != strings.TrimSpace(want) {
			s.printf("%s gives %s for %s", statement, all, line)
		}
	}
	try("SELECT (@)::text FROM t ORDER BY id", values)
	try("RETRIEVE t ORDER BY id RETURNING (@)::text", values)
	try("UPDATE t SET s = (@)::text RETURNING s", values)
	var ids []string
	for i, value := range strings.Split(strings.TrimSpace(values), " | ") {
		if value == "true" {
			ids = append(ids, strconv.Itoa(i+1))
		} else if value != "false" && value != "NULL" {
			return
		}
	}
	if ids != nil {
		try("RETRIEVE t WHERE @ ORDER BY id RETURNING id", strings.Join(ids, " | "))
		try("DELETE FROM t WHERE @ RETURNING id", strings.Join(ids, " | "))
	}
}

// answer shows what a query gives, unless that is what its line says.
func (s *connection) answer(line string) {
	query, want, _ := strings.Cut(line, " →")
	var rows []string
	err := s.query(query, func(result *exec.Result) {
		for row := range slices.Chunk(result.Values[:result.Rows*len(result.Columns)], len(result.Columns)) {
			fields := make([]string, len(row))
			for i, v := range row {
				fields[i] = "NULL"
				if !v.IsNull() {
					fields[i] = string(schema.AppendText(nil, v, s.Zone()))
				}
			}
			rows = append(rows, strings.Join(fields, ", "))
		}
	})
	if !strings.Contains(query, "ORDER BY") {
		slices.Sort(rows)
	}
	if e, ok := errors.AsType[*schema.Error](err); ok {
		rows = []string{"ERROR " + kindNames[e.Kind]}
	}
	if got := strings.Join(rows, " | "); strings.TrimSpace(got) != strings.TrimSpace(want) {
		s.printf("%s gives %s (%v)", query, got, err)
	}
}

func (s *connection) describe(text string) {
	statement, err := s.Prepare(context.Background(), "", text, nil)
	if err != nil {
		s.printError(text, err)
		return
	}
	columns := make([]string, len(statement.Columns()))
	for i, column := range statement.Columns() {
		columns[i] = column.Name + " " + column.Type.String()
	}
	params := make([]string, len(statement.Params()))
	for i, param := range statement.Params() {
		params[i] = param.String()
	}
	s.printf("(%s) -> (%s)", strings.Join(params, ", "), strings.Join(columns, ", "))
}
