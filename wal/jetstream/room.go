package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"
)

const (
	// roomPatience bounds each step of making room.
	roomPatience = 30 * time.Second
	// catchUpGrace lets the other nodes apply the last messages before they are trimmed.
	catchUpGrace = time.Second
)

// makeRoom frees what it can once NATS is full, and gives up the slack that lets a node be away for an interval.
func (k *keeper[T]) makeRoom(ctx context.Context) error {
	l, c := k.log, k.log.cluster
	c.options.Logger.Warn("NATS is full; trimming the stream early. Replicated servers that are at their own limit " +
		"cannot even trim: if writes stay refused, raise max_file_store and restart them")
	pause(ctx, catchUpGrace)
	if err := k.keepOnlyNewest(ctx); err != nil {
		return err
	}
	err := k.save(ctx)
	if isFull(err) {
		// The archive needs the room that the log takes. Until it is uploaded, the nodes' folders alone hold the commits.
		var size byteCount
		position, writeErr := k.archiver.Write(&size)
		info, infoErr := c.awaitLogInfo(ctx, l.id)
		l.doubt()
		if err := errors.Join(writeErr, infoErr, l.vouch(ctx)); err != nil {
			return err
		}
		if uint64(size) > info.State.Bytes {
			return fmt.Errorf("give NATS more room: a snapshot takes %d bytes, and trimming frees only %d: %w", size, info.State.Bytes, err)
		}
		c.options.Logger.Warn("trimming the stream before its snapshot is stored; keep this node's folder", "position", position)
		if err = insist(ctx, func() error { return c.trim(ctx, l.id, l.id.sequenceAfter(position)) }); err == nil {
			err = k.save(ctx)
		}
	}
	if err != nil {
		return err
	}
	return k.keepOnlyNewest(ctx)
}

func (k *keeper[T]) keepOnlyNewest(ctx context.Context) error {
	return insist(ctx, func() error {
		found, err := k.survey(ctx)
		if err != nil {
			return err
		}
		if _, err := k.log.cluster.sweepUploads(ctx, found, activeUploadAge); err != nil || len(found.archives) == 0 {
			return err
		}
		return k.trimBehind(ctx, found.archives)
	})
}

// insist repeats a step through an election.
func insist(ctx context.Context, step func() error) error {
	ctx, cancel := context.WithTimeout(ctx, roomPatience)
	defer cancel()
	_, err := retry(ctx, func() (none struct{}, err error) { return none, step() })
	return err
}

type byteCount uint64

func (n *byteCount) Write(p []byte) (int, error) {
	*n += byteCount(len(p))
	return len(p), nil
}
