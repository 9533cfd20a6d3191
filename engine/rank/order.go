package rank

import (
	"math"
	"slices"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/internal/standing"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// order is a list of sort keys. Rows that tie on all of them go by their primary key.
type order []sortKey

type sortKey struct {
	value      *expr.Expr
	descending bool
	nullsFirst bool
	index      keyIndex
	// The first key has the formula of its order's standing order, or else the obstacle to one.
	formula  *standing.Formula
	obstacle string
}

// keyIndex says which index can list rows in the order of a sort key.
type keyIndex uint8

const (
	noIndex keyIndex = iota
	leaderIndex
	ageIndex
	primaryIndex
	shuffleIndex // any rows will do
)

func compileOrder(keys []SortKey, scope expr.Scope) (order, error) {
	scope.Wide = true
	o := make(order, len(keys))
	for i, key := range keys {
		value, err := expr.Bind(key.Expr, scope, schema.Unknown)
		if err != nil {
			return nil, err
		}
		if t := value.Type(); t.Info().Unordered {
			return nil, schema.At(schema.Errorf(schema.UndefinedFunction, "cannot order by a value of type %s", t),
				key.Expr.Position)
		}
		o[i] = sortKey{value: value, descending: key.Descending, nullsFirst: key.NullsFirst}
	}
	return o.prepared(scope.Table), nil
}

// prepared finds the indexes that serve the order, and returns it.
func (o order) prepared(table *schema.Table) order {
	for i := range o {
		o[i].index = o[i].findIndex(table)
	}
	if o[0].index == noIndex || o[0].index == leaderIndex || o[0].index == ageIndex && len(o) > 1 {
		o.newFormula()
	}
	if o[0].value.IsShuffle() {
		o[0].index = shuffleIndex
	}
	return o
}

// String is for orders that are known to be short.
func (o order) String() string {
	keys := make([]string, len(o))
	for i, k := range o {
		keys[i] = k.key().String()
	}
	return strings.Join(keys, ", ")
}

func (k *sortKey) key() standing.Key {
	return standing.Key{Value: k.value, Descending: k.descending, NullsFirst: k.nullsFirst}
}

func (k *sortKey) findIndex(table *schema.Table) keyIndex {
	column, isColumn := k.value.AsColumn()
	switch {
	case isColumn && column == table.Key() && !k.descending:
		return primaryIndex
	case k.nullsFirst:
		return noIndex
	case isAge(table, k.value) && k.descending:
		return ageIndex
	case k.value.IsLinear():
		return leaderIndex
	default:
		return noIndex
	}
}

func (o order) coarse(table *schema.Table) order {
	coarse := make(order, len(o))
	for i, key := range o {
		key.value = key.value.Coarse()
		coarse[i] = key
	}
	if slices.Equal(coarse, o) {
		return o
	}
	return coarse.prepared(table)
}

func (o order) needsScan() bool { return o[0].index == noIndex }

func (o order) uses() (features expr.FeatureSet) {
	for _, key := range o {
		features |= key.value.Uses()
	}
	return features
}

// compare is negative if a row with the value a goes before one with b.
func (k *sortKey) compare(a, b schema.Value) int {
	switch {
	case a.IsNull() && b.IsNull():
		return 0
	case a.IsNull() || b.IsNull():
		if a.IsNull() == k.nullsFirst {
			return -1
		}
		return 1
	case k.descending:
		return schema.Compare(b, a)
	default:
		return schema.Compare(a, b)
	}
}

// merit is a sort key's value squeezed into a word that is greater for a better row. Rows of equal merit may still
// differ in that value, unless it is a float.
type merit uint64

const (
	worstMerit = merit(standing.WorstMerit)
	bestMerit  = merit(standing.BestMerit)
	zeroMerit  = merit(standing.ZeroMerit)
)

// meritOf orders numbers that are not NaN.
func meritOf(x float64) merit { return merit(standing.NumberMerit(x)) }

// sign makes the key's better values the greater.
func (k *sortKey) sign() float64 {
	if k.descending {
		return 1
	}
	return -1
}

// score returns what _score shows for a row of the given merit.
func (k *sortKey) score(m merit) schema.Value {
	t := k.value.Type()
	if m == worstMerit || m == bestMerit || t.Form() == schema.StringForm {
		return schema.Null(schema.Float8)
	}
	var x float64
	switch {
	case m > zeroMerit:
		x = k.sign() * math.Float64frombits(uint64(m-zeroMerit))
	case m < zeroMerit:
		x = -k.sign() * math.Float64frombits(uint64(zeroMerit-m))
	}
	if t.IsTime() || t == schema.Interval {
		x /= 1e6
	}
	return schema.NewFloat(schema.Float8, x)
}

// scored is a row with its merit under one sort key.
type scored struct {
	merit merit
	row   uint32
}

func appendRows(dst []uint32, ranked []scored) []uint32 {
	for _, s := range ranked {
		dst = append(dst, s.row)
	}
	return dst
}

func (k *sortKey) nullMerit() merit {
	if k.nullsFirst {
		return bestMerit
	}
	return worstMerit
}

func (k *sortKey) textMerit(s string) merit {
	if k.value.Type().IsArray() {
		return zeroMerit // an array's bytes are not in its order
	}
	return merit(standing.TextMerit(s, k.descending))
}

// afterMerit returns the keys that may still tell apart rows of equal merit under the first.
func (o order) afterMerit() order {
	if o[0].value.Type().Form() == schema.FloatForm {
		return o[1:]
	}
	return o
}
