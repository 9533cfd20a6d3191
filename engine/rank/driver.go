package rank

import (
	"fmt"
	"slices"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/rows"
)

// driver is the narrowest index that a filter can use.
type driver struct {
	shape  shape // anyShape for the whole table
	column int
	rows   []uint32    // for keyIn
	sets   []*rows.Set // for valueIn
	runs   int         // for createdSince and inRange
	// For inRange, the runs are the tiers of a list from some first one on.
	subject *expr.Expr
	list    *standing.List
	first   int
	sifted  bool // bitmaps or tags reject most rows that fail its condition
}

// eachMatching is the [batches] of all the rows that pass the filter.
func (f *filter) eachMatching(visit func(rows []uint32) error) error {
	return f.eachDriven(func(batch []uint32) error {
		listed := len(batch)
		rows, err := f.admit(batch)
		if err != nil {
			return err
		}
		if err := visit(rows); err != nil {
			return err
		}
		return f.pace.worked(listed)
	})
}

// eachDriven visits, once each, the rows that the filter's driver lists.
func (f *filter) eachDriven(visit func(rows []uint32) error) error {
	d := &f.driver
	switch d.shape {
	case keyIn:
		return f.eachOf(d.rows, visit)
	case createdSince:
		index := f.view.Rows.ByAge()
		for range d.runs {
			if err := f.eachOf(index.Next(), visit); err != nil {
				return err
			}
		}
		return nil
	case valueIn:
		return f.eachInSets(visit)
	case inRange:
		return f.eachInRange(visit)
	case anyShape, hasAll, byFollowed: // the last two drive as valueIn
	}
	return f.eachFilled(f.view.Rows.Live().Fill, visit)
}

func (f *filter) eachInSets(visit func(rows []uint32) error) error {
	if len(f.driver.sets) == 1 {
		return f.eachFilled(f.driver.sets[0].Fill, visit)
	}
	// A value may be listed twice, and a row's array may have several.
	f.seen.reset(f.view.Rows.End())
	for _, set := range f.driver.sets {
		err := f.eachFilled(set.Fill, func(rows []uint32) error {
			f.pace.note(len(rows)/8 + 1) // visit counts only the new ones
			return visit(f.seen.addNew(rows[:0], rows))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *filter) eachOf(rows []uint32, visit func(rows []uint32) error) error {
	for batch := range slices.Chunk(rows, batchRows) {
		if err := visit(append(f.batch[:0], batch...)); err != nil {
			return err
		}
	}
	return nil
}

func (f *filter) eachFilled(fill func(dst []uint32, from uint32) []uint32, visit func(rows []uint32) error) error {
	for from := uint32(0); ; {
		batch := fill(f.batch[:0], from)
		if len(batch) == 0 {
			return nil
		}
		from = batch[len(batch)-1] + 1
		if err := visit(batch); err != nil {
			return err
		}
	}
}

func (f *filter) describeDriver() string {
	switch f.driver.shape {
	case keyIn:
		return fmt.Sprintf("lookup of %d rows by key", f.rows)
	case valueIn:
		return fmt.Sprintf("scan of %d rows by the index on %s", f.rows, f.view.Def.Columns[f.driver.column].Name)
	case createdSince:
		return fmt.Sprintf("scan of the newest %d rows", f.rows)
	case inRange:
		return fmt.Sprintf("scan of about %d rows by the standing order on ranges of %s", f.rows, f.driver.subject)
	case anyShape, hasAll, byFollowed:
	}
	return fmt.Sprintf("scan of all %d rows", f.rows)
}
