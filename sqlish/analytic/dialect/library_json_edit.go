package dialect

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect/pgfunc"
)

// edit is what is done at the end of a path.
type edit uint8

const (
	deleting edit = iota
	replacing
	setting // replacing, or else adding
	insertingBefore
	insertingAfter
)

// maxEditedBytes bounds the bytes that an edit may go through, at each step of its path.
const maxEditedBytes = 1 << 30

func jsonbEditors() []function {
	editing := func(signature string, unflagged, flagged edit) function {
		return inGo(signature, func(args []schema.Value) (schema.Value, error) {
			e := pathEdit{how: unflagged, path: slices.Collect(args[1].Elements())}
			if len(args) > 2 {
				e.value = documentOf(args[2])
			}
			if len(args) > 3 && args[3].Bool() {
				e.how = flagged
			}
			if kind := documentOf(args[0]).Kind(); kind != "object" && kind != "array" {
				return schema.Value{}, schema.Errorf(schema.InvalidArgument, "cannot set or delete a path in a scalar")
			}
			edited, err := e.apply(documentOf(args[0]), 0)
			if err != nil {
				return schema.Value{}, err
			}
			return schema.Parse(schema.JSONB, string(edited), nil)
		})
	}
	return []function{
		editing("#-(jsonb, text[]) jsonb", deleting, deleting),
		editing("jsonb_set(jsonb, text[], jsonb, bool) jsonb", replacing, setting),
		alias("jsonb_set(jsonb, text[], jsonb) jsonb", "jsonb_set", schema.NewBool(true)),
		editing("jsonb_insert(jsonb, text[], jsonb, bool) jsonb", insertingBefore, insertingAfter),
		alias("jsonb_insert(jsonb, text[], jsonb) jsonb", "jsonb_insert", schema.NewBool(false)),
	}
}

type pathEdit struct {
	how   edit
	path  []schema.Value
	value pgfunc.JSON
	bytes int // gone through so far
}

// apply edits the part that is so many steps down the path. One in which the path leads nowhere stays as it is.
func (e *pathEdit) apply(j pgfunc.JSON, depth int) (_ pgfunc.JSON, err error) {
	kind := j.Kind()
	e.bytes += len(j)
	switch {
	case e.bytes > maxEditedBytes:
		return "", schema.Errorf(schema.LimitExceeded, "a jsonb value of this size is nested too deep")
	case depth == len(e.path) || depth == 0 && len(j) == len("[]") && e.how <= replacing:
		return j, nil
	case e.path[depth].IsNull():
		return "", schema.Errorf(schema.NullNotAllowed, "path element at position %d is null", depth+1)
	case kind != "object" && kind != "array":
		return j, nil
	}
	members, added := j.Members(), pgfunc.Member{Key: e.path[depth].Str(), Value: e.value}
	i, found, err := findMember(members, kind, added.Key, depth)
	switch last := depth == len(e.path)-1; {
	case err != nil:
		return "", err
	case !found && (!last || e.how <= replacing):
		return j, nil
	case !last:
		members[i].Value, err = e.apply(members[i].Value, depth+1)
	case !found:
		members = slices.Insert(members, i, added)
	case e.how == deleting:
		members = slices.Delete(members, i, i+1)
	case e.how <= setting:
		members[i] = added
	case kind == "object":
		return "", schema.Errorf(schema.InvalidArgument, "cannot replace existing key").
			WithHint("Try using the function jsonb_set to replace key value.")
	default:
		members = slices.Insert(members, i+int(e.how-insertingBefore), added)
	}
	return container(kind, members), err
}

// findMember returns the place of the member that a step names, or else the place at which to add one.
func findMember(members []pgfunc.Member, kind, step string, depth int) (place int, found bool, err error) {
	if kind == "object" {
		place = slices.IndexFunc(members, func(m pgfunc.Member) bool { return m.Key == step })
		return max(place, 0), place >= 0, nil
	}
	n, err := strconv.ParseInt(strings.TrimLeft(step, " "), 10, 32)
	if err != nil {
		return 0, false, schema.Errorf(schema.InvalidText, `path element at position %d is not an integer: "%.64s"`, depth+1, step)
	}
	if place = int(n); n < 0 {
		place += len(members)
	}
	return min(max(place, 0), len(members)), place >= 0 && place < len(members), nil
}

func container(kind string, members []pgfunc.Member) pgfunc.JSON {
	parts := make([]string, len(members))
	for i, m := range members {
		parts[i] = string(m.Value)
		if kind == "object" {
			parts[i] = string(pgfunc.QuoteJSON(m.Key)) + ":" + parts[i]
		}
	}
	if kind == "object" {
		return pgfunc.JSON("{" + strings.Join(parts, ",") + "}")
	}
	return pgfunc.JSON("[" + strings.Join(parts, ",") + "]")
}
