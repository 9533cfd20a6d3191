package sessions

import (
	"context"
	"time"
)

// DefaultSweepInterval is the time between sweeps.
const DefaultSweepInterval = time.Minute

// RunSweeper calls sweep at once, for what expired while the server was down, and then at every interval until ctx
// ends.
func RunSweeper(ctx context.Context, interval time.Duration, sweep func(context.Context)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		sweep(ctx)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
