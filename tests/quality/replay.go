package quality

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/load"
)

// pipelineStatements is about how many statements a replay sends before it waits for their answers.
const pipelineStatements = 2000

// History is a catalogue and what users did with it, with questions about what they do next.
type History struct {
	// schema creates the table items and its signals.
	schema string
	steps  []step
}

// step is a write, or with an empty statement a question: does the user's page at that time hold the item?
type step struct {
	statement string
	arguments []any

	user string
	item int64
	at   time.Time
}

func (h *History) write(statement string, arguments ...any) {
	h.steps = append(h.steps, step{statement: statement, arguments: arguments})
}

func (h *History) signal(name string, item int64, user string, at time.Time) {
	h.write(`SIGNAL $1 ON items ITEM $2 FOR USER $3 AT $4`, name, item, user, at)
}

func (h *History) ask(user string, item int64, at time.Time) {
	h.steps = append(h.steps, step{user: user, item: item, at: at})
}

// Questions returns how many questions the history asks.
func (h *History) Questions() int {
	count := 0
	for _, s := range h.steps {
		if s.statement == "" {
			count++
		}
	}
	return count
}

// Prefix returns the history up to the given number of questions.
func (h *History) Prefix(questions int) *History {
	end := 0
	for ; end < len(h.steps) && questions > 0; end++ {
		if h.steps[end].statement == "" {
			questions--
		}
	}
	return &History{schema: h.schema, steps: slices.Clip(h.steps[:end])}
}

// Feed is one way to answer a replay's questions.
type Feed struct {
	// Clauses are those of a RETRIEVE that choose the rows and their order.
	Clauses string
	Level   load.Level
}

// The feeds that the protocols compare.
var (
	ForYou          = Feed{Clauses: `USING PROFILE for_you EXPLORE 0`}
	ForYouExploring = Feed{Clauses: `USING PROFILE for_you`}
	Popular         = Feed{Clauses: `USING PROFILE popular WHERE NOT seen()`}
	MostPopular     = Feed{Clauses: `USING PROFILE top_all WHERE NOT seen()`}
)

// At returns the feed at a degradation level.
func (f Feed) At(level load.Level) Feed {
	f.Level = level
	return f
}

// Replay sends the history in order, puts each question to every feed, and returns each feed's HR@10. A profile that
// is not empty replaces for_you, and is what follows the table's name in CREATE PROFILE.
func (h *History) Replay(ctx context.Context, conn *pgx.Conn, profile string, feeds ...Feed) (map[Feed]float64, error) {
	setup := h.schema + `; SET synchronous_commit = off`
	if profile != "" {
		setup += `; CREATE OR REPLACE PROFILE for_you ON items ` + profile
	}
	if _, err := conn.Exec(ctx, setup); err != nil {
		return nil, err
	}
	r := &replay{batch: &pgx.Batch{}, hits: map[Feed]float64{}}
	for i, s := range h.steps {
		r.queue(s, feeds)
		if r.batch.Len() < pipelineStatements && i < len(h.steps)-1 {
			continue
		}
		// A read waits for the signals before it, so a stretch without questions cannot run into backpressure.
		r.batch.Queue(`RETRIEVE items LIMIT 1`)
		if err := conn.SendBatch(ctx, r.batch).Close(); err != nil {
			return nil, err
		}
		r.batch = &pgx.Batch{}
	}
	questions := float64(h.Questions())
	for feed := range r.hits {
		r.hits[feed] /= questions
	}
	_, err := conn.Exec(ctx, `DROP TABLE items; RESET synchronous_commit; `+setLevel(load.Full))
	return r.hits, err
}

// replay relies on a read in a pipeline committing the writes before it, and seeing none after it.
type replay struct {
	batch *pgx.Batch
	level load.Level
	hits  map[Feed]float64
}

func (r *replay) queue(s step, feeds []Feed) {
	if s.statement != "" {
		r.batch.Queue(s.statement, s.arguments...)
		return
	}
	for i, feed := range feeds {
		if slices.Index(feeds, feed) < i {
			continue
		}
		if feed.Level != r.level {
			r.level = feed.Level
			r.batch.Queue(setLevel(feed.Level))
		}
		question := fmt.Sprintf(`RETRIEVE items FOR USER $1 %s AT $2 LIMIT %d RETURNING id`, feed.Clauses, depth)
		r.batch.Queue(question, s.user, s.at).Query(func(rows pgx.Rows) error {
			page, err := collectKeys(rows, feed.Level)
			if slices.Contains(page, s.item) {
				r.hits[feed]++
			}
			return err
		})
	}
}
