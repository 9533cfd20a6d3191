package expr

import (
	"cmp"
	"unicode"
	"unicode/utf8"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// What a pattern holds besides characters.
const (
	anyRun       rune = -1 // %
	anyCharacter rune = -2 // _
	noEscape     rune = -3
)

// A match may take likeStepsPerByte steps for each byte of its text, and spareLikeSteps more. Only a long pattern that
// nearly fits everywhere needs as many: its cost is the product of the two lengths.
const (
	likeStepsPerByte = 16
	spareLikeSteps   = 50_000_000
)

var errLikeTooCostly = schema.Errorf(schema.LimitExceeded, "a LIKE pattern can take at most %d steps, and %d for each byte of the text",
	spareLikeSteps, likeStepsPerByte).WithHint("Use a shorter pattern.")

// Like reports whether text matches a LIKE pattern whose escape character is the backslash.
func Like(text, patternText string, foldCase bool) (bool, error) {
	p := pattern{parts: make([]rune, 0, len(patternText))}
	if err := p.compile(patternText, `\`, foldCase); err != nil {
		return false, err
	}
	return p.matches(text, new(Frame))
}

// pattern is a LIKE pattern with its escapes resolved.
type pattern struct {
	parts    []rune
	foldCase bool
}

func bindLike(b *binder, op string, args []*Expr) (*Expr, error) {
	for i, arg := range args {
		if arg.typ.IsText() {
			continue
		}
		if !arg.untyped() {
			return nil, undefined(op, args...)
		}
		var err error
		if args[i], err = b.convert(arg, schema.Text); err != nil {
			return nil, err
		}
	}
	return b.operation(op, schema.Bool, runLike, args...), nil
}

func runLike(f *Frame, e *Expr, rows []uint32, out *vector) error {
	operands, err := f.evalAll(e, rows, out, true)
	if err != nil {
		return err
	}
	subjects, patterns, escapes := operands[0], operands[1], operands[len(operands)-1]
	compiled := false
	for i := range out.Ints {
		if out.IsNull(i) {
			continue
		}
		if !compiled {
			escape := `\`
			if escapes != patterns {
				escape = escapes.Strings[i&escapes.mask]
			}
			if err := f.compileLike(patterns.Strings[i&patterns.mask], escape, e.op == OpILike); err != nil {
				return err
			}
			compiled = patterns.mask|escapes.mask == 0
		}
		subject := subjects.Strings[i&subjects.mask]
		matched, err := f.pattern.matches(subject, f)
		if err != nil {
			return err
		}
		out.Ints[i] = bit(matched)
	}
	return nil
}

func (f *Frame) compileLike(text, escape string, foldCase bool) (err error) {
	if f.pattern.parts, err = Grow(f.meter, f.pattern.parts[:0], len(text)); err != nil {
		return err
	}
	return cmp.Or(f.pattern.compile(text, escape, foldCase), f.reads(len(text)))
}

func (p *pattern) compile(text, escapeText string, foldCase bool) error {
	escape, size := utf8.DecodeRuneInString(escapeText)
	if size < len(escapeText) {
		return schema.Errorf(schema.InvalidEscape, "invalid escape string").
			WithHint("Escape string must be empty or one character.")
	}
	if escapeText == "" {
		escape = noEscape
	}
	p.parts, p.foldCase = p.parts[:0], foldCase
	escaped := false
	for _, r := range text {
		switch {
		case r == escape && !escaped:
			escaped = true
			continue
		case r == '%' && !escaped && len(p.parts) > 0 && p.parts[len(p.parts)-1] == anyRun:
			continue
		case r == '%' && !escaped:
			r = anyRun
		case r == '_' && !escaped:
			r = anyCharacter
		case foldCase:
			r = unicode.ToLower(r)
		}
		p.parts = append(p.parts, r)
		escaped = false
	}
	if escaped {
		return schema.Errorf(schema.InvalidEscape, "LIKE pattern must not end with escape character")
	}
	return nil
}

// matches only ever goes back to the last %, because whatever an earlier one could absorb, the last one can too.
func (p *pattern) matches(s string, f *Frame) (bool, error) {
	part, at := 0, 0
	retryPart, retryAt := -1, 0
	for steps := 0; at < len(s); steps++ {
		if err := f.worked(1); err != nil {
			return false, err
		}
		if part < len(p.parts) && p.parts[part] == anyRun {
			part++
			if part == len(p.parts) {
				return true, nil
			}
			retryPart, retryAt = part, at
			continue
		}
		r, size := utf8.DecodeRuneInString(s[at:])
		if p.foldCase {
			r = unicode.ToLower(r)
		}
		switch {
		case part < len(p.parts) && (p.parts[part] == r || p.parts[part] == anyCharacter):
			part++
			at += size
		case retryPart < 0:
			return false, nil
		case steps > spareLikeSteps+likeStepsPerByte*len(s):
			return false, errLikeTooCostly
		default:
			_, size = utf8.DecodeRuneInString(s[retryAt:])
			retryAt += size
			part, at = retryPart, retryAt
		}
	}
	return part == len(p.parts) || part == len(p.parts)-1 && p.parts[part] == anyRun, nil
}
