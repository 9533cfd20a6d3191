package library

import "github.com/tidal-pg/tidal-pg/engine/schema"

func bitBodies() map[string]body {
	bitwise := func(compute func(x, y int64) int64) body {
		return pure(func(args []schema.Value) schema.Value {
			return schema.NewInt(args[0].Type(), compute(args[0].Int(), args[1].Int()))
		})
	}
	bodies := map[string]body{
		">>(int4, int4)": bitwise(func(x, y int64) int64 { return x >> (y & 31) }),
		">>(int8, int4)": bitwise(func(x, y int64) int64 { return x >> (y & 63) }),
	}
	for _, t := range []string{"int2", "int4", "int8"} {
		operands := "(" + t + ", " + t + ")"
		bodies["&"+operands] = bitwise(func(x, y int64) int64 { return x & y })
		bodies["|"+operands] = bitwise(func(x, y int64) int64 { return x | y })
		bodies["#"+operands] = bitwise(func(x, y int64) int64 { return x ^ y })
		bodies["~("+t+")"] = pure(func(args []schema.Value) schema.Value { return schema.NewInt(args[0].Type(), ^args[0].Int()) })
	}
	return bodies
}
