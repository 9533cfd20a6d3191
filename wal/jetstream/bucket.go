package jetstream

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

// The bucket is an ordinary object store, so that NATS's tools can copy a snapshot out. It is used through its stream,
// because the client library makes an object exist before it can be verified, gives up on a change of leader, does not
// bound what it has in flight, and lists from replicas that may be stale.

// snapshot is an object that has been verified.
type snapshot struct {
	object   natsjs.ObjectInfo
	position wal.Position
	age      time.Duration
}

// inventory is what the bucket holds for one identity.
type inventory struct {
	snapshots []snapshot // newest first
	uploads   []string   // the chunk subjects of no snapshot
	now       time.Time  // by the server's clock, like every age here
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
	found := inventory{now: info.TimeStamp}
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
		s, ok := parseSnapshot(id, stored.data)
		if chunks := c.chunkSubject(s.object.NUID); ok && counts[chunks] == uint64(s.object.Chunks) {
			s.age = found.now.Sub(stored.time)
			found.snapshots = append(found.snapshots, s)
			delete(counts, chunks)
		}
	}
	for subject := range counts {
		if strings.HasPrefix(subject, c.chunkSubject(id.ID+"-")) {
			found.uploads = append(found.uploads, subject)
		}
	}
	slices.SortFunc(found.snapshots, func(a, b snapshot) int {
		return cmp.Or(cmp.Compare(b.position, a.position), cmp.Compare(a.age, b.age))
	})
	return found, nil
}

func parseSnapshot(id Identity, description []byte) (s snapshot, ok bool) {
	if json.Unmarshal(description, &s.object) != nil || s.object.Deleted {
		return s, false
	}
	_, err := fmt.Sscanf(s.object.Name, id.ID+"-%d-", &s.position)
	return s, err == nil && s.position >= id.Base
}

// remove deletes the description first, so that a failure leaves only a dead upload.
func (c *Cluster) remove(ctx context.Context, s snapshot) error {
	if err := c.purgeBucket(ctx, c.objectSubject(s.object.Name)); err != nil {
		return err
	}
	return c.purgeBucket(ctx, c.chunkSubject(s.object.NUID))
}

func (c *Cluster) purgeBucket(ctx context.Context, subject string) error {
	return c.purge(ctx, c.bucketStream(), natsjs.StreamPurgeRequest{Subject: subject})
}
