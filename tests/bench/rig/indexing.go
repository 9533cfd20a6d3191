package rig

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"time"
)

const (
	backlogMetric = "tidal_vectors_pending"
	pollInterval  = 50 * time.Millisecond
)

var backlogSample = regexp.MustCompile(`(?m)^` + backlogMetric + ` (\S+)$`)

// AwaitIndexing waits until the server whose metrics are at the address has put every vector into its graph.
func AwaitIndexing(ctx context.Context, metricsAddress string) error {
	for {
		metrics, err := scrape(ctx, metricsAddress)
		if err != nil {
			return fmt.Errorf("waiting for vectors to be indexed: %w", err)
		}
		sample := backlogSample.FindSubmatch(metrics)
		if sample == nil {
			return fmt.Errorf("the server's metrics lack %s", backlogMetric)
		}
		if string(sample[1]) == "0" {
			return nil
		}
		time.Sleep(pollInterval)
	}
}

func scrape(ctx context.Context, address string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return io.ReadAll(response.Body)
}
