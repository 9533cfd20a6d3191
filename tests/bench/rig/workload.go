package rig

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/workload"
)

// LoadWorkload creates the workload's schema and copies in its items, and its events of the week before now.
func LoadWorkload(ctx context.Context, conn *pgx.Conn, w *workload.Workload, now time.Time) error {
	return loadWorkload(ctx, conn, w, now, false)
}

// LoadWorkloadWithVectors also gives each item its vector, and waits until the server has indexed them all.
func LoadWorkloadWithVectors(ctx context.Context, conn *pgx.Conn, metricsAddress string, w *workload.Workload, now time.Time) error {
	if err := loadWorkload(ctx, conn, w, now, true); err != nil {
		return err
	}
	return AwaitIndexing(ctx, metricsAddress)
}

func loadWorkload(ctx context.Context, conn *pgx.Conn, w *workload.Workload, now time.Time, vectors bool) error {
	schema, columns := workload.Schema, "id title creator_id category published"
	if vectors {
		schema += workload.VectorColumn
		columns += " embedding"
	}
	if _, err := conn.Exec(ctx, schema); err != nil {
		return err
	}
	err := copyAll(ctx, conn, "videos", columns, w.Items(now), func(item workload.Item) []any {
		row := []any{item.ID, item.Title, item.Creator, item.Category, item.Published}
		if vectors {
			row = append(row, w.ItemVector(item.ID))
		}
		return row
	})
	if err != nil {
		return err
	}
	return copyAll(ctx, conn, "videos.events", "signal item_id user_id at", w.Events(now), func(event workload.Event) []any {
		return []any{event.Signal, event.Item, event.User, event.At}
	})
}

func copyAll[T any](ctx context.Context, conn *pgx.Conn, relation, columns string, all iter.Seq[T], row func(T) []any) error {
	next, stop := iter.Pull(all)
	defer stop()
	source := pgx.CopyFromFunc(func() ([]any, error) {
		if value, ok := next(); ok {
			return row(value), nil
		}
		return nil, nil
	})
	if _, err := conn.CopyFrom(ctx, strings.Split(relation, "."), strings.Fields(columns), source); err != nil {
		return fmt.Errorf("COPY %s: %w", relation, err)
	}
	return nil
}
