package rank

import (
	"slices"
)

// eachMatching is the [batches] of all the rows that pass the filter.
func (r *run) eachMatching(visit func(rows []uint32) error) error {
	return r.eachDriven(func(batch []uint32) error {
		listed := len(batch)
		rows, err := r.admit(batch)
		if err != nil {
			return err
		}
		if err := visit(rows); err != nil {
			return err
		}
		return r.worked(listed)
	})
}

// eachDriven visits, once each, the rows that the filter's driver lists.
func (r *run) eachDriven(visit func(rows []uint32) error) error {
	d := &r.filter.driver
	switch d.shape {
	case keyIn:
		return r.eachOf(d.rows, visit)
	case createdSince:
		index := r.view.Rows.ByAge()
		for range d.runs {
			if err := r.eachOf(index.Next(), visit); err != nil {
				return err
			}
		}
		return nil
	case valueIn:
		return r.eachInSets(visit)
	default:
		return r.eachFilled(r.view.Rows.Live().Fill, visit)
	}
}

func (r *run) eachInSets(visit func(rows []uint32) error) error {
	f := &r.filter
	if len(f.driver.sets) == 1 {
		return r.eachFilled(f.driver.sets[0].Fill, visit)
	}
	// A value may be listed twice, and a row's array may have several.
	f.seen.reset(r.view.Rows.End())
	for _, set := range f.driver.sets {
		err := r.eachFilled(set.Fill, func(rows []uint32) error { return visit(f.seen.addNew(rows[:0], rows)) })
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *run) eachOf(rows []uint32, visit func(rows []uint32) error) error {
	for batch := range slices.Chunk(rows, batchRows) {
		if err := visit(append(r.batch[:0], batch...)); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) eachFilled(fill func(dst []uint32, from uint32) []uint32, visit func(rows []uint32) error) error {
	for from := uint32(0); ; {
		batch := fill(r.batch[:0], from)
		if len(batch) == 0 {
			return nil
		}
		from = batch[len(batch)-1] + 1
		if err := visit(batch); err != nil {
			return err
		}
	}
}
