package engine

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/rank"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// pairDraft is what a transaction has made of one pair.
type pairDraft struct {
	at      uint32 // of the operation in the record
	related bool
}

func (d pairDraft) offset() int { return int(d.at) }

// Relate stages that a user has the relation to a target, or no longer has it, and reports whether that is news.
func (tx *Tx) Relate(t *schema.Table, r users.Relation, user string, target schema.Value, related bool) (changed bool, err error) {
	p := record.Pair{Relation: r, User: user, Target: target}
	if err := validatePair(p, t); err != nil {
		return false, err
	}
	was, drafted, err := tx.pair(t, p)
	if err != nil {
		return false, err
	}
	if drafted && was == related && r != users.Hides { // a change of key may have moved a hide since
		return false, nil
	}
	// It is staged even if it is no news now, since another commit may change the pair before this one.
	mark := tx.Mark()
	textBytes := len(user) + len(target.Str())
	staged, err := tx.stage(t, textBytes, 2*draftBytes+textBytes)
	if err != nil {
		return false, err
	}
	tx.removes = tx.removes || !related
	staged.notePair(p, pairDraft{at: uint32(mark.length), related: related})
	tx.record = record.AppendPair(tx.record, p, related)
	return was != related, tx.checkSize(mark)
}

// Related reports whether a user has the relation to a target, as the transaction's own writes leave it.
func (tx *Tx) Related(t *schema.Table, r users.Relation, user string, target schema.Value) (bool, error) {
	related, _, err := tx.pair(t, record.Pair{Relation: r, User: user, Target: target})
	return related, err
}

func (tx *Tx) pair(t *schema.Table, p record.Pair) (related, drafted bool, err error) {
	if staged := tx.staged(t); staged != nil {
		if d, drafted := staged.pairs[p]; drafted {
			return d.related, true, nil
		}
	}
	if !tx.forgets(p.User) {
		err = tx.db.state.Peek(t, func(view *rank.View) { related = view.Users.Find(p.User).Has(p.Relation, p.Target) })
	}
	return related, false, err
}

func validatePair(p record.Pair, t *schema.Table) error {
	want, possible := p.Relation.TargetType(t)
	switch {
	case !possible:
		return noCreatorError(t)
	case p.User == "" || p.Target.IsNull():
		return schema.Errorf(schema.NotNullViolation, `a row of "%s.%s" needs both its user and its target`, t.Name, p.Relation)
	case len(p.User) > maxIDBytes:
		return longUserError()
	case p.Target.Type() != want:
		return schema.Errorf(schema.TypeMismatch, `"%s.%s" holds values of type %s, not %s`, t.Name, p.Relation, want, p.Target.Type())
	}
	return nil
}

func longUserError() error {
	return schema.Errorf(schema.LimitExceeded, "the id of a user can be at most %d bytes long", maxIDBytes)
}

func noCreatorError(t *schema.Table) error {
	return schema.Errorf(schema.WrongObjectType, `table "%s" has no CREATOR column`, t.Name).
		WithHint("Follows and blocks name the values of a column marked CREATOR.")
}

func (t *stagedTable) notePair(p record.Pair, d pairDraft) {
	if t.pairs == nil {
		t.pairs, t.pairsOf = make(map[record.Pair]pairDraft), make(map[string][]record.Pair)
	}
	p.User, p.Target = strings.Clone(p.User), p.Target.Clone()
	if _, drafted := t.pairs[p]; !drafted {
		t.pairsOf[p.User] = append(t.pairsOf[p.User], p)
	}
	t.pairUndo.set(t.pairs, p, d)
}

// dropPairIfNew undoes the first staging of a pair, if that came after the mark. All those are last in their lists.
func (t *stagedTable) dropPairIfNew(p record.Pair, mark Mark) {
	if !dropIfNew(t.pairs, p, mark) {
		return
	}
	if listed := t.pairsOf[p.User]; len(listed) > 1 {
		t.pairsOf[listed[0].User] = listed[:len(listed)-1] // p itself points into the record
	} else {
		delete(t.pairsOf, p.User)
	}
}

// stagedPairs iterates over the pairs of one user, or of everyone if user is empty.
func (t *stagedTable) stagedPairs(user string) iter.Seq[record.Pair] {
	if user == "" {
		return maps.Keys(t.pairs)
	}
	return slices.Values(t.pairsOf[user])
}

// Relations calls visit with the pairs of one user, or of everyone if user is empty, as they were when it began and
// as the transaction's own writes leave them. visit may call [Tx.Relate].
func (tx *Tx) Relations(ctx context.Context, t *schema.Table, r users.Relation, user string, visit func(user string, target schema.Value) error) error {
	drafts := map[record.Pair]bool{}
	if staged := tx.staged(t); staged != nil {
		for p := range staged.stagedPairs(user) {
			if p.Relation != r {
				continue
			}
			if err := cmp.Or(ctx.Err(), tx.account.Take(draftBytes)); err != nil {
				return err
			}
			drafts[p] = staged.pairs[p].related
		}
	}
	err := tx.eachCommitted(t, r, user, func(name string, targets []schema.Value) error {
		for _, target := range targets {
			if _, drafted := drafts[record.Pair{Relation: r, User: name, Target: target}]; drafted || tx.forgets(name) {
				continue
			}
			if err := cmp.Or(ctx.Err(), visit(name, target)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	maps.DeleteFunc(drafts, func(_ record.Pair, related bool) bool { return !related })
	for _, p := range slices.SortedFunc(maps.Keys(drafts), comparePairs) {
		if err := visit(p.User, p.Target); err != nil {
			return err
		}
	}
	return nil
}

// eachCommitted visits the committed targets of one user, or of everyone.
func (tx *Tx) eachCommitted(t *schema.Table, r users.Relation, user string, visit func(string, []schema.Value) error) error {
	if user != "" {
		var targets []schema.Value
		err := tx.db.state.Peek(t, func(view *rank.View) { targets = slices.Clone(view.Users.Find(user).Targets(r)) })
		if err != nil {
			return err
		}
		return visit(user, targets)
	}
	loan, err := tx.db.state.Borrow(t)
	if err != nil {
		return err
	}
	defer loan.GiveBack()
	for name, targets := range loan.Version().Users.Related(r) {
		if err := visit(name, targets); err != nil {
			return err
		}
	}
	return nil
}

func comparePairs(a, b record.Pair) int {
	return cmp.Or(strings.Compare(a.User, b.User), schema.Compare(a.Target, b.Target))
}
