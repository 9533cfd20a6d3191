package users

import "math"

// Evidence is one kind of thing that is known about a user and an item.
type Evidence int

// The kinds of evidence whose record is kept.
const (
	ByCoEngagement Evidence = iota
	ByCreator
	ByTaste

	evidenceKinds = int(ByTaste) + 1
)

const (
	rivalCount = 64
	rivalTries = 4
	// Every second positive event is a trial at first, and fewer once a table has had many.
	earlyEvents, earlyTrialGap, trialGap = 20_000, 2, 32
	// trialMemory is the share of its weight that the record keeps with each trial.
	trialMemory = 0.999
	// A record starts as if it had had priorTrials, with a trust of one half.
	priorTrials = 10
)

// Record is how well each kind of evidence has foretold what users chose.
//
// No fixed blend suits both a catalogue, where what someone liked says much about what they will like next, and the
// news, where it mostly points at yesterday's stories. So the table finds out. In a trial, an item that a user has just
// engaged with meets a rival: one that somebody else has just engaged with. Both are popular now, so evidence that
// favours the user's own choice more often than not knows something that the trend does not.
type Record struct {
	// Lead is wins less losses, out of Trials; ties are in neither.
	Lead   [evidenceKinds]float64 `json:"lead"`
	Trials [evidenceKinds]float64 `json:"trials"`
	// Rivals is a ring of the last positive events, indexed by their count.
	Rivals []rival `json:"rivals"`
}

type rival struct {
	Item    item    `json:"item"`
	Creator Creator `json:"creator"`
}

// Trust returns how far the evidence has beaten chance, from 0 to 1.
func (s *Store) Trust(e Evidence) float64 {
	record := &s.overall.Record
	return max((record.Lead[e]+priorTrials/2)/(record.Trials[e]+priorTrials), 0)
}

// try holds a trial now and then, before the user has learned from a positive event.
func (s *Store) try(u *User, e *Event, vectorOf func(row uint32) []float32) {
	record, n := &s.overall.Record, s.overall.Events
	if (n%trialGap == 0 || n < earlyEvents && n%earlyTrialGap == 0) && len(record.Rivals) > 0 && !s.Seen(u, e.Row) {
		for attempt := range int64(rivalTries) {
			const stride = 31
			other := record.Rivals[(n/earlyTrialGap+n/trialGap+attempt*stride)%int64(len(record.Rivals))]
			if row := other.Item.row(); row != e.Row && s.exists(other.Item) && !s.Seen(u, row) {
				p, before := &s.pairing, len(s.pairing.seeds)
				p.seeds = s.AppendSeeds(p.seeds, u)
				p.contests = append(p.contests, contest{chosen: e.Row, rival: row, seeds: len(p.seeds) - before})
				record.note(ByCreator, u.Affinity(e.Creator)-u.Affinity(other.Creator))
				record.note(ByTaste, alignment(u.taste, vectorOf(e.Row))-alignment(u.taste, vectorOf(row)))
				break
			}
		}
	}
	next := rival{Item: s.itemAt(e.Row), Creator: e.Creator}
	if len(record.Rivals) < rivalCount {
		record.Rivals = append(record.Rivals, next)
	} else {
		record.Rivals[n%rivalCount] = next
	}
}

func (r *Record) note(e Evidence, margin float64) {
	if margin != 0 && !math.IsNaN(margin) {
		r.Lead[e] = float64(r.Lead[e]*trialMemory) + math.Copysign(1, margin)
		r.Trials[e] = float64(r.Trials[e]*trialMemory) + 1
	}
}

// alignment is a cosine but for the length of the taste, or NaN if either is missing.
func alignment(taste, vector []float32) float64 {
	if taste == nil || vector == nil {
		return math.NaN()
	}
	var dot float64
	for i, x := range vector {
		dot += float64(float64(x) * float64(taste[i]))
	}
	return dot / length(vector)
}
