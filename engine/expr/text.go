package expr

import (
	"slices"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func bindConcat(b *binder, op string, args []*Expr) (*Expr, error) {
	if slices.ContainsFunc(args, func(e *Expr) bool { return e.typ.IsArray() || e.op == OpArray }) {
		return bindConcatArrays(b, op, args)
	}
	if !slices.ContainsFunc(args, func(e *Expr) bool { return e.untyped() || e.typ.IsText() }) {
		return nil, undefined(op, args...)
	}
	args, err := b.convertAll(args, schema.Text)
	if err != nil {
		return nil, err
	}
	return b.strict(op, schema.Text, applyConcat, args...), nil
}

// applyConcat joins two texts, or two arrays, of which a NULL one counts as empty unless both are.
func applyConcat(_ *Env, e *Expr, args []schema.Value) (schema.Value, error) {
	if args[0].IsNull() && args[1].IsNull() {
		return schema.Null(e.typ), nil
	}
	return schema.NewString(e.typ, args[0].Str()+args[1].Str()), nil
}

func applyTextLength(_ *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
	return schema.NewInt(schema.Int4, int64(utf8.RuneCountInString(args[0].Str()))), nil
}

// mapText makes a function of one text from change, which must treat each character by itself.
func mapText(change func(string) string) applier {
	const pieceBytes = 64 << 10
	return func(env *Env, _ *Expr, args []schema.Value) (schema.Value, error) {
		rest := args[0].Str()
		if len(rest) <= pieceBytes {
			return schema.NewText(change(rest)), nil
		}
		changed := make([]byte, 0, len(rest))
		for rest != "" {
			end := min(pieceBytes, len(rest))
			for end < len(rest) && !utf8.RuneStart(rest[end]) {
				end++
			}
			if err := env.Spend(end); err != nil {
				return schema.Value{}, err
			}
			changed, rest = append(changed, change(rest[:end])...), rest[end:]
		}
		return schema.NewText(schema.View(changed)), nil
	}
}
