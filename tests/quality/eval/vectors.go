package main

import (
	"context"

	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

const (
	fashionRows    = 20_000
	fashionQueries = 200
)

func (e *evaluation) gloVe(ctx context.Context) error {
	set, err := datasets.ReadGloVe()
	if err != nil {
		return err
	}
	return e.recall(ctx, "GloVe", set.Base, set.Queries)
}

func (e *evaluation) fashionMNIST(ctx context.Context) error {
	set, err := datasets.ReadFashionMNIST(fashionRows, fashionQueries)
	if err != nil {
		return err
	}
	return e.recall(ctx, "Fashion-MNIST", set.Base, set.Queries)
}
