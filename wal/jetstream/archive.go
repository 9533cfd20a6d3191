package jetstream

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"time"

	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	// deadUploadAge is how long after its last chunk an upload is deleted. Verifying may take half of that.
	deadUploadAge = time.Hour

	// chunkPatience is how long a transfer waits for one chunk, which is enough for several elections.
	chunkPatience = time.Minute

	// maxRestores ends the attempts of a node that can restore nothing, while others keep making archives.
	maxRestores = 4
)

// Archiver makes and checks snapshots. Both functions return the position that the snapshot covers.
type Archiver struct {
	Write  func(io.Writer) (wal.Position, error)
	Verify func(io.Reader) (wal.Position, error)
}

// SaveSnapshot uploads a snapshot, reads it back and verifies it, and only then lets it count. The stream need not
// exist yet.
func (c *Cluster) SaveSnapshot(ctx context.Context, id Identity, archiver Archiver) error {
	return c.saveArchive(ctx, id, archiver, func(position wal.Position) (mark, error) { return c.markAt(ctx, id, position) })
}

func (c *Cluster) saveArchive(ctx context.Context, id Identity, archiver Archiver, markAt func(wal.Position) (mark, error)) error {
	if err := c.createBucket(ctx); err != nil {
		return err
	}
	object := natsjs.ObjectInfo{Bucket: c.options.Name, NUID: id.ID + "-" + rand.Text()}
	position, err := c.uploadAndVerify(ctx, &object, archiver)
	if err == nil && position < id.Base {
		err = fmt.Errorf("its position %d is before the stream's start at %d", position, id.Base)
	}
	if err == nil {
		err = c.describe(ctx, id, object, position, markAt)
	}
	if err != nil {
		// If this fails too, the chunks go later as a dead upload.
		_ = insist(ctx, func() error { return c.erase(context.WithoutCancel(ctx), c.chunkSubject(object.NUID)) })
		return fmt.Errorf("save a snapshot: %w", err)
	}
	c.options.Logger.Info("saved a snapshot", "position", position, "bytes", object.Size)
	return nil
}

// describe makes an upload an archive.
func (c *Cluster) describe(
	ctx context.Context, id Identity, object natsjs.ObjectInfo, position wal.Position, markAt func(wal.Position) (mark, error),
) error {
	var last mark
	err := insist(ctx, func() (err error) {
		last, err = markAt(position)
		return err
	})
	if err != nil {
		return err
	}
	object.Name = fmt.Sprintf("%s-%020d%s", id.ID, position, object.NUID[len(id.ID):])
	object.Metadata = map[string]string{markKey: hex.EncodeToString(last[:])}
	description, err := json.Marshal(object)
	if err != nil {
		return err
	}
	return c.bucketChain(c.objectSubject(object.Name)).sendPatiently(ctx, description)
}

func (c *Cluster) uploadAndVerify(ctx context.Context, object *natsjs.ObjectInfo, archiver Archiver) (wal.Position, error) {
	up := &upload{ctx: ctx, chain: c.bucketChain(c.chunkSubject(object.NUID)), object: object, digest: sha256.New()}
	buffered := bufio.NewWriterSize(up, c.bodyBytes)
	position, err := archiver.Write(buffered)
	if err != nil {
		return 0, err
	}
	if err := buffered.Flush(); err != nil {
		return 0, err
	}
	object.Digest = natsjs.GetObjectDigestValue(up.digest)

	ctx, cancel := context.WithTimeout(ctx, deadUploadAge/2)
	defer cancel()
	err = c.read(ctx, *object, func(r io.Reader) error {
		verified, err := archiver.Verify(r)
		if err == nil && verified != position {
			return fmt.Errorf("it was written at position %d, and reads back at %d", position, verified)
		}
		return err
	})
	return position, errors.Join(err, ctx.Err())
}

