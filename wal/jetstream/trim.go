package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"
)

// trim removes the messages before the sequence keep, or fewer, so as to cut no run that has completed or still can.
func (c *Cluster) trim(ctx context.Context, id Identity, keep uint64) error {
	info, err := c.logInfo(ctx, id, natsjs.WithSubjectFilter(c.logSubject(id, "*")))
	if err != nil {
		return err
	}
	if keep > info.State.LastSeq+1 {
		return fmt.Errorf("a snapshot covers message %d, and the stream ends at %d", keep-1, info.State.LastSeq)
	}
	first := max(1, info.State.FirstSeq)
	// Stepping back to the start of one run can land inside another.
	for previous := uint64(0); keep != previous && keep > first; {
		previous = keep
		for subject := range info.State.Subjects {
			if keep, err = c.spareRun(ctx, id, subject, keep, info.TimeStamp); err != nil {
				return fmt.Errorf("trim the stream: %w", err)
			}
		}
	}
	if keep <= first {
		return nil
	}
	// A purge names only the stream, so look once more that it is the same one.
	if _, err := c.logInfo(ctx, id); err != nil {
		return err
	}
	if err := c.purge(ctx, c.options.Name, natsjs.StreamPurgeRequest{Sequence: keep}); err != nil {
		return fmt.Errorf("trim the stream: %w", err)
	}
	c.options.Logger.Info("trimmed the stream", "first_sequence", keep)
	return nil
}

// spareRun returns the start of the subject's run that spans keep, or keep if there is none.
func (c *Cluster) spareRun(ctx context.Context, id Identity, subject string, keep uint64, now time.Time) (uint64, error) {
	stored, err := c.get(ctx, c.options.Name, query{LastOn: subject})
	if err == nil && stored.sequence > keep {
		stored, err = c.get(ctx, c.options.Name, query{Sequence: keep, NextOn: subject})
	}
	if errors.Is(err, errNoMessage) { // another node has trimmed, so leave it at that
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	m, err := decode(id, stored)
	switch {
	case err != nil:
		return 0, err
	case m.kind != kindChunk, stored.sequence < keep && m.chunk.completes():
		return keep, nil
	case stored.sequence >= keep || now.Sub(stored.time) < c.options.WriteTimeout:
		return min(keep, m.chunk.first), nil
	}
	// The run looks abandoned, but its writer may only be paused. With a filler behind it, it can never go on.
	fence := c.logChain(id, subject)
	fence.last = stored.sequence
	err = fence.offer(ctx, &link{data: fence.filler, pinned: true, id: fmt.Sprint("fence-", stored.sequence)})
	if isFull(err) { // nor can it where there is no room, and afterwards its subject is empty
		return keep, nil
	}
	return keep, err
}
