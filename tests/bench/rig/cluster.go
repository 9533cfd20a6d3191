package rig

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

const leaderPollInterval = 20 * time.Millisecond

// StreamLeader waits until a node of a cluster knows which NATS server leads its stream, and returns that one's name.
func StreamLeader(ctx context.Context, conn *pgx.Conn) (string, error) {
	for {
		rows, err := conn.Query(ctx, `SHOW CLUSTER`)
		if err != nil {
			return "", err
		}
		status, err := pgx.CollectExactlyOneRow(rows, pgx.RowToMap)
		if leader, _ := status["stream_leader"].(string); leader != "" || err != nil {
			return leader, err
		}
		time.Sleep(leaderPollInterval)
	}
}
