// Command events measures finding and deleting events, in the reference workload and again in a longer history. It
// prints a Markdown table. A wrong answer makes it exit with 1.
package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/alecthomas/kong"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

const (
	clients = 32
	// tries is how many users, items or ids are looked for, one at a time.
	tries  = 41
	unlike = "DELETE FROM videos.events WHERE signal = $1 AND item_id = $2 AND user_id = $3"
)

type options struct {
	Binary  string `default:"bin/tidal-pg" help:"The server to measure."`
	Items   int    `default:"1000000" help:"The size of the catalogue."`
	History int    `default:"10" help:"How many times longer the second history is. What is added is older, and by other users."`
	Likes   int    `default:"30000" help:"How many likes are sent and taken back in a round."`
	Rounds  int    `default:"3" help:"How many rounds of those there are."`
	Pprof   string `placeholder:"DIR" help:"Save a CPU profile of tidal-pg taking likes back."`
}

type benchmark struct {
	options
	*trial.Tidal
	t    *testing.T
	data trial.Data
	// sent has the number of each user's events, and events their sum.
	sent   map[string]int
	events int
	users  []string // who have not been looked for yet
	names  []string
	cells  map[string][]string
}

func main() {
	var opts options
	kong.Parse(&opts, kong.Name("events"))
	trial.Main("events", opts.measure)
}

func (o options) measure(t *testing.T) {
	b := &benchmark{options: o, t: t, Tidal: trial.StartTidal(t, o.Binary), data: trial.NewData(o.Items), sent: map[string]int{}, cells: map[string][]string{}}
	b.LoadItems(b.data, false)
	b.LoadEvents(b.data, true)
	b.Do("CREATE SIGNAL heart ON videos VALUE 3 ONCE PER USER")
	for e := range b.data.Events(b.data.Now) {
		if b.sent[e.User] == 0 {
			b.users = append(b.users, e.User)
		}
		b.sent[e.User]++
		b.events++
	}
	b.column()
	for i := 1; i < o.History; i++ {
		trial.Progress("tidal-pg: lengthening the history, %d of %d", i+1, o.History)
		older := b.data.Events(b.data.Now.AddDate(0, 0, -8))
		trial.Send(t, b.Conn, trial.Copies("videos.events (signal, item_id, at, user_id)", older, func(row trial.Tuples, e workload.Event) trial.Tuples {
			return row.Row(4).Text(e.Signal).Int(e.Item).Time(e.At).Text("other " + e.User)
		}))
		b.events += b.data.EventCount
	}
	if o.History > 1 {
		b.column()
	}
	for i, name := range b.names {
		fmt.Printf("| %s | %s |\n", name, strings.Join(b.cells[name], " | "))
		if i == 0 {
			fmt.Println(strings.Repeat("|---", 1+len(b.cells[name])) + "|")
		}
	}
}

func (b *benchmark) note(name, cell string) {
	if b.cells[name] == nil {
		b.names = append(b.names, name)
	}
	b.cells[name] = append(b.cells[name], cell)
}

func (b *benchmark) column() {
	b.note("Events", strconv.Itoa(b.events))
	ids := fmt.Sprint("after ", b.events, ": ")
	for i := range tries {
		b.Do(fmt.Sprintf("SIGNAL view ON videos ITEM 1 EVENT '%s%d'", ids, i))
	}
	b.events += tries
	b.Do("CHECKPOINT")
	b.rows("SELECT * FROM videos.events WHERE user_id = 'nobody'") // which waits for the index

	r := trial.NewRand()
	b.each("List one user's events", func(i int) { b.want(b.sent[b.users[i]], "SELECT * FROM videos.events WHERE user_id = $1", b.users[i]) })
	b.each("List one item's events", func(int) { b.rows("SELECT * FROM videos.events WHERE item_id = $1", b.data.UniformItem(r)) })
	b.each("Find an event by its id", func(i int) { b.want(1, "SELECT * FROM videos.events WHERE event_id = $1", fmt.Sprint(ids, i)) })
	b.each("Count the last hour's events", func(int) { b.want(1, "SELECT count(*) FROM videos.events WHERE at > now() - interval '1 hour'") })
	b.each("Delete one user's events", func(i int) {
		user := b.users[tries+i]
		b.want(b.sent[user], "DELETE FROM videos.events WHERE user_id = $1", user)
		b.events -= b.sent[user]
	})
	b.users = b.users[2*tries:]
	b.likes("heart", "`ONCE PER USER`")
	b.likes("like", "a plain signal")
	b.WantEvents(b.events)
}

func (b *benchmark) rows(statement string, args ...any) int {
	tag, err := b.Conn.Exec(b.t.Context(), statement, args...)
	trial.Must(b.t, err)
	return int(tag.RowsAffected())
}

func (b *benchmark) want(rows int, statement string, args ...any) {
	if got := b.rows(statement, args...); got != rows {
		b.t.Fatalf("%s with %v gives %d rows, want %d", statement, args, got, rows)
	}
}

func (b *benchmark) each(name string, try func(i int)) {
	times := make([]time.Duration, tries)
	for i := range times {
		began := time.Now()
		try(i)
		times[i] = time.Since(began)
	}
	slices.Sort(times)
	b.note(name+": median, slowest", trial.Milliseconds(times[tries/2])+", "+trial.Milliseconds(times[tries-1]))
}

// likes has users who have a history like items by the workload's skew, and take each like back.
func (b *benchmark) likes(signal, name string) {
	type pair struct {
		item int64
		user string
	}
	r, fresh := trial.NewRand(), map[pair]bool{}
	for len(fresh) < b.Likes {
		fresh[pair{b.data.ZipfItem(r), b.data.User(r)}] = true
	}
	for e := range b.data.Events(b.data.Now) {
		if e.Signal == signal {
			delete(fresh, pair{e.Item, e.User})
		}
	}
	var requests []rig.Request
	for p := range fresh {
		request, err := rig.NewRequest(signal, strconv.FormatInt(p.item, 10), p.user)
		trial.Must(b.t, err)
		requests = append(requests, request)
	}
	var liking, unliking time.Duration
	for range b.Rounds {
		liking += b.send(trial.UserSignal, requests)
		b.Profile(b.Pprof, "unlike-"+signal, time.Second, func() { unliking += b.send(unlike, requests) })
	}
	all := float64(b.Rounds * len(requests))
	b.note("Likes and un-likes a second, "+name,
		fmt.Sprintf("%.0f, %.0f (%.0f%%)", all/liking.Seconds(), all/unliking.Seconds(), 100*liking.Seconds()/unliking.Seconds()))
}

// send returns how long the clients take to run each request once.
func (b *benchmark) send(statement string, requests []rig.Request) time.Duration {
	pool, err := rig.ConnectPool(b.t.Context(), b.URL, statement, clients)
	trial.Must(b.t, err)
	defer pool.Close()
	var running sync.WaitGroup
	failures, began := make([]error, clients), time.Now()
	for client, conn := range pool {
		running.Go(func() {
			for i := client; i < len(requests) && failures[client] == nil; i += clients {
				_, failures[client] = conn.Do(requests[i])
			}
		})
	}
	running.Wait()
	trial.Must(b.t, errors.Join(failures...))
	return time.Since(began)
}
