package exec_test

import (
	"context"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
)

// TestScripts runs the files of testdata, each against a new database. Their commands are:
//
//	sql [conn=name]  each line is a simple query; lines that start with ">" are the data of the COPY above them
//	setup [times=n]  the same, but every query must succeed and nothing is shown
//	each from=1 to=9 the input is set up once for each number, which replaces @i
//	describe         each line is prepared, and its parameters and columns are shown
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
