//go:build clients

package clients

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/lib/pq"
)

func TestLibPqPlaysTheScenario(t *testing.T) {
	t.Parallel()
	stage := newStage(t, actCopyOut)
	db, err := sql.Open("postgres", appURL(stage.address)+"?sslmode=disable")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	if err := db.PingContext(t.Context()); err != nil {
		t.Fatal(err)
	}
	player := &pqPlayer{t: t, db: db, target: db}
	stage.playInProcess(t, player.answer)
}

type pqPlayer struct {
	t  *testing.T
	db *sql.DB
	tx *sql.Tx
	// target is tx while that is open, and otherwise db.
	target interface {
		ExecContext(ctx context.Context, statement string, args ...any) (sql.Result, error)
	}
}

func (p *pqPlayer) answer(s step) []string {
	lines, err := p.perform(s)
	if refusal, ok := errors.AsType[*pq.Error](err); ok {
		return []string{"error " + string(refusal.Code) + " " + refusal.Hint}
	}
	if err != nil {
		p.t.Fatalf("%s: %v", s.statement, err)
	}
	return lines
}

func (p *pqPlayer) perform(s step) (lines []string, err error) {
	switch s.action {
	case actRun:
		_, err = p.target.ExecContext(p.t.Context(), s.statement)
	case actWrite:
		return p.write(s)
	case actQuery:
		return p.query(s)
	case actBatch, actCopyIn:
		err = p.repeat(s)
	case actBegin:
		p.tx, err = p.db.BeginTx(p.t.Context(), nil)
		p.target = p.tx
	case actCommit:
		p.target = p.db
		err = p.tx.Commit()
	case actRollback:
		p.target = p.db
		err = p.tx.Rollback()
	case actCopyOut:
		err = errors.ErrUnsupported
	}
	return nil, err
}

func (p *pqPlayer) values(args []argument) []any {
	values := natives(p.t, args)
	for i, value := range values {
		switch value.(type) {
		case []string, []float32:
			values[i] = pq.Array(value)
		}
	}
	return values
}

func (p *pqPlayer) write(s step) ([]string, error) {
	result, err := p.target.ExecContext(p.t.Context(), s.statement, p.values(s.args)...)
	if err != nil {
		return nil, err
	}
	count, err := result.RowsAffected()
	return []string{fmt.Sprint(count)}, err
}

func (p *pqPlayer) query(s step) ([]string, error) {
	rows, err := p.db.QueryContext(p.t.Context(), s.statement, p.values(s.args)...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	types, err := rows.ColumnTypes()
	if err != nil {
		return nil, err
	}
	values, targets := make([]any, len(types)), make([]any, len(types))
	for i := range values {
		targets[i] = &values[i]
	}
	var lines []string
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return nil, err
		}
		cells := make([]string, len(values))
		for i, value := range values {
			cells[i] = textForm(value, strings.ToLower(types[i].DatabaseTypeName()))
		}
		lines = append(lines, strings.Join(cells, "|"))
	}
	return lines, rows.Err()
}

// repeat runs a statement prepared in a transaction, which is how lib/pq does both a batch and a COPY.
func (p *pqPlayer) repeat(s step) error {
	tx, err := p.db.BeginTx(p.t.Context(), nil)
	if err != nil {
		return err
	}
	statement, err := tx.PrepareContext(p.t.Context(), s.statement)
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	for _, args := range s.groups() {
		_, failure := statement.ExecContext(p.t.Context(), p.values(args)...)
		err = errors.Join(err, failure)
	}
	return errors.Join(err, statement.Close(), tx.Commit())
}
