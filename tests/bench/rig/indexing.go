package rig

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	backlogMetric = "tidal_vectors_pending"
	pollInterval  = 50 * time.Millisecond
)

// AwaitIndexing waits until the server whose metrics are at the address has put every vector into its graph.
func AwaitIndexing(ctx context.Context, metricsAddress string) error {
	for {
		backlog, err := Metric(ctx, metricsAddress, backlogMetric)
		if err != nil {
			return fmt.Errorf("waiting for vectors to be indexed: %w", err)
		}
		if backlog == 0 {
			return nil
		}
		time.Sleep(pollInterval)
	}
}

// Metric returns the value of a metric that has no labels.
func Metric(ctx context.Context, metricsAddress, name string) (float64, error) {
	metrics, err := Fetch(ctx, metricsAddress, "/metrics")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(string(metrics)) {
		if value, found := strings.CutPrefix(line, name+" "); found {
			return strconv.ParseFloat(strings.TrimSpace(value), 64)
		}
	}
	return 0, fmt.Errorf("the server's metrics lack %s", name)
}

// Fetch returns a page from the server's metrics address.
func Fetch(ctx context.Context, address, path string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("GET %s: %s", path, response.Status)
	}
	return io.ReadAll(response.Body)
}