// LoadSnapshot gives restore the newest snapshot and, each time that fails, an older one from which the stream still
// goes on. It returns ErrNoSnapshot if there was none to try.
func (c *Cluster) LoadSnapshot(ctx context.Context, id Identity, restore func(io.Reader) error) error {
	var failures []error
	tried := map[string]bool{}
	for {
		// Archives come and go during a long restore, so the list is read anew, and after the stream's start.
		info, err := c.awaitLogInfo(ctx, id)
		if err != nil {
			return errors.Join(append(failures, err)...)
		}
		found, err := retry(ctx, func() (inventory, error) { return c.inventory(ctx, id) })
		if err != nil {
			return errors.Join(append(failures, err)...)
		}
		i := slices.IndexFunc(found.archives, func(a archive) bool {
			return !tried[a.object.Name] && id.sequenceAfter(a.position) >= info.State.FirstSeq
		})
		if i < 0 && len(failures) == 0 {
			return ErrNoSnapshot
		}
		if i < 0 || len(failures) == maxRestores {
			return errors.Join(failures...)
		}
		a := found.archives[i]
		tried[a.object.Name] = true
		stale := id.sequenceAfter(a.position) > info.State.LastSeq+1
		if !stale {
			if stale, err = retry(ctx, func() (bool, error) { return c.isStale(ctx, id, a) }); err != nil {
				return err
			}
		}
		if stale {
			c.options.Logger.Warn("skipped a snapshot of commits that the stream has lost", "position", a.position)
			continue
		}
		if err = c.read(ctx, a.object, restore); err == nil {
			return nil
		}
		c.options.Logger.Warn("could not restore a snapshot", "position", a.position, "error", err)
		failures = append(failures, fmt.Errorf("restore the snapshot at position %d: %w", a.position, err))
	}
}

// read gives the object to use, and checks its digest even if use stops early.
func (c *Cluster) read(ctx context.Context, object natsjs.ObjectInfo, use func(io.Reader) error) error {
	down := &download{ctx: ctx, cluster: c, object: object, digest: sha256.New(), next: 1}
	if err := use(down); err != nil {
		return err
	}
	_, err := io.Copy(io.Discard, down)
	return err
}

func (c *Cluster) bucketChain(subject string) *chain {
	return &chain{cluster: c, stream: c.bucketStream(), subject: subject}
}

func (c *chain) sendPatiently(ctx context.Context, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, chunkPatience)
	defer cancel()
	return c.send(ctx, &link{data: data, pinned: true})
}

// upload writes an object's chunks, and counts them in its description.
type upload struct {
	ctx    context.Context
	chain  *chain
	object *natsjs.ObjectInfo
	digest hash.Hash
}

func (u *upload) Write(p []byte) (n int, err error) {
	for data := range slices.Chunk(p, u.chain.cluster.bodyBytes) {
		if err := u.chain.sendPatiently(u.ctx, data); err != nil {
			return n, err
		}
		u.digest.Write(data)
		u.object.Chunks++
		u.object.Size += uint64(len(data))
		n += len(data)
	}
	return n, nil
}

// download reads an object's chunks. It holds the last one back if the digest is wrong.
type download struct {
	ctx     context.Context
	cluster *Cluster
	object  natsjs.ObjectInfo
	digest  hash.Hash
	next    uint64 // the sequence from which to look for a chunk
	chunks  uint32
	unread  []byte
	err     error
}

func (d *download) Read(p []byte) (int, error) {
	for len(d.unread) == 0 && d.err == nil {
		d.unread, d.err = d.nextChunk()
	}
	if d.err != nil {
		return 0, d.err
	}
	n := copy(p, d.unread)
	d.unread = d.unread[n:]
	return n, nil
}

func (d *download) nextChunk() ([]byte, error) {
	if d.chunks == d.object.Chunks {
		return nil, io.EOF
	}
	c := d.cluster
	ctx, cancel := context.WithTimeout(d.ctx, chunkPatience)
	defer cancel()
	stored, err := retry(ctx, func() (storedMessage, error) {
		next := query{Sequence: d.next, NextOn: c.chunkSubject(d.object.NUID)}
		return c.getWhole(ctx, c.bucketStream(), next, func(stored storedMessage) bool {
			return stored.follows == "" || stored.follows == fmt.Sprint(d.next-1)
		})
	})
	if err != nil {
		return nil, fmt.Errorf("read chunk %d of %d of a snapshot: %w", d.chunks+1, d.object.Chunks, err)
	}
	d.next = stored.sequence + 1
	d.chunks++
	d.digest.Write(stored.data)
	if d.chunks == d.object.Chunks && natsjs.GetObjectDigestValue(d.digest) != d.object.Digest {
		return nil, errors.New("the snapshot is damaged: its digest is wrong")
	}
	return stored.data, nil
}
