package jetstream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/wal"
)

const (
	// createTimeout leaves time for the new stream's first election.
	createTimeout = 3 * time.Second

	// contactWindow is how lately a leader must have heard from a replica to count it. They talk every second.
	contactWindow = 3 * time.Second
)

var errNoQuorum = errors.New("the stream has no leader with a quorum")

// Cluster is a connection to the NATS servers that keep a log and its snapshots. Its methods wait out an election or
// an absent server until their context ends.
type Cluster struct {
	options       Options
	conn          *nats.Conn
	js            natsjs.JetStream
	bodyBytes     int // the most that one message carries
	deadUploadAge time.Duration
}

// Close ends the connection. Close the Log first.
func (c *Cluster) Close() {
	c.conn.Close()
}

// Identity returns that of the stream, or ErrNoStream.
func (c *Cluster) Identity(ctx context.Context) (Identity, error) {
	info, err := retryAloud(ctx, c.options.Logger, errNoQuorum.Error(), func() (*natsjs.StreamInfo, error) {
		return c.info(ctx, c.options.Name)
	})
	if err != nil {
		return Identity{}, err
	}
	return identityOf(info.Config)
}

// Create makes the stream unless it exists, and returns the identity in force.
func (c *Cluster) Create(ctx context.Context, id Identity) (Identity, error) {
	if !validName.MatchString(id.ID) {
		return Identity{}, fmt.Errorf("%q cannot identify a stream", id.ID)
	}
	if err := c.createBucket(ctx); err != nil {
		return Identity{}, err
	}
	err := c.create(ctx, func(ctx context.Context) error {
		_, err := c.js.CreateStream(ctx, natsjs.StreamConfig{
			Name:        c.options.Name,
			Description: "The log of a tidal-pg cluster",
			Subjects:    []string{c.logSubject(id, "*")},
			RePublish:   &natsjs.RePublish{Source: c.logSubject(id, ">"), Destination: c.liveSubjects(id)},
			Storage:     natsjs.FileStorage,
			Replicas:    c.options.Replicas,
			Discard:     natsjs.DiscardNew,
			DenyDelete:  true,
			AllowDirect: true,
			Metadata:    id.metadata(),
		})
		return err
	})
	if err != nil {
		return Identity{}, fmt.Errorf("create the stream %q: %w", c.options.Name, err)
	}
	return c.Identity(ctx)
}

// create repeats a request for a stream until one of that name exists.
func (c *Cluster) create(ctx context.Context, request func(context.Context) error) error {
	need := fmt.Sprintf("%d replicas need as many running servers; start more, or lower --cluster-replicas", c.options.Replicas)
	_, err := retryAloud(ctx, c.options.Logger, need, func() (none struct{}, err error) {
		ctx, cancel := c.patiently(ctx, createTimeout)
		defer cancel()
		err = request(ctx)
		if hasCode(err, natsjs.JSErrCodeStreamNameInUse) || errors.Is(err, natsjs.ErrBucketExists) {
			return none, nil
		}
		if isRefusal(err) && !hasCode(err, codeNoPeers) || hasCode(err, codeNotClustered) {
			return none, permanentError{err}
		}
		return none, err
	})
	if err != nil && !isPermanent(err) {
		return fmt.Errorf("%s: %w", need, err)
	}
	return err
}

// Covers reports whether Open can go on from the position.
func (c *Cluster) Covers(ctx context.Context, id Identity, after wal.Position) (bool, error) {
	info, err := c.awaitLogInfo(ctx, id)
	if err != nil {
		return false, err
	}
	return after >= id.Base && id.sequenceAfter(after) >= info.State.FirstSeq, nil
}

func (c *Cluster) logSubject(id Identity, writer string) string {
	return fmt.Sprintf("tidal.%s.%s.log.%s", c.options.Name, id.ID, writer)
}

func (c *Cluster) liveSubjects(id Identity) string {
	return fmt.Sprintf("tidal.%s.%s.live.>", c.options.Name, id.ID)
}

func (c *Cluster) awaitLogInfo(ctx context.Context, id Identity) (*natsjs.StreamInfo, error) {
	return retryAloud(ctx, c.options.Logger, errNoQuorum.Error(), func() (*natsjs.StreamInfo, error) { return c.logInfo(ctx, id) })
}

// logInfo is info for the log's stream, which must have the identity.
func (c *Cluster) logInfo(ctx context.Context, id Identity, options ...natsjs.StreamInfoOpt) (*natsjs.StreamInfo, error) {
	info, err := c.info(ctx, c.options.Name, options...)
	if err != nil {
		return nil, err
	}
	found, err := identityOf(info.Config)
	if err != nil {
		return nil, err
	}
	if found != id {
		return nil, permanentf("the stream %q is not the one this node knew: its identity is %s, not %s", c.options.Name, found.ID, id.ID)
	}
	return info, nil
}

// info asks once for the state of a stream, and takes it only from a leader with a quorum.
func (c *Cluster) info(ctx context.Context, name string, options ...natsjs.StreamInfoOpt) (*natsjs.StreamInfo, error) {
	ctx, cancel := c.patiently(ctx, requestTimeout)
	defer cancel()
	stream, err := c.js.Stream(ctx, name)
	if errors.Is(err, natsjs.ErrStreamNotFound) {
		return nil, c.confirmAbsence(ctx, name)
	}
	if err != nil {
		return nil, err
	}
	info := stream.CachedInfo()
	if len(options) > 0 {
		if info, err = stream.Info(ctx, options...); err != nil {
			return nil, err
		}
	}
	if !hasQuorum(info) {
		return nil, errNoQuorum
	}
	return info, nil
}

// confirmAbsence asks the keeper of the list of streams, since a replica that is still starting also says "not found".
func (c *Cluster) confirmAbsence(ctx context.Context, name string) error {
	names := c.js.StreamNames(ctx)
	listed := false
	for other := range names.Name() {
		listed = listed || other == name
	}
	if err := errors.Join(names.Err(), ctx.Err()); err != nil {
		return err
	}
	if listed {
		return errNoQuorum
	}
	return permanentf("%w: %s", ErrNoStream, name)
}

func hasQuorum(info *natsjs.StreamInfo) bool {
	if info.Cluster == nil {
		return true
	}
	votes := 1
	for _, replica := range info.Cluster.Replicas {
		if replica.Active < contactWindow && (replica.Current || replica.Active > 0) {
			votes++
		}
	}
	return info.Cluster.Leader != "" && 2*votes > info.Config.Replicas
}
