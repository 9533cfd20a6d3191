package engine

import (
	"errors"
	"slices"
	"unsafe"

	"github.com/tidal-pg/tidal-pg/engine/internal/apply"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rows"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// draft is what a transaction has made of one key. A deletion has no end, and starts within its operation.
type draft struct {
	start, end uint32 // of the row in the record
	// origin is the key of the committed row that it replaces, if any.
	origin *schema.Value
}

func (d draft) deleted() bool { return d.end == 0 }

func (d draft) offset() int { return int(d.start) }

// Row is a row as a transaction sees it.
type Row struct {
	Values []schema.Value
	// version is that of a committed row, and zero for one that the transaction wrote.
	version uint64
}

// rowBytes is the memory of a [Row] in a growing list.
func rowBytes(t *schema.Table) int {
	return len(t.Columns)*int(unsafe.Sizeof(schema.Value{})) + 2*int(unsafe.Sizeof(Row{}))
}

func (t *stagedTable) setDraft(key schema.Value, d draft) {
	if t.drafts == nil {
		t.drafts = make(map[schema.Value]draft)
	}
	t.draftUndo.set(t.drafts, key.Clone(), d)
}

// noteRow indexes the row in tx.scratch, with which the record now ends. oldKey is nil for an insert.
func (tx *Tx) noteRow(t *stagedTable, oldKey *schema.Value, key schema.Value) {
	d := draft{start: uint32(len(tx.record) - len(tx.scratch)), end: uint32(len(tx.record))}
	if oldKey != nil {
		if earlier, drafted := t.drafts[*oldKey]; drafted {
			d.origin = earlier.origin
		} else {
			d.origin = new(oldKey.Clone())
		}
		if *oldKey != key {
			t.setDraft(*oldKey, draft{start: d.start})
		}
	}
	t.setDraft(key, d)
}

func (tx *Tx) draft(t *schema.Table, key schema.Value) (d draft, drafted bool, err error) {
	drafts, err := tx.drafts(t)
	d, drafted = drafts[key]
	return d, drafted, err
}

func (tx *Tx) draftValues(t *schema.Table, d draft) ([]schema.Value, error) {
	if err := tx.account.Take(int(d.end-d.start) + rowBytes(t)); err != nil {
		return nil, err
	}
	values, err := record.DecodeRow(make([]schema.Value, 0, len(t.Columns)), slices.Clone(tx.record[d.start:d.end]), t)
	return record.WithDefaults(values, t, tx.db.Now()), err
}

// Insert stages a new row, which has a value of the right type for every column.
func (tx *Tx) Insert(t *schema.Table, row []schema.Value) error {
	return tx.insert(t, row, record.ExpectNew)
}

// InsertAbsent is [Tx.Insert] after [Tx.Get] found no such key. If another transaction inserts it first, the failure
// is a write conflict, to be retried, rather than a duplicate key.
func (tx *Tx) InsertAbsent(t *schema.Table, row []schema.Value) error {
	return tx.insert(t, row, record.ExpectAbsent)
}

func (tx *Tx) insert(t *schema.Table, row []schema.Value, expectation record.OpKind) error {
	key, err := tx.encodeRow(t, row)
	if err != nil {
		return err
	}
	drafted, err := tx.checkFree(t, key, expectation)
	if err != nil {
		return err
	}
	mark := tx.Mark()
	staged, err := tx.stage(t, len(tx.scratch)+len(key.Str()), draftBytes+len(key.Str()))
	if err != nil {
		return err
	}
	if !drafted {
		tx.record = record.AppendKeyOp(tx.record, expectation, key)
	}
	tx.record = record.AppendInsert(tx.record, tx.scratch)
	tx.noteRow(staged, nil, key)
	return tx.checkSize(mark)
}

// Update stages new values, the key's too if need be, for a row that [Tx.Get] or [Tx.Match] returned. Under a new
// key the row keeps its scores, and stays hidden from those who hid it.
func (tx *Tx) Update(t *schema.Table, old Row, row []schema.Value) error {
	key, err := tx.encodeRow(t, row)
	if err != nil {
		return err
	}
	oldKey := old.Values[t.Key()]
	if err := tx.checkCurrent(t, old); err != nil {
		return err
	}
	drafted := true
	if key != oldKey {
		if drafted, err = tx.checkFree(t, key, record.ExpectNew); err != nil {
			return err
		}
	}
	mark := tx.Mark()
	keyBytes := len(oldKey.Str()) + len(key.Str())
	staged, err := tx.stage(t, len(tx.scratch)+3*keyBytes, 2*draftBytes+keyBytes)
	if err != nil {
		return err
	}
	tx.expectUnchanged(oldKey, old)
	if !drafted {
		tx.record = record.AppendKeyOp(tx.record, record.ExpectNew, key)
	}
	if key != oldKey {
		tx.record = record.AppendMoveHides(tx.record, oldKey, key)
	}
	tx.record = record.AppendUpdate(tx.record, oldKey, tx.scratch)
	tx.noteRow(staged, &oldKey, key)
	return tx.checkSize(mark)
}

// Delete stages the removal of a row that [Tx.Get] or [Tx.Match] returned.
func (tx *Tx) Delete(t *schema.Table, old Row) error {
	if err := tx.checkCurrent(t, old); err != nil {
		return err
	}
	key := old.Values[t.Key()]
	mark := tx.Mark()
	staged, err := tx.stage(t, 2*len(key.Str()), draftBytes+len(key.Str()))
	if err != nil {
		return err
	}
	tx.expectUnchanged(key, old)
	tx.record = record.AppendKeyOp(tx.record, record.Delete, key)
	staged.setDraft(key, draft{start: uint32(mark.length)})
	return tx.checkSize(mark)
}

// checkCurrent refuses a Row that the transaction itself has overtaken. Applying a record relies on every update and
// deletion finding its row.
func (tx *Tx) checkCurrent(t *schema.Table, old Row) error {
	key := old.Values[t.Key()]
	d, drafted, err := tx.draft(t, key)
	if err != nil || old.version == 0 && drafted && !d.deleted() || old.version != 0 && !drafted {
		return err
	}
	return schema.Errorf(schema.CardinalityViolation, `the row of "%s" with key %s was already changed`, t.Name, key)
}

func (tx *Tx) expectUnchanged(key schema.Value, old Row) {
	if old.version != 0 {
		tx.record = record.AppendExpectVersion(tx.record, key, old.version)
		tx.noteReplaced(old.Values)
	}
}

func (tx *Tx) noteReplaced(values []schema.Value) {
	tx.removes = true
	tx.replacedBytes += record.RowBytes(values)
}

// checkFree refuses a key that is in use, and reports whether it was this transaction that freed it.
func (tx *Tx) checkFree(t *schema.Table, key schema.Value, expectation record.OpKind) (drafted bool, err error) {
	d, drafted, err := tx.draft(t, key)
	if err != nil {
		return false, err
	}
	if drafted && !d.deleted() || !drafted && expectation == record.ExpectNew && tx.has(t, key) {
		return drafted, apply.DuplicateKeyError(t, key)
	}
	return drafted, nil
}

// encodeRow checks a row, leaves it encoded in tx.scratch, and returns its key.
func (tx *Tx) encodeRow(t *schema.Table, row []schema.Value) (schema.Value, error) {
	if len(row) != len(t.Columns) {
		return schema.Value{}, schema.Errorf(schema.InvalidArgument, `"%s" has %d columns, not %d`,
			t.Name, len(t.Columns), len(row))
	}
	tx.values = tx.values[:0]
	for i, value := range row {
		checked, err := checkValue(&t.Columns[i], value)
		if err != nil {
			return schema.Value{}, inTable(err, t)
		}
		tx.values = append(tx.values, checked)
	}
	if size := record.RowBytes(tx.values); size > cap(tx.scratch) {
		if err := tx.account.Take(size); err != nil {
			return schema.Value{}, err
		}
		tx.scratch = make([]byte, 0, size)
	}
	tx.scratch = record.AppendRow(tx.scratch[:0], tx.values)
	return tx.values[t.Key()], nil
}

func checkValue(c *schema.Column, value schema.Value) (schema.Value, error) {
	switch {
	case value.IsNull():
		value = schema.Null(c.Type)
	case value.Type() != c.Type:
		return value, schema.Errorf(schema.TypeMismatch, `column "%s" is of type %s, not %s`, c.Name, c.Type, value.Type())
	case len(value.Str()) > rows.MaxValueBytes:
		return value, schema.Errorf(schema.LimitExceeded, `the value of column "%s" is larger than 128 MiB`, c.Name)
	}
	return c.Check(value)
}

func inTable(err error, t *schema.Table) error {
	if e, ok := errors.AsType[*schema.Error](err); ok {
		e.Table = t.Name
	}
	return err
}
