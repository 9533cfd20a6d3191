// Package datasets reads public sets of vectors for tests and benchmarks. A set that is missing skips the test, or
// fails it when $CI is set. It imports nothing of the project, so any package's tests may use it, at any time.
package datasets

import (
	"compress/gzip"
	"encoding/binary"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"
)

// Vectors is a set to index, and queries that are not part of it.
type Vectors struct {
	Base, Queries [][]float32
}

// GloVe returns 10,000 word vectors of 50 components from $TIDAL_TEST_DATA. Every 50th is a query.
func GloVe(t testing.TB) Vectors {
	t.Helper()
	const dims, queryEvery = 50, 50
	const rowBytes = 4 + 4*dims // a row starts with its length
	path := filepath.Join(os.Getenv("TIDAL_TEST_DATA"), "glove-6b-50d-10k", "vectors.fvecs")
	data, err := io.ReadAll(open(t, path, "set TIDAL_TEST_DATA to a folder that holds glove-6b-50d-10k"))
	if err != nil {
		t.Fatal(err)
	}
	var set Vectors
	for row := range len(data) / rowBytes {
		v := make([]float32, dims)
		for i := range v {
			v[i] = math.Float32frombits(binary.LittleEndian.Uint32(data[row*rowBytes+4+4*i:]))
		}
		if row%queryEvery == 0 {
			set.Queries = append(set.Queries, v)
		} else {
			set.Base = append(set.Base, v)
		}
	}
	return set
}

// FashionMNIST returns the first training images as the base and the first test images as queries, 784 pixels each.
func FashionMNIST(t testing.TB, base, queries int) Vectors {
	t.Helper()
	return Vectors{
		Base:    images(t, "train-images-idx3-ubyte.gz", base),
		Queries: images(t, "t10k-images-idx3-ubyte.gz", queries),
	}
}

func images(t testing.TB, name string, count int) [][]float32 {
	t.Helper()
	const headerBytes, pixels = 16, 28 * 28
	path := filepath.Join("/usr/share/datasets/fashion-mnist", name)
	r, err := gzip.NewReader(open(t, path, "install Debian's dataset-fashion-mnist"))
	if err != nil {
		t.Fatal(err)
	}
	data := make([]byte, headerBytes+count*pixels)
	if _, err := io.ReadFull(r, data); err != nil {
		t.Fatalf("reading %d images from %s: %v", count, path, err)
	}
	vectors := make([][]float32, count)
	for row := range vectors {
		vectors[row] = make([]float32, pixels)
		for i, pixel := range data[headerBytes+row*pixels:][:pixels] {
			vectors[row][i] = float32(pixel)
		}
	}
	return vectors
}

func open(t testing.TB, path, remedy string) io.Reader {
	t.Helper()
	f, err := os.Open(path)
	if err != nil {
		if os.Getenv("CI") != "" {
			t.Fatalf("%s: %v", remedy, err)
		}
		t.Skipf("%s: %v", remedy, err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}
