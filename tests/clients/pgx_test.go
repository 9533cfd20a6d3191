//go:build clients

package clients

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

func asApp(config *pgx.ConnConfig) {
	config.User = appUser
	config.Password = appPassword
}

func TestPgxPlaysTheScenario(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"cache_statement", "exec", "simple_protocol"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			stage := newStage(t)
			conn, err := pgx.Connect(t.Context(), appURL(stage.address)+"?default_query_exec_mode="+mode)
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close(t.Context())
			player := &pgxPlayer{t: t, conn: conn}
			stage.playInProcess(t, player.answer)
		})
	}
}

type pgxPlayer struct {
	t    *testing.T
	conn *pgx.Conn
	tx   pgx.Tx
}

func (p *pgxPlayer) answer(s step) []string {
	lines, err := p.perform(s)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return []string{"error " + refusal.Code + " " + refusal.Hint}
	}
	if err != nil {
		p.t.Fatalf("%s: %v", s.statement, err)
	}
	return lines
}

func (p *pgxPlayer) perform(s step) (lines []string, err error) {
	ctx := p.t.Context()
	switch s.action {
	case actRun:
		_, err = p.conn.Exec(ctx, s.statement)
	case actWrite:
		tag, err := p.conn.Exec(ctx, s.statement, natives(p.t, s.args)...)
		return []string{fmt.Sprint(tag.RowsAffected())}, err
	case actQuery:
		rows, _ := p.conn.Query(ctx, s.statement, natives(p.t, s.args)...) // the rows carry the error too
		return pgx.CollectRows(rows, p.line)
	case actBatch:
		var batch pgx.Batch
		for _, args := range s.groups() {
			batch.Queue(s.statement, natives(p.t, args)...)
		}
		err = p.conn.SendBatch(ctx, &batch).Close()
	case actBegin:
		p.tx, err = p.conn.Begin(ctx)
	case actCommit:
		err = p.tx.Commit(ctx)
	case actRollback:
		err = p.tx.Rollback(ctx)
	case actCopyIn:
		var rows [][]any
		for _, args := range s.groups() {
			rows = append(rows, natives(p.t, args))
		}
		_, err = p.conn.CopyFrom(ctx, pgx.Identifier{"songs"}, copiedColumns, pgx.CopyFromRows(rows))
	case actCopyOut:
		var data strings.Builder
		_, err = p.conn.PgConn().CopyTo(ctx, &data, s.statement)
		lines = strings.Fields(data.String())
	}
	return lines, err
}

func (p *pgxPlayer) line(row pgx.CollectableRow) (string, error) {
	values, err := row.Values()
	cells := make([]string, len(values))
	for i, value := range values {
		known, ok := p.conn.TypeMap().TypeForOID(row.FieldDescriptions()[i].DataTypeOID)
		if !ok {
			return "", fmt.Errorf("pgx does not know the type of column %d", i)
		}
		cells[i] = textForm(value, known.Name)
	}
	return strings.Join(cells, "|"), err
}
