package rank

import "time"

type stageID uint8

const (
	candidateStage stageID = iota
	filterStage
	scoreStage
	diversifyStage
	pageStage
	stageCount
)

// stopwatch adds up rows and time by stage. The stages take turns on small batches, so it runs only when asked to.
type stopwatch struct {
	on      bool
	rows    [stageCount]int
	took    [stageCount]time.Duration
	sources []Stage // only their rows and times
}

var processStart = time.Now()

func (w *stopwatch) start() time.Duration {
	if !w.on {
		return 0
	}
	return time.Since(processStart)
}

func (w *stopwatch) stop(stage stageID, began time.Duration, rows int) {
	if w.on {
		w.took[stage] += time.Since(processStart) - began
		w.rows[stage] += rows
	}
}

func (w *stopwatch) stopSource(i int, began time.Duration, rows int) {
	if !w.on {
		return
	}
	if i == len(w.sources) {
		w.sources = append(w.sources, Stage{})
	}
	w.sources[i].Rows += rows
	w.sources[i].Took += time.Since(processStart) - began
}

func (w *stopwatch) count(stage stageID, rows int) { w.rows[stage] += rows }

// finish gives the candidate stage, which drives the others, the time that they did not take.
func (w *stopwatch) finish(began time.Duration) {
	w.stop(candidateStage, began, 0)
	for _, took := range w.took[candidateStage+1:] {
		w.took[candidateStage] -= took
	}
}
