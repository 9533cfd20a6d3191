package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

const (
	fashionRows    = 20_000
	fashionQueries = 200
)

func (e *evaluation) gloVe(ctx context.Context) error {
	set, err := readVectors(datasets.GloVe)
	if err != nil {
		return err
	}
	return e.recall(ctx, "GloVe", set.Base, set.Queries)
}

func (e *evaluation) fashionMNIST(ctx context.Context) error {
	set, err := readVectors(func(t testing.TB) datasets.Vectors { return datasets.FashionMNIST(t, fashionRows, fashionQueries) })
	if err != nil {
		return err
	}
	return e.recall(ctx, "Fashion-MNIST", set.Base, set.Queries)
}

// readVectors runs a reader that was made for tests, and returns as an error what would have ended the test.
func readVectors(read func(testing.TB) datasets.Vectors) (set datasets.Vectors, err error) {
	r := &reading{}
	done := make(chan struct{})
	go func() {
		defer close(done)
		set = read(r)
	}()
	<-done
	for _, cleanup := range r.cleanups {
		cleanup()
	}
	return set, r.err
}

// reading has the methods of a test that the readers use.
type reading struct {
	testing.TB
	cleanups []func()
	err      error
}

func (r *reading) Helper()                        {}
func (r *reading) Cleanup(cleanup func())         { r.cleanups = append(r.cleanups, cleanup) }
func (r *reading) Fatalf(format string, a ...any) { r.Fatal(fmt.Sprintf(format, a...)) }
func (r *reading) Skipf(format string, a ...any)  { r.Fatalf(format, a...) }

func (r *reading) Fatal(a ...any) {
	r.err = errors.New(fmt.Sprint(a...))
	runtime.Goexit()
}
