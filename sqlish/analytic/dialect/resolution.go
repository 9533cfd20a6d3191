package dialect

import (
	"slices"
	"strings"
	"unicode"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// candidate is an overload that can take a call's arguments.
type candidate struct {
	*overload
	// declared has the type that the signature gives each argument.
	declared []schema.Type
	// element is what anyelement stands for.
	element schema.Type
}

// call applies the function or operator of a name to arguments, choosing among its overloads.
func (a *analyzer) call(name string, args ...expr) (expr, error) {
	if isComparison(name) && len(args) == 2 {
		return a.compare(name, args[0], args[1])
	}
	o, c, err := a.resolve(name, args)
	if err != nil {
		return expr{}, err
	}
	e, err := a.emitCall(o, c)
	e.moment = shifted(name, c.args)
	return e, err
}

// choose picks an overload as PostgreSQL does.
func choose(name string, args []expr) (candidate, error) {
	var candidates []candidate
	for _, o := range overloads(name) {
		if c, ok := match(o, args); ok {
			candidates = append(candidates, c)
		}
	}
	if len(candidates) == 0 {
		return candidate{}, undefinedCall(name, args)
	}
	candidates = best(candidates, args, isOperator(name))
	if len(candidates) > 1 {
		return candidate{}, schema.Errorf(schema.AmbiguousFunction, "%s is not unique", describeCall(name, args)).
			WithHint("Add explicit type casts.")
	}
	return candidates[0], nil
}

// resolve chooses an overload, and converts the arguments for it.
func (a *analyzer) resolve(name string, args []expr) (*overload, *call, error) {
	chosen, err := choose(name, args)
	if err != nil {
		return nil, nil, err
	}
	c := &call{name: name, args: slices.Clone(args), result: chosen.actual(chosen.result)}
	for i, arg := range args {
		want := chosen.actual(chosen.declared[i])
		element, isArray := elementOf(arg.typ)
		switch {
		case want == anyType && arg.untyped():
			want = schema.Text
		case want == anyType, chosen.declared[i] == anyArray && isArray && element == chosen.element:
			continue
		}
		if c.args[i], err = a.cast(arg, want); err != nil {
			return nil, nil, err
		}
	}
	if chosen.element == schema.Numeric {
		c.alignElements(chosen.declared)
	}
	return chosen.overload, c, nil
}

func isPolymorphic(t schema.Type) bool { return t == anyElement || t == anyNonArray || t == anyArray }

// alignElements applies [align] to the arguments that share one element type.
func (c *call) alignElements(declared []schema.Type) {
	var sharing []expr
	for i, t := range declared {
		if isPolymorphic(t) {
			sharing = append(sharing, c.args[i])
		}
	}
	c.scales = align(sharing)
	for i, t := range declared {
		if isPolymorphic(t) {
			c.args[i], sharing = sharing[0], sharing[1:]
		}
	}
}

func (c candidate) actual(t schema.Type) schema.Type {
	switch t {
	case anyElement, anyNonArray:
		return c.element
	case anyArray:
		return schema.ArrayOf(c.element)
	default:
		return t
	}
}

func match(o *overload, args []expr) (candidate, bool) {
	if len(args) < len(o.args) || len(args) > len(o.args) && !o.variadic {
		return candidate{}, false
	}
	c := candidate{overload: o, declared: make([]schema.Type, len(args))}
	var elements []schema.Type
	for i, arg := range args {
		want := o.args[min(i, len(o.args)-1)]
		c.declared[i] = want
		element, isArray := elementOf(arg.typ)
		switch {
		case want == anyType || arg.untyped():
		case arg.fields != nil:
			return c, false
		case want == anyArray && isArray:
			elements = append(elements, element)
		case want == anyElement || want == anyNonArray && !isArray:
			elements = append(elements, arg.typ)
		case !implicit(arg.typ, want):
			return c, false
		}
	}
	var conflict schema.Type
	c.element, conflict = commonType(elements)
	nested := c.element.IsArray() && (o.result == anyArray || slices.Contains(o.args, anyArray))
	return c, conflict == schema.Unknown && !nested
}

// best narrows candidates by the steps of PostgreSQL's chapter on type conversion.
func best(candidates []candidate, args []expr, operator bool) []candidate {
	known, conflict := commonType(typesOf(args))
	typed := slices.ContainsFunc(args, func(e expr) bool { return !e.untyped() })
	keep := func(counts func(declared schema.Type, arg expr) bool) { candidates = highest(candidates, args, counts) }
	if operator && typed && len(args) == 2 && (args[0].untyped() || args[1].untyped()) {
		for _, c := range candidates {
			if c.declared[0] == known && c.declared[1] == known {
				return []candidate{c}
			}
		}
	}
	keep(func(t schema.Type, arg expr) bool { return t == arg.typ })
	keep(func(t schema.Type, arg expr) bool {
		return t == arg.typ || preferred(t) && categoryOf(t) == categoryOf(arg.typ)
	})
	keep(func(t schema.Type, arg expr) bool { return arg.untyped() && categoryOf(t) == stringCategory })
	if !mixedCategories(candidates, args) {
		keep(func(t schema.Type, arg expr) bool { return arg.untyped() && preferred(t) })
	}
	if typed && conflict == schema.Unknown {
		keep(func(t schema.Type, arg expr) bool {
			return arg.untyped() && (implicit(known, t) || t == anyArray && categoryOf(known) == arrayCategory)
		})
	}
	if !typed && mixedCategories(candidates, args) {
		return candidates
	}
	// PostgreSQL has overloads for mixed types that the library leaves to implicit casts, so ties remain that it
	// would not have. The nearest real type wins them, and then the first listed.
	keep(func(t schema.Type, _ expr) bool { return t < anyArray || t.IsArray() })
	return candidates[:1]
}

// highest keeps the candidates for which most arguments count.
func highest(candidates []candidate, args []expr, counts func(declared schema.Type, arg expr) bool) []candidate {
	var kept []candidate
	top := 0
	for _, c := range candidates {
		score := 0
		for i, arg := range args {
			if counts(c.declared[i], arg) {
				score++
			}
		}
		if score > top {
			top = score
			kept = nil
		}
		if score == top {
			kept = append(kept, c)
		}
	}
	return kept
}

// mixedCategories reports whether candidates disagree on the category of some unknown argument.
func mixedCategories(candidates []candidate, args []expr) bool {
	for i, arg := range args {
		for _, c := range candidates {
			if arg.untyped() && categoryOf(c.declared[i]) != categoryOf(candidates[0].declared[i]) {
				return true
			}
		}
	}
	return false
}

// emitCall prints a resolved call. That of a set-returning function is its list, with the type of an element.
func (a *analyzer) emitCall(o *overload, c *call) (expr, error) {
	size := 0
	for _, arg := range c.args {
		size += len(arg.sql)
	}
	if size > maxExpressionBytes {
		return expr{}, tooComplex()
	}
	var e expr
	switch {
	case o.emit != nil:
		var err error
		if e, err = o.emit(a, c); err != nil {
			return expr{}, err
		}
	case o.run != nil:
		args := append([]expr{{sql: connectionValue("context")}}, c.args...)
		e.sql = o.goName + "(" + joinSQL(args) + ")"
	default:
		e.sql = c.expand(o.sql)
	}
	if e.untyped() {
		e.typ = c.result
	}
	if isPolymorphic(o.result) {
		e.scales = c.scales
	}
	return e, nil
}

func isOperator(name string) bool {
	return !strings.ContainsFunc(name, func(r rune) bool { return unicode.IsLetter(r) || r == '_' })
}

func describeCall(name string, args []expr) string {
	types := make([]string, len(args))
	for i, arg := range args {
		types[i] = arg.typeName()
	}
	if !isOperator(name) || len(args) == 0 {
		return "function " + name + "(" + strings.Join(types, ", ") + ")"
	}
	return "operator " + strings.Join(slices.Insert(types, len(types)-1, name), " ")
}

func undefinedCall(name string, args []expr) error {
	message := describeCall(name, args) + " does not exist"
	if rest, ok := strings.CutPrefix(describeCall(name, args), "operator "); ok {
		message = "operator does not exist: " + rest
	}
	err := schema.Errorf(schema.UndefinedFunction, "%s", message)
	if len(overloads(name)) == 0 && !isComparison(name) {
		return err
	}
	return err.WithHint("Nothing of that name takes these argument types. You might need to add explicit type casts.")
}
