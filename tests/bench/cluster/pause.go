package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/bench/trial"
)

const (
	// steadyCommits is how many each writer makes before a kill, and after it.
	steadyCommits = 50
	longestPause  = time.Minute
)

func (b *benchmark) pauses() {
	if b.Kills == 0 {
		return
	}
	stream, err := b.nats.LogStream(b.t.Context())
	trial.Must(b.t, err)
	doubtful := b.doubtful
	var pauses []string
	for range b.Kills {
		trial.Must(b.t, b.nats.AwaitReplicas(b.t.Context(), stream))
		leader, err := b.nats.Leader(b.t.Context(), stream)
		trial.Must(b.t, err)
		trial.Progress("kill -9 of %s", leader.Name)
		pauses = append(pauses, trial.Seconds(b.pauseAt(leader.Kill)))
		trial.Must(b.t, leader.Restart())
	}
	fmt.Printf("| Write pause of the worst node at each kill -9 of the leader; %d writes failed | %s |\n",
		b.doubtful-doubtful, strings.Join(pauses, ", "))
}

// pauseAt returns the longest time that a writer on any node went without an acknowledgement, around the kill.
func (b *benchmark) pauseAt(kill func()) time.Duration {
	pool, request := b.pool(len(b.nodes), b.nodes), b.commits(1)[0]
	defer pool.Close()
	defer time.AfterFunc(longestPause, pool.Close).Stop()
	writers := make([]steadyWriter, len(pool))
	var steady, finished sync.WaitGroup
	killed := make(chan struct{})
	for i, conn := range pool {
		steady.Add(1)
		finished.Go(func() { writers[i].run(conn, request, sync.OnceFunc(steady.Done), killed) })
	}
	steady.Wait()
	kill()
	close(killed)
	finished.Wait()

	var pauses []time.Duration
	for _, w := range writers {
		trial.Must(b.t, w.err)
		b.acknowledged += w.acknowledged
		b.doubtful += w.failed
		pauses = append(pauses, w.pause)
	}
	return slices.Max(pauses)
}

// steadyWriter sends one commit after another.
type steadyWriter struct {
	acknowledged, failed int
	pause                time.Duration
	err                  error
}

func (w *steadyWriter) run(conn *rig.Conn, request rig.Request, steady func(), killed <-chan struct{}) {
	defer steady()
	last := time.Now()
	for sinceKill := 0; sinceKill < steadyCommits; {
		_, err := conn.Do(request)
		if _, refused := errors.AsType[*pgconn.PgError](err); refused {
			w.failed++
			continue
		}
		w.err = err
		if err != nil {
			return
		}
		w.pause, last = max(w.pause, time.Since(last)), time.Now()
		w.acknowledged++
		if w.acknowledged >= steadyCommits {
			steady()
		}
		select {
		case <-killed:
			sinceKill++
		default:
		}
	}
}
