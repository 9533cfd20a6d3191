package listing

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/activity"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/result"
)

// activityColumns are those of pg_stat_activity that differ between connections, in its order.
var activityColumns = []result.Column{
	{Name: "datname", Type: schema.Text},
	{Name: "pid", Type: schema.Int4},
	{Name: "usename", Type: schema.Text},
	{Name: "application_name", Type: schema.Text},
	{Name: "client_addr", Type: schema.Text},
	{Name: "client_port", Type: schema.Int4},
	{Name: "backend_start", Type: schema.Timestamptz},
	{Name: "xact_start", Type: schema.Timestamptz},
	{Name: "query_start", Type: schema.Timestamptz},
	{Name: "state_change", Type: schema.Timestamptz},
	{Name: "wait_event_type", Type: schema.Text},
	{Name: "wait_event", Type: schema.Text},
	{Name: "state", Type: schema.Text},
	{Name: "query_id", Type: schema.Int8},
	{Name: "query", Type: schema.Text},
}

func listActivity(_ context.Context, r Request) error {
	for _, s := range r.Activity.Visible(r.Identity) {
		r.Out.Add(ActivityRow(s)...)
	}
	return nil
}

// ActivityRow returns a connection's row of SHOW ACTIVITY.
func ActivityRow(s activity.Sighting) []schema.Value {
	host, port := schema.Null(schema.Text), schema.Null(schema.Int4)
	if s.Address.IsValid() {
		host, port = schema.NewText(s.Address.Addr().Unmap().String()), schema.NewInt(schema.Int4, int64(s.Address.Port()))
	}
	waitType := schema.Null(schema.Text)
	if s.Wait != "" {
		waitType = schema.NewText("Client")
	}
	id, text := schema.Null(schema.Int8), ""
	if s.Query != nil {
		text = s.Query.Text()
		if s.Query.Shape != "" {
			id = result.Bigint(s.Query.ID)
		}
	}
	return []schema.Value{
		nameOf(s.Database), schema.NewInt(schema.Int4, int64(s.PID)), nameOf(s.Identity.Name),
		schema.NewText(s.Application), host, port, timeOrNull(s.Started), timeOrNull(s.TransactionStart),
		timeOrNull(s.QueryStart), timeOrNull(s.StateStart), waitType, result.TextOrNull(s.Wait), schema.NewText(s.State),
		id, schema.NewText(text),
	}
}

// maxNameBytes is PostgreSQL's limit.
const maxNameBytes = 63

// nameOf takes a name from a startup message, which may hold any bytes.
func nameOf(name string) schema.Value {
	return schema.NewText(strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "?"))
}

func timeOrNull(t time.Time) schema.Value {
	if t.IsZero() {
		return schema.Null(schema.Timestamptz)
	}
	return schema.NewTime(schema.TimeOf(t))
}

var statementColumns = slices.Concat([]result.Column{
	{Name: "query", Type: schema.Text},
	{Name: "role_name", Type: schema.Text},
	{Name: "calls", Type: schema.Int8},
	{Name: "errors", Type: schema.Int8},
	{Name: "total_ms", Type: schema.Float8},
	{Name: "mean_ms", Type: schema.Float8},
	{Name: "p99_ms", Type: schema.Float8},
	{Name: "rows_scored", Type: schema.Int8},
}, shareColumns(), []result.Column{
	{Name: "query_id", Type: schema.Int8},
	{Name: "since", Type: schema.Timestamptz},
})

func shareColumns() (columns []result.Column) {
	for level := range load.Level(load.Levels) {
		columns = append(columns, result.Column{Name: level.String() + "_share", Type: schema.Float8})
	}
	return columns
}

func listStatements(_ context.Context, r Request) error {
	for _, s := range r.Activity.Shapes.Visible(r.Identity) {
		total := result.Milliseconds(s.Total)
		row := []schema.Value{
			schema.NewText(s.Shape), result.TextOrNull(s.Role), result.Bigint(s.Calls), result.Bigint(s.Failures),
			result.Float8(total), result.Float8(total / float64(s.Calls)), result.Float8(result.Milliseconds(s.P99)),
			result.Bigint(s.Scored),
		}
		var ranked int64
		for _, calls := range s.Levels {
			ranked += calls
		}
		for _, calls := range s.Levels {
			share := schema.Null(schema.Float8)
			if ranked > 0 {
				share = result.Float8(float64(calls) / float64(ranked))
			}
			row = append(row, share)
		}
		r.Out.Add(append(row, result.Bigint(s.ID), timeOrNull(s.Since))...)
	}
	return nil
}
