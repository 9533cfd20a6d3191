package expr

import (
	"github.com/cespare/xxhash/v2"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// bindRandom binds a hash of the item's key, and of the seed if one is given.
func bindRandom(b *binder, f *function, args []*Expr) (*Expr, error) {
	if b.Table == nil || b.Table.Key() < 0 {
		return nil, notAvailable("random()").WithHint("random() is a value of an item, so it needs a row.")
	}
	operands := []*Expr{b.columnAt(b.Table.Key())}
	for _, seed := range args {
		var err error
		if seed.op == opParam && seed.untyped() {
			seed, err = b.convert(seed, schema.Int8)
		} else {
			seed, err = b.natural(seed)
		}
		if err != nil {
			return nil, err
		}
		operands = append(operands, seed)
	}
	return derive(&Expr{op: f.name, typ: f.result, run: runRandom, args: operands, implied: 1}), nil
}

// bindRandomUUID keeps out of filters and orders, which take a row's value to be the same each time.
func bindRandomUUID(b *binder, f *function, _ []*Expr) (*Expr, error) {
	if b.Signals {
		return nil, notAvailable(f.name + "()").WithHint("It makes a value for INSERT or UPDATE to write.")
	}
	apply := func(*Env, *Expr, []schema.Value) (schema.Value, error) { return schema.NewRandomUUID(), nil }
	return derive(&Expr{op: f.name, typ: f.result, run: runStrict, apply: apply, varies: true, perRow: b.Table != nil}), nil
}

func runRandom(f *Frame, e *Expr, rows []uint32, out *vector) error {
	const mantissaBits = 53
	keys, seeds, err := f.operands(e, rows, out)
	if err != nil {
		return err
	}
	seeded, seed := len(e.args) > 1, mix(f.env.Seed)
	for i := range out.Floats {
		if seeded && (i == 0 || seeds.mask != 0) {
			if err := f.reads(len(seeds.at(i).Str())); err != nil {
				return err
			}
			seed = mix(seeds.hash(i))
		}
		out.Floats[i] = float64(mix(mix(keys.hash(i))^seed+seed)>>(64-mantissaBits)) / (1 << mantissaBits)
	}
	return nil
}

// hash is the same in every process, so that a shuffled page can be continued after a restart.
func (v *vector) hash(i int) uint64 {
	i &= v.mask
	switch v.Type.Form() {
	case schema.IntForm:
		return uint64(v.Ints[i])
	case schema.FloatForm:
		return uint64(numberKey(v.Value(i)))
	case schema.StringForm:
		return xxhash.Sum64String(v.Strings[i])
	}
	panic("a type has no form")
}

// mix is one step of SplitMix64, in which every bit of the input moves every bit of the output.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
