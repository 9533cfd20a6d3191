// Package datasets reads public sets of vectors for tests and benchmarks. A set that is missing is an error that wraps
// [fs.ErrNotExist]; given a test, it skips it, or fails it when $CI is set. The package imports nothing of the project,
// so any package's tests may use it, at any time.
package datasets

import (
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"testing"
)

// Vectors is a set to index, and queries that are not part of it.
type Vectors struct {
	Base, Queries [][]float32
}

// GloVe is [ReadGloVe] for a test.
func GloVe(t testing.TB) Vectors {
	t.Helper()
	set, err := ReadGloVe()
	require(t, err)
	return set
}

// FashionMNIST is [ReadFashionMNIST] for a test.
func FashionMNIST(t testing.TB, base, queries int) Vectors {
	t.Helper()
	set, err := ReadFashionMNIST(base, queries)
	require(t, err)
	return set
}

func require(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, fs.ErrNotExist) && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// ReadGloVe returns 10,000 word vectors of 50 components from $TIDAL_TEST_DATA. Every 50th is a query.
func ReadGloVe() (Vectors, error) {
	const dims, queryEvery = 50, 50
	const rowBytes = 4 + 4*dims // a row starts with its length
	data, err := os.ReadFile(filepath.Join(os.Getenv("TIDAL_TEST_DATA"), "glove-6b-50d-10k", "vectors.fvecs"))
	if err != nil {
		return Vectors{}, fmt.Errorf("set TIDAL_TEST_DATA to a folder that holds glove-6b-50d-10k: %w", err)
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
	return set, nil
}

// ReadFashionMNIST returns the first training images as the base and the first test images as queries, 784 pixels each.
func ReadFashionMNIST(base, queries int) (set Vectors, err error) {
	if set.Base, err = images("train-images-idx3-ubyte.gz", base); err == nil {
		set.Queries, err = images("t10k-images-idx3-ubyte.gz", queries)
	}
	return set, err
}

func images(name string, count int) ([][]float32, error) {
	const headerBytes, pixels = 16, 28 * 28
	f, err := os.Open(filepath.Join("/usr/share/datasets/fashion-mnist", name))
	if err != nil {
		return nil, fmt.Errorf("install Debian's dataset-fashion-mnist: %w", err)
	}
	defer f.Close()
	data := make([]byte, headerBytes+count*pixels)
	r, err := gzip.NewReader(f)
	if err == nil {
		_, err = io.ReadFull(r, data)
	}
	if err != nil {
		return nil, fmt.Errorf("reading %d images from %s: %w", count, f.Name(), err)
	}
	vectors := make([][]float32, count)
	for row := range vectors {
		vectors[row] = make([]float32, pixels)
		for i, pixel := range data[headerBytes+row*pixels:][:pixels] {
			vectors[row][i] = float32(pixel)
		}
	}
	return vectors, nil
}
