package expr

import (
	"bytes"
	"strconv"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// maxIdentityBytes bounds an identity, with the values of its parameters.
const maxIdentityBytes = 16 << 10

// Identity tells expressions apart. Two with the same identity, on one table, give the same values.
type Identity struct {
	shape   []byte
	params  []*Expr
	zoned   bool
	tooLong bool
}

// Add takes in an expression, and a note of the caller's on it.
func (id *Identity) Add(e *Expr, note byte) {
	id.tooLong = id.tooLong || len(id.shape)+len(e.text)+len(e.value.Str()) > maxIdentityBytes
	if id.tooLong {
		return
	}
	id.shape = schema.AppendString(append(id.shape, note, byte(e.typ), byte(e.exact)), e.op)
	id.shape = schema.AppendString(appendNumber(id.shape, int64(len(e.args))), e.text)
	switch e.op {
	case opConst:
		id.shape = appendIdentity(id.shape, e.value)
	case opSignal:
		id.shape = schema.AppendString(schema.AppendString(id.shape, e.read.function), e.read.name)
		id.shape = append(id.shape, byte(bit(e.read.coarse)))
	case opParam:
		id.params = append(id.params, e)
		fallthrough
	default:
		id.shape = appendNumber(id.shape, int64(e.index))
	}
	id.zoned = id.zoned || e.varies && e.apply != nil
	for _, arg := range e.args {
		id.Add(arg, 0)
	}
}

// Append appends the identity with what an execution adds to it. It reports false if that would be too long.
func (id *Identity) Append(dst []byte, env *Env) ([]byte, bool) {
	size := len(id.shape)
	for _, p := range id.params {
		v, err := p.argument(env)
		size += len(v.Str())
		if err != nil || size > maxIdentityBytes {
			return dst, false
		}
		dst = appendIdentity(dst, v)
	}
	if id.zoned {
		dst = schema.AppendString(dst, env.Zone.String())
		dst = appendNumber(dst, int64(zoneOffset(env.Zone))) // a fixed zone may have no name
	}
	return append(dst, id.shape...), !id.tooLong
}

// Same reports whether two identities from one statement are.
func (id *Identity) Same(other *Identity) bool {
	return !id.tooLong && !other.tooLong && bytes.Equal(id.shape, other.shape)
}

// Fixed reports whether it has no parameters.
func (id *Identity) Fixed() bool { return len(id.params) == 0 }

// Env returns as much of env as the expressions need, in memory of its own.
func (id *Identity) Env(env *Env) Env {
	own := Env{Zone: env.Zone, Args: make([]schema.Value, len(env.Args))}
	for _, p := range id.params {
		own.Args[p.index] = env.Args[p.index].Clone()
	}
	return own
}

func zoneOffset(zone *time.Location) (seconds int) {
	if zone != nil {
		_, seconds = time.Unix(0, 0).In(zone).Zone()
	}
	return seconds
}

func appendNumber(dst []byte, n int64) []byte { return append(strconv.AppendInt(dst, n, 36), ' ') }

func appendIdentity(dst []byte, v schema.Value) []byte {
	dst = append(dst, byte(v.Type()), byte(bit(v.IsNull())))
	dst = appendNumber(appendNumber(dst, v.Int()), int64(v.Months()))
	return schema.AppendString(dst, v.Str())
}
