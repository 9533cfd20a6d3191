package workload

import "math/rand/v2"

// zipf draws rank k, from 0, with probability proportional to 1/(k+1). The standard library's generator needs an
// exponent above 1, so this is an alias table: one equally likely slot per rank, each shared with at most one other.
type zipf []slot

type slot struct {
	keep  float32 // the share of the slot that belongs to its own rank
	alias int32   // the rank that has the rest
}

func newZipf(n int) zipf {
	harmonic := 0.0
	for rank := range n {
		harmonic += 1 / float64(rank+1)
	}
	table := make(zipf, n)
	need := make([]float64, n) // how many slots each rank has yet to be given
	var light, heavy []int32
	for rank := range int32(n) {
		table[rank] = slot{keep: 1, alias: rank}
		need[rank] = float64(n) / (harmonic * float64(rank+1))
		if need[rank] < 1 {
			light = append(light, rank)
		} else {
			heavy = append(heavy, rank)
		}
	}
	for len(light) > 0 && len(heavy) > 0 {
		small, large := light[0], heavy[0]
		light = light[1:]
		table[small] = slot{keep: float32(need[small]), alias: large}
		need[large] -= 1 - need[small]
		if need[large] < 1 {
			heavy = heavy[1:]
			light = append(light, large)
		}
	}
	return table
}

func (z zipf) sample(r *rand.Rand) int {
	rank := r.IntN(len(z))
	if r.Float32() < z[rank].keep {
		return rank
	}
	return int(z[rank].alias)
}
