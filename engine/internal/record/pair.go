package record

import (
	"encoding/binary"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/users"
)

// Pair is one row of a table's follows, blocks or hides.
type Pair struct {
	Relation users.Relation
	User     string
	Target   schema.Value
}

// AppendPair appends a [Relate], or unless related, an [Unrelate].
func AppendPair(dst []byte, p Pair, related bool) []byte {
	kind := Unrelate
	if related {
		kind = Relate
	}
	var room [64]byte
	body := schema.AppendValue(schema.AppendString(append(room[:0], byte(p.Relation)), p.User), p.Target)
	return append(binary.AppendUvarint(append(dst, byte(kind)), uint64(len(body))), body...)
}

// Pair decodes the pair of a [Relate] or an [Unrelate].
func (o *Op) Pair(t *schema.Table) (Pair, error) {
	d := schema.NewDecoder(o.body)
	p := Pair{Relation: users.Relation(d.Byte()), User: d.Str()}
	targetType, possible := p.Relation.TargetType(t)
	if !possible {
		return p, schema.ErrMalformed
	}
	p.Target = d.Value(targetType)
	return p, d.Err()
}
