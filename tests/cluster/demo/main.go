// Command demo runs three NATS servers and two nodes on loopback, kills one of each, and shows that the feed goes on.
//
// It checks what it shows, and leaves no process or file behind, also when it is interrupted.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// patience bounds the whole demo, once NATS is built.
const patience = 3 * time.Minute

const schema = `CREATE TABLE videos (id bigint PRIMARY KEY, title text);
CREATE SIGNAL view ON videos HALF LIFE '1 day';
INSERT INTO videos VALUES (1, 'Sourdough basics'), (2, 'Otters at play'), (3, 'Night trains');
SIGNAL view ON videos ITEM 1 WEIGHT 3;
SIGNAL view ON videos ITEM 2 WEIGHT 2;
SIGNAL view ON videos ITEM 3`

type options struct {
	Binary string `default:"bin/tidal-pg" help:"The server to run."`
}

func main() {
	var opts options
	parser := kong.Parse(&opts, kong.Name("cluster-demo"))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	err := run(ctx, opts.Binary, os.Stdout)
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	parser.FatalIfErrorf(err)
}

type demo struct {
	out  io.Writer
	nats *natsd.Cluster
	a, b *node
}

func run(ctx context.Context, binary string, out io.Writer) (err error) {
	dir, err := os.MkdirTemp("", "tidal-pg-cluster-demo-")
	if err != nil {
		return err
	}
	d := &demo{out: out}
	defer func() {
		d.say("Stopping every process and removing %s.", dir)
		err = errors.Join(err, os.RemoveAll(dir))
	}()

	d.say("Starting three NATS servers, with sync_interval: always. The first run builds nats-server.")
	if d.nats, err = natsd.Launch(ctx, dir, natsd.Options{Servers: 3}); err != nil {
		return err
	}
	defer d.nats.Close()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()

	flags := []string{"--cluster", strings.Join(d.nats.URLs(), ",")}
	d.say("Starting two nodes: tidal-pg serve %s", strings.Join(flags, " "))
	d.a = &node{name: "A", out: out, binary: binary, dir: filepath.Join(dir, "a"), flags: flags}
	d.b = &node{name: "B", out: out, binary: binary, dir: filepath.Join(dir, "b"), flags: flags}
	defer d.a.kill()
	defer d.b.kill()
	return inTurn(ctx, d.a.start, d.b.start, d.load, d.replicate, d.killOneOfEach, d.rejoin)
}

func inTurn(ctx context.Context, steps ...func(context.Context) error) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (d *demo) say(format string, arguments ...any) {
	fmt.Fprintf(d.out, "\n== "+format+"\n", arguments...)
}

func (d *demo) load(ctx context.Context) error {
	d.say("Node A takes a table and some signals, and node B serves the feed.")
	return inTurn(ctx, d.a.write(schema), d.b.follow(d.a), d.b.showFeed(1))
}

func (d *demo) replicate(ctx context.Context) error {
	d.say("A signal on node A changes the feed on node B.")
	return inTurn(ctx, d.a.write(`SIGNAL view ON videos ITEM 3 WEIGHT 10`), d.b.follow(d.a), d.b.showFeed(3))
}

func (d *demo) killOneOfEach(ctx context.Context) error {
	name, err := rig.StreamLeader(ctx, d.b.conn)
	if err != nil {
		return err
	}
	leader, err := d.nats.Server(name)
	if err != nil {
		return err
	}
	d.say("kill -9 of node A, and of %s, which leads the stream. Node B still reads.", name)
	d.a.kill()
	leader.Kill()
	killed := time.Now()
	if err := d.b.showFeed(3)(ctx); err != nil {
		return err
	}
	d.say("A write waits until the other two NATS servers have elected a leader.")
	if err := d.b.write(`SIGNAL view ON videos ITEM 2 WEIGHT 20`)(ctx); err != nil {
		return err
	}
	fmt.Fprintf(d.out, "   acknowledged %.1f s after the kill\n", time.Since(killed).Seconds())
	return d.b.showFeed(2)(ctx)
}

func (d *demo) rejoin(ctx context.Context) error {
	d.say("Node A starts again, and has the signal that it missed.")
	return inTurn(ctx, d.a.start, d.a.showFeed(2))
}
