package workload

import (
	"math"
	"math/rand/v2"
)

// Dimensions is the length of the workload's vectors.
const Dimensions = 128

// VectorColumn adds the column for the vectors to [Schema].
const VectorColumn = `ALTER TABLE videos ADD COLUMN embedding vector(128);
`

// Learnt embeddings vary along far fewer directions than they have dimensions. So a cluster here is a cloud along a few
// axes, which it takes from a set that all share. Spreads are lengths, against 1 for a cluster's centre.
const (
	clusterCount = 256
	sharedAxes   = 48
	clusterAxes  = 16
	// At this spread a vector is about as far from its centre as the centre is from the next one, so clusters overlap.
	clusterSpread = 1.1
	noiseSpread   = 0.15
)

type direction [Dimensions]float32

type cluster struct {
	centre direction
	axes   [clusterAxes]*direction
}

func newClusters(r *rand.Rand) []cluster {
	axes := make([]direction, sharedAxes)
	for i := range axes {
		axes[i].addNoise(r, 1)
	}
	clusters := make([]cluster, clusterCount)
	for i := range clusters {
		c := &clusters[i]
		for a := range axes {
			c.centre.add(&axes[a], r.NormFloat64()/math.Sqrt(sharedAxes))
		}
		for a, axis := range r.Perm(sharedAxes)[:clusterAxes] {
			c.axes[a] = &axes[axis]
		}
	}
	return clusters
}

func (d *direction) add(other *direction, scale float64) {
	for i := range d {
		d[i] += float32(scale) * other[i]
	}
}

func (d *direction) addNoise(r *rand.Rand, length float64) {
	for i := range d {
		d[i] += float32(r.NormFloat64() * length / math.Sqrt(Dimensions))
	}
}

// ItemVector returns the vector of an item, which is independent of its other columns and of its events.
func (w *Workload) ItemVector(id int64) []float32 {
	return w.Vector(w.stream(firstVectorStream + uint64(id)))
}

// Vector draws a vector, as for a query, from the clusters that the items' are in. It is not normalised.
func (w *Workload) Vector(r *rand.Rand) []float32 {
	c := &w.clusters[r.IntN(len(w.clusters))]
	vector := c.centre
	for _, axis := range c.axes {
		vector.add(axis, r.NormFloat64()*clusterSpread/math.Sqrt(clusterAxes))
	}
	vector.addNoise(r, noiseSpread)
	return vector[:]
}
