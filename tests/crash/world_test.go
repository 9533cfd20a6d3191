package crash

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

var long = flag.Bool("long", false, "run at full size: 2,000 power cuts, and many more faults and damaged files")

func size(sample, full int) int {
	if *long {
		return full
	}
	return sample
}

const (
	dataDir  = "data"
	logDir   = "data/wal"
	storeDir = "data/store"

	shownDifferences = 4
)

var (
	errWrongState = errors.New("the database does not hold what was acknowledged")
	errUnopenable = errors.New("the database does not open")
)

// world is one history: a database, its model, and the clock and files that both outlive.
type world struct {
	random       *rand.Rand
	files        *vfs.MemFS
	segmentBytes int64
	deafTo       string // see deafFS
	wall         atomic.Int64
	latest       schema.Time

	disk  *disk
	db    *engine.DB
	model *model
	keys  keyLog
	// doubtful commits were sent and not acknowledged. refusals are the errors that they got.
	doubtful []commit
	refusals []error
	// checkpointErr is the result of the last one.
	checkpointErr error

	acknowledged, foundWhole, foundAbsent int
}

func newWorld(seed int) *world {
	w := &world{random: rand.New(rand.NewPCG(uint64(seed), 0)), files: vfs.NewCrashableMem(), model: newModel()}
	w.keys.given = map[givenKey]bool{}
	w.segmentBytes = pick[int64](w.random, 2<<10, 16<<10, 1<<20)
	w.jump(time.Duration(time.Date(2026, 6, 1, 12, 30, 0, 0, time.UTC).UnixNano()))
	return w
}

func (w *world) jump(d time.Duration) {
	w.latest = max(w.latest, schema.Time(w.wall.Add(d.Microseconds())))
}

func (w *world) moment() moment { return moment{now: schema.Time(w.wall.Load()), latest: w.latest} }

func (w *world) author() author {
	return author{random: w.random, db: w.db, model: w.model, at: w.moment(), keys: &w.keys}
}

func (w *world) open(f fault) (err error) {
	w.disk = &disk{files: w.files, random: rand.New(rand.NewPCG(w.random.Uint64(), 0)), fault: f, stage: inRecovery}
	defer w.disk.enter(anyPhase)
	w.db, err = engine.Open(engine.Options{
		Dir: dataDir, FS: errorfs.Wrap(deafFS{FS: w.files, suffix: w.deafTo}, errorfs.InjectorFunc(w.disk.inject)),
		Clock:              func() time.Time { return time.UnixMicro(w.wall.Load()) },
		CheckpointInterval: time.Hour, SweepInterval: time.Hour, SegmentBytes: w.segmentBytes,
	})
	if err != nil {
		return fmt.Errorf("%w: %w", errUnopenable, err)
	}
	return nil
}

func (w *world) close() error {
	if w.db == nil {
		return nil
	}
	w.disk.enter(inShutdown)
	err := w.db.Close()
	w.db = nil
	return err
}

// step moves the clock or sends a wave of commits, at times with a checkpoint beside them.
func (w *world) step() error {
	switch w.random.IntN(20) {
	case 0, 1, 2:
		w.jump(pick(w.random, time.Second, time.Minute, 4*time.Minute, 11*time.Minute, 5*time.Hour, 30*time.Hour))
	case 3:
		// A commit first, so that the log has seen the latest time.
		w.send([]commit{w.author().createPolicy()}, false)
		if len(w.doubtful) == 0 {
			w.jump(-pick(w.random, time.Second, 20*time.Minute, 26*time.Hour))
		}
	default:
		wave, err := w.author().wave()
		if err != nil {
			return fmt.Errorf("staging: %w", err)
		}
		w.send(wave, w.random.IntN(5) == 0)
	}
	return nil
}

func (w *world) send(wave []commit, checkpoint bool) {
	errs := make([]error, len(wave))
	var running sync.WaitGroup
	for i, c := range wave {
		running.Go(func() {
			errs[i] = c.run(context.Background())
			if !w.disk.powered() {
				errs[i] = errNoPower
			}
		})
	}
	if checkpoint {
		w.checkpointErr = w.db.Checkpoint()
	}
	running.Wait()
	for i, c := range wave {
		if errs[i] != nil {
			w.doubtful, w.refusals = append(w.doubtful, c), append(w.refusals, errs[i])
			continue
		}
		c.apply(w.model)
		w.acknowledged++
	}
}

// steps takes up to n, and stops at the first commit that is not acknowledged.
func (w *world) steps(n int) error {
	for ; n > 0 && len(w.doubtful) == 0 && w.disk.powered(); n-- {
		if err := w.step(); err != nil {
			return err
		}
		if !w.disk.hasStruck() {
			if err := errors.Join(errors.Join(w.refusals...), w.checkpointErr); err != nil {
				return fmt.Errorf("on a sound disk: %w", err)
			}
		}
	}
	return nil
}

// check compares the database with the model plus each subset of the doubtful commits, and returns the one that fits.
func (w *world) check(doubtful []commit) (fitting *model, whole int, err error) {
	got, err := observe(w.db, w.moment())
	if err := errors.Join(err, w.keys.repeat); err != nil {
		return nil, 0, err
	}
	var closest []string
	for subset := range 1 << len(doubtful) {
		m, whole := w.model.clone(), 0
		for i, c := range doubtful {
			if subset>>i&1 == 1 {
				c.apply(m)
				whole++
			}
		}
		lines := got.differences(m.facts(w.moment()))
		if len(lines) == 0 {
			return m, whole, nil
		}
		if closest == nil || len(lines) < len(closest) {
			closest = lines
		}
	}
	return nil, 0, fmt.Errorf("%w: %d differences, with %d commits in doubt:\n%s",
		errWrongState, len(closest), len(doubtful), strings.Join(closest[:min(len(closest), shownDifferences)], "\n"))
}

// settle finds out, after a restart, which of the doubtful commits were kept.
func (w *world) settle() error {
	m, whole, err := w.check(w.doubtful)
	if err != nil {
		return err
	}
	w.foundWhole += whole
	w.foundAbsent += len(w.doubtful) - whole
	w.model, w.doubtful, w.refusals, w.checkpointErr = m, nil, nil, nil
	return nil
}

// restart opens the files on a sound disk, checks them, and stops again.
func (w *world) restart() error {
	if err := w.open(fault{}); err != nil {
		return err
	}
	return errors.Join(w.settle(), w.close())
}
