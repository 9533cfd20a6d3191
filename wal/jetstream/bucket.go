package jetstream

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

// The bucket is an ordinary object store, so that NATS's tools can copy an archive out. It is used through its stream,
// because the client library makes an object exist before it can be verified, gives up on a change of leader, does not
// bound what it has in flight, and lists from replicas that may be stale.

const (
	// markKey names an archive's mark in its metadata.
	markKey = "tidal.mark"
	// blockBytes is the size of the largest file in which NATS keeps messages.
	blockBytes = 8 << 20
)

// archive is a copy of a checkpoint: an object that has been verified. Flags and exported names call it a snapshot.
type archive struct {
	object   natsjs.ObjectInfo
	position wal.Position
	age      time.Duration
	mark     mark // of the last message that it covers
}

// inventory is what the bucket holds for one identity.
type inventory struct {
	archives []archive // newest first
	uploads  []string  // the chunk subjects of no archive
	config   natsjs.StreamConfig
	now      time.Time // by the server's clock, like every age here
}

func (c *Cluster) bucketStream() string {
	return "OBJ_" + c.options.Name
}

func (c *Cluster) bucketSubject(rest string) string {
	return "$O." + c.options.Name + "." + rest
}

func (c *Cluster) chunkSubject(upload string) string {
	return c.bucketSubject("C." + upload)
}

func (c *Cluster) objectSubject(name string) string {
	return c.bucketSubject("M." + base64.URLEncoding.EncodeToString([]byte(name)))
}

func (c *Cluster) createBucket(ctx context.Context) error {
	if _, err := c.info(ctx, c.bucketStream()); err == nil {
		return nil
	}
	err := c.create(ctx, func(ctx context.Context) error {
		_, err := c.js.CreateObjectStore(ctx, natsjs.ObjectStoreConfig{
			Bucket:      c.options.Name,
			Description: "The snapshots of a tidal-pg cluster",
			Storage:     natsjs.FileStorage,
			Replicas:    c.options.Replicas,
		})
		return err
	})
	if err != nil {
		return fmt.Errorf("create the bucket %q: %w", c.options.Name, err)
	}
	return nil
}

// inventory asks the bucket's leader once. It leaves out what belongs to other identities, which is never deleted.
func (c *Cluster) inventory(ctx context.Context, id Identity) (inventory, error) {
	info, err := c.info(ctx, c.bucketStream(), natsjs.WithSubjectFilter(c.bucketSubject(">")))
	if errors.Is(err, ErrNoStream) {
		return inventory{}, nil
	}
	if err != nil {
		return inventory{}, err
	}
	found := inventory{config: info.Config, now: info.TimeStamp}
	counts := info.State.Subjects
	for subject := range counts {
		if !strings.HasPrefix(subject, c.bucketSubject("M.")) {
			continue
		}
		stored, err := c.get(ctx, c.bucketStream(), query{LastOn: subject})
		if errors.Is(err, errNoMessage) {
			continue
		}
		if err != nil {
			return inventory{}, err
		}
		a, ok := parseArchive(id, stored.data)
		if chunks := c.chunkSubject(a.object.NUID); ok && counts[chunks] == uint64(a.object.Chunks) {
			a.age = found.now.Sub(stored.time)
			found.archives = append(found.archives, a)
			delete(counts, chunks)
		}
	}
	for subject := range counts {
		if strings.HasPrefix(subject, c.chunkSubject(id.ID+"-")) {
			found.uploads = append(found.uploads, subject)
		}
	}
	slices.SortFunc(found.archives, func(a, b archive) int {
		return cmp.Or(cmp.Compare(b.position, a.position), cmp.Compare(a.age, b.age))
	})
	return found, nil
}

func parseArchive(id Identity, description []byte) (a archive, ok bool) {
	if json.Unmarshal(description, &a.object) != nil || a.object.Deleted {
		return a, false
	}
	if decoded, err := hex.DecodeString(a.object.Metadata[markKey]); err == nil {
		copy(a.mark[:], decoded)
	}
	_, err := fmt.Sscanf(a.object.Name, id.ID+"-%d-", &a.position)
	return a, err == nil && a.position >= id.Base
}

// archivedMark returns the mark of a message at which an archive ends, or errTrimmed.
func (c *Cluster) archivedMark(ctx context.Context, id Identity, sequence uint64) (mark, error) {
	found, err := c.inventory(ctx, id)
	if err != nil {
		return mark{}, err
	}
	for _, a := range found.archives {
		if a.position == id.end(sequence) && a.mark != (mark{}) {
			return a.mark, nil
		}
	}
	return mark{}, errTrimmed
}

// isStale reports whether an archive holds commits that the stream, which reaches its position, has lost. Once its
// last message is trimmed it is not, since a trim comes only after this question.
func (c *Cluster) isStale(ctx context.Context, id Identity, a archive) (bool, error) {
	found, err := c.markAt(ctx, id, a.position)
	return err == nil && found != mark{} && !a.mark.admits(found), err
}

// markAt returns that of the last message that a position covers, or zero if the stream holds none.
func (c *Cluster) markAt(ctx context.Context, id Identity, position wal.Position) (mark, error) {
	sequence := id.sequenceAfter(position) - 1
	if sequence == 0 {
		return mark{}, nil
	}
	stored, err := c.message(ctx, id, sequence)
	if errors.Is(err, errTrimmed) {
		err = nil
	}
	return markOf(stored), err
}

// remove deletes the description first, so that a failure leaves only a dead upload.
func (c *Cluster) remove(ctx context.Context, a archive) error {
	if err := c.purgeBucket(ctx, c.objectSubject(a.object.Name)); err != nil {
		return err
	}
	return c.erase(ctx, c.chunkSubject(a.object.NUID))
}

// erase deletes an upload's chunks. A purge leaves their bytes in a block that later messages share, and on a quiet
// cluster a forgotten user would stay there for good. So NATS is first made to overwrite the last block's worth.
func (c *Cluster) erase(ctx context.Context, subject string) error {
	for erased := 0; erased < blockBytes; {
		last, err := c.get(ctx, c.bucketStream(), query{LastOn: subject})
		if errors.Is(err, errNoMessage) {
			break
		}
		if err == nil {
			// It is refused if another node was first, or deleting is denied. The purge does the rest either way.
			err = c.call(ctx, "STREAM.MSG.DELETE."+c.bucketStream(), query{Sequence: last.sequence}, &struct{}{})
		}
		if err != nil {
			return err
		}
		erased += max(len(last.data), envelopeBytes)
	}
	return c.purgeBucket(ctx, subject)
}

func (c *Cluster) purgeBucket(ctx context.Context, subject string) error {
	return c.purge(ctx, c.bucketStream(), natsjs.StreamPurgeRequest{Subject: subject})
}
