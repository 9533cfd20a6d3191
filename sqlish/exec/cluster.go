package exec

import (
	"context"
	"strconv"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish"
)

const settingPosition = "tidal.position"

var clusterColumns = []Column{
	{Name: "cluster_name", Type: schema.Text},
	{Name: "nats_server", Type: schema.Text},
	{Name: "stream_leader", Type: schema.Text},
	{Name: "position", Type: schema.Int8},
	{Name: "lag_ms", Type: schema.Float8},
	{Name: "lag_messages", Type: schema.Int8},
	{Name: "first_sequence", Type: schema.Int8},
	{Name: "last_sequence", Type: schema.Int8},
	{Name: "snapshot_position", Type: schema.Int8},
}

func showCluster(_ context.Context, c *Conn) error {
	status := c.db.Status()
	position, s := bigint(int64(status.Position)), status.Cluster
	if s == nil {
		text, number := schema.Null(schema.Text), schema.Null(schema.Int8)
		c.addRow(text, text, text, position, schema.Null(schema.Float8), number, number, number, number)
		return nil
	}
	snapshot := schema.Null(schema.Int8)
	if s.Snapshot > 0 {
		snapshot = bigint(int64(s.Snapshot))
	}
	c.addRow(schema.NewText(s.Name), textOrNull(s.Server), textOrNull(s.Leader), position, float8(milliseconds(s.Lag)),
		bigint(int64(s.Behind)), bigint(int64(s.First)), bigint(int64(s.Last)), snapshot)
	return nil
}

var digestColumns = []Column{{Name: "position", Type: schema.Int8}, {Name: "digest", Type: schema.Text}}

func showDigest(ctx context.Context, c *Conn) error {
	position, digest, err := c.db.Digest(ctx)
	if err == nil {
		c.addRow(bigint(int64(position)), schema.NewText(digest))
	}
	return err
}

// setting returns a setting's value for SHOW and current_setting.
func (c *Conn) setting(key string) (string, bool) {
	if key == settingPosition {
		return strconv.FormatUint(c.db.Position(), 10), true
	}
	return c.settings.value(key)
}

// catchUp waits for tidal.min_position. It comes before binding, since the schema may be what is awaited, and spares
// the statements by which a client finds out or gives up.
func (c *Conn) catchUp(ctx context.Context, s *Statement) error {
	if c.settings.minPosition == 0 {
		return nil
	}
	switch tree := s.tree.(type) {
	case nil, *sqlish.Set, *sqlish.Reset, *sqlish.Show, *sqlish.Discard, *sqlish.Commit, *sqlish.Rollback, *sqlish.RollbackTo:
		return nil
	case *sqlish.ShowList:
		if tree.What == sqlish.ListCluster || tree.What == sqlish.ListLoad {
			return nil
		}
	}
	return c.db.AwaitPosition(ctx, c.settings.minPosition)
}
