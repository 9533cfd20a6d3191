package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
)

const (
	// clientsPerCore keeps every core busy in a closed loop, and maxClients keeps the loop from being degraded.
	clientsPerCore = 8
	maxClients     = 128
	// Capacity is the best of several rounds, so that a disturbed round cannot make the overload lighter.
	capacityRounds = 3
	roundDuration  = 2 * time.Second
	// comparedSets is how many of a query's sets of parameters have their pages compared between levels.
	comparedSets = 100
)

// baseline is what the traffic gets when the server is not overloaded.
type baseline struct {
	// capacity is in answers a second at the full level.
	capacity float64
	// overlaps has an element for each part of the traffic.
	overlaps [][load.Levels]overlap
}

// overlap is the share of the full page's rows that a level's page also has, over the sets of parameters that are compared.
type overlap struct {
	mean, lowest float64
}

func (b *benchmark) measureBaseline(ctx context.Context) (base baseline, err error) {
	err = b.withServer(ctx, nil, func(server *rig.Server) error {
		conn, err := pgx.Connect(ctx, server.URL)
		if err != nil {
			return err
		}
		defer conn.Close(ctx)
		if b.traffic.needsVectors() {
			err = rig.LoadWorkloadWithVectors(ctx, conn, server.MetricsAddress, b.workload, time.Now())
		} else {
			err = rig.LoadWorkload(ctx, conn, b.workload, time.Now())
		}
		if err != nil {
			return err
		}
		for _, p := range b.traffic {
			if _, err := conn.Exec(ctx, p.setup); err != nil {
				return err
			}
		}
		pool, err := b.connect(ctx, server, 1)
		if err != nil {
			return err
		}
		pool.Close()
		for _, p := range b.traffic {
			overlaps, err := p.measureOverlaps(ctx, conn.PgConn())
			if err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
			base.overlaps = append(base.overlaps, overlaps)
		}
		return nil
	})
	if err != nil {
		return base, err
	}
	// A restart leaves the server as each scenario will find it, with nothing of the load still to save.
	err = b.withServer(ctx, nil, func(server *rig.Server) (err error) {
		base.capacity, err = b.measureCapacity(ctx, server)
		return err
	})
	return base, err
}

func (b *benchmark) measureCapacity(ctx context.Context, server *rig.Server) (float64, error) {
	pool, err := b.connect(ctx, server, min(clientsPerCore*runtime.NumCPU(), maxClients))
	if err != nil {
		return 0, err
	}
	defer pool.Close()
	best := 0.0
	for range capacityRounds {
		var answers, lesser atomic.Int64
		round, cancel := context.WithTimeout(ctx, roundDuration)
		start := time.Now()
		err := pool.ClosedLoop(round, b.requests, func(answer rig.Answer) {
			answers.Add(1)
			if answer.Level != load.Full || answer.Rows != pageRows {
				lesser.Add(1)
			}
		})
		cancel()
		if err != nil {
			return 0, err
		}
		if lesser.Load() > 0 {
			return 0, fmt.Errorf("%d answers were degraded or short while measuring capacity", lesser.Load())
		}
		best = max(best, float64(answers.Load())/time.Since(start).Seconds())
	}
	return best, nil
}

func (p part) measureOverlaps(ctx context.Context, conn *pgconn.PgConn) (overlaps [load.Levels]overlap, err error) {
	sets := p.sets[:min(len(p.sets), comparedSets)]
	for level := range load.Level(load.Levels) {
		overlaps[level].lowest = 1
		for _, parameters := range sets {
			full, fullErr := p.page(ctx, conn, load.Full, parameters)
			page, pageErr := p.page(ctx, conn, level, parameters)
			if err := errors.Join(fullErr, pageErr); err != nil {
				return overlaps, err
			}
			shared := slices.DeleteFunc(page, func(id string) bool { return !slices.Contains(full, id) })
			share := float64(len(shared)) / pageRows
			overlaps[level].mean += share / float64(len(sets))
			overlaps[level].lowest = min(overlaps[level].lowest, share)
		}
	}
	return overlaps, nil
}

// page returns the ids that the query gives at a level.
func (p part) page(ctx context.Context, conn *pgconn.PgConn, level load.Level, parameters []string) ([]string, error) {
	if err := conn.Exec(ctx, fmt.Sprintf("SET tidal.min_degradation_level = '%s'", level)).Close(); err != nil {
		return nil, err
	}
	var values [][]byte
	for _, parameter := range parameters {
		values = append(values, []byte(parameter))
	}
	answer := conn.ExecParams(ctx, p.statement, values, nil, nil, nil).Read()
	if answer.Err != nil {
		return nil, answer.Err
	}
	if len(answer.Rows) != pageRows {
		return nil, fmt.Errorf("%q gives %d of %d rows at %s: use more --items", parameters, len(answer.Rows), pageRows, level)
	}
	var ids []string
	for _, row := range answer.Rows {
		if got := string(row[len(row)-1]); got != level.String() {
			return nil, fmt.Errorf("asked for a page at %s, but got one at %s", level, got)
		}
		ids = append(ids, string(row[0]))
	}
	return ids, nil
}
