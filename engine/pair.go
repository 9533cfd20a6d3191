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
	var was, drafted bool
	if staged := tx.staged(t); staged != nil {
		var d pairDraft
		d, drafted = staged.pairs[p]
		was = d.related
	}
	if !drafted && !tx.forgets(user) {
		if err := tx.db.state.Peek(t, func(view *rank.View) { was = view.Users.Find(user).Has(r, target) }); err != nil {
			return false, err
		}
	}
	if drafted && was == related {
		return false, nil
	}
	// It is staged even if it is no news now, since another commit may change the pair before this one.
	mark := tx.Mark()
	textBytes := len(user) + len(target.Str())
	staged, err := tx.stage(t, textBytes, draftBytes+textBytes)
	if err != nil {
		return false, err
	}
	tx.removes = tx.removes || !related
	staged.notePair(p, pairDraft{at: uint32(mark.length), related: related})
	tx.record = record.AppendPair(tx.record, p, related)
	return was != related, tx.checkSize(mark)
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
		t.pairs = make(map[record.Pair]pairDraft)
	}
	t.pairUndo.set(t.pairs, record.Pair{Relation: p.Relation, User: strings.Clone(p.User), Target: p.Target.Clone()}, d)
}

// Relations calls visit with the pairs of one user, or of everyone if user is empty, as they were when it began and
// as the transaction's own writes leave them. visit may call [Tx.Relate].
func (tx *Tx) Relations(ctx context.Context, t *schema.Table, r users.Relation, user string, visit func(user string, target schema.Value) error) error {
	committed, err := tx.committedPairs(t, r, user)
	if err != nil {
		return err
	}
	drafts := map[record.Pair]bool{}
	if staged := tx.staged(t); staged != nil {
		for p, d := range staged.pairs {
			if p.Relation == r && (user == "" || p.User == user) {
				drafts[p] = d.related
			}
		}
	}
	for name, targets := range committed {
		if tx.forgets(name) {
			continue
		}
		for _, target := range targets {
			if _, drafted := drafts[record.Pair{Relation: r, User: name, Target: target}]; drafted {
				continue
			}
			if err := cmp.Or(ctx.Err(), visit(name, target)); err != nil {
				return err
			}
		}
	}
	maps.DeleteFunc(drafts, func(_ record.Pair, related bool) bool { return !related })
	for _, p := range slices.SortedFunc(maps.Keys(drafts), comparePairs) {
		if err := visit(p.User, p.Target); err != nil {
			return err
		}
	}
	return nil
}

func comparePairs(a, b record.Pair) int {
	return cmp.Or(strings.Compare(a.User, b.User), schema.Compare(a.Target, b.Target))
}

// committedPairs returns the committed targets of one user, or of everyone. They must be iterated over once.
func (tx *Tx) committedPairs(t *schema.Table, r users.Relation, user string) (iter.Seq2[string, []schema.Value], error) {
	if user != "" {
		one := map[string][]schema.Value{}
		err := tx.db.state.Peek(t, func(view *rank.View) { one[user] = slices.Clone(view.Users.Find(user).Targets(r)) })
		return maps.All(one), err
	}
	loan, err := tx.db.state.Borrow(t)
	if err != nil {
		return nil, err
	}
	return func(yield func(string, []schema.Value) bool) {
		defer loan.GiveBack()
		loan.Version().Users.Related(r)(yield)
	}, nil
}
