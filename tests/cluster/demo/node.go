package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

const feed = `RETRIEVE videos ORDER BY decay(view) DESC RETURNING id, title, decay(view)`

// node is one server. The methods that return a step print what the step sends.
type node struct {
	name        string
	out         io.Writer
	binary, dir string
	flags       []string

	server *rig.Server
	conn   *pgx.Conn
}

func (n *node) start(ctx context.Context) (err error) {
	if n.server, err = rig.StartServer(ctx, n.binary, n.dir, io.Discard, n.flags...); err != nil {
		return err
	}
	fmt.Fprintf(n.out, "   node %s is at %s\n", n.name, n.server.URL)
	n.conn, err = pgx.Connect(ctx, n.server.URL)
	return err
}

func (n *node) kill() {
	if n.server != nil {
		n.server.Kill()
	}
	if n.conn != nil {
		_ = n.conn.Close(context.Background()) // its server is dead
	}
}

func (n *node) echo(statements string) {
	for line := range strings.SplitSeq(statements+";", "\n") {
		fmt.Fprintf(n.out, "%s> %s\n", n.name, line)
	}
}

func (n *node) write(statements string) func(context.Context) error {
	return func(ctx context.Context) error {
		n.echo(statements)
		_, err := n.conn.Exec(ctx, statements)
		return err
	}
}

// follow makes the node's next statements wait for all that the other has.
func (n *node) follow(other *node) func(context.Context) error {
	return func(ctx context.Context) error {
		const show = `SHOW tidal.position`
		other.echo(show)
		var position string
		if err := other.conn.QueryRow(ctx, show).Scan(&position); err != nil {
			return err
		}
		fmt.Fprintf(n.out, "   %s\n", position)
		return n.write(`SET tidal.min_position = ` + position)(ctx)
	}
}

// showFeed fails unless the video leads the feed.
func (n *node) showFeed(wantFirst int64) func(context.Context) error {
	return func(ctx context.Context) error {
		n.echo(feed)
		rows, err := n.conn.Query(ctx, feed)
		if err != nil {
			return err
		}
		var ids []int64
		var id int64
		var title string
		var score float64
		_, err = pgx.ForEachRow(rows, []any{&id, &title, &score, nil}, func() error {
			ids = append(ids, id)
			fmt.Fprintf(n.out, "   %d  %-18s %5.1f\n", id, title, score)
			return nil
		})
		if err == nil && (len(ids) == 0 || ids[0] != wantFirst) {
			return fmt.Errorf("the feed of node %s is %v, and should begin with %d", n.name, ids, wantFirst)
		}
		return err
	}
}
