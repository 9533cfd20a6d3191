package users

// pairing is what some events ask of the neighbourhoods. It is gathered first and done afterwards, so that its cache
// misses overlap, and so that another goroutine can do it.
type pairing struct {
	// contests see the neighbours as they were before the additions.
	contests  []contest
	seeds     []Seed
	additions []addition
}

// contest is the part of a trial that is about co-engagement.
type contest struct {
	chosen, rival uint32
	seeds         int // how many of the pairing's are its own
}

type addition struct {
	from uint32
	link link // zero for an engagement
}

func (p *pairing) engage(row uint32) { p.additions = append(p.additions, addition{from: row}) }

func (p *pairing) link(a, b item, weight float32) {
	if ab := newLink(b, weight); ab.weight() > 0 {
		p.additions = append(p.additions, addition{from: a.row(), link: ab}, addition{from: b.row(), link: newLink(a, weight)})
	}
}

// pairingQueue carries pairings to the goroutine that does them, and their memory back.
type pairingQueue struct {
	due, spare chan pairing
}

// Overlap calls learn, whose calls to [Store.Learn] then use two cores. The result is the same.
func (s *Store) Overlap(learn func()) {
	const depth = 64
	queue := &pairingQueue{due: make(chan pairing, depth), spare: make(chan pairing, depth+2)}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for p := range queue.due {
			queue.spare <- s.perform(p)
		}
	}()
	s.queue = queue
	learn()
	s.queue = nil
	close(queue.due)
	<-done
}

func (s *Store) finishPairing() {
	if s.queue == nil {
		s.pairing = s.perform(s.pairing)
		return
	}
	s.queue.due <- s.pairing
	select {
	case s.pairing = <-s.queue.spare:
	default:
		s.pairing = pairing{}
	}
}

// perform returns the pairing emptied. It touches only the neighbourhoods and their part of the record.
func (s *Store) perform(p pairing) pairing {
	n, seeds := &s.neighbours, p.seeds
	for _, c := range p.contests {
		s.overall.Record.note(ByCoEngagement, n.closeness(seeds[:c.seeds], c.chosen)-n.closeness(seeds[:c.seeds], c.rival))
		seeds = seeds[c.seeds:]
	}
	n.addAll(p.additions)
	return pairing{contests: p.contests[:0], seeds: p.seeds[:0], additions: p.additions[:0]}
}
