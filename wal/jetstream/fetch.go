package jetstream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
)

const (
	directGet = natsjs.DefaultAPIPrefix + "DIRECT.GET."

	batchMessages = 1024
	batchBytes    = 1 << 20

	// replicaTimeout is short because the leader can be asked instead.
	replicaTimeout = 300 * time.Millisecond

	// NATS picks the replica that answers at random. This many answers all but surely include the only whole one.
	replicaAnswers = 48
	// replicaSilences is after how many unanswered questions the search for one is put off.
	replicaSilences = 8
)

var errNoMessage = permanentError{errors.New("the stream has no such message")}

// storedMessage is a message with what the stream knows of it.
type storedMessage struct {
	sequence uint64
	data     []byte
	id       string // only from the leader
	follows  string // the sequence before it on its subject, as its writer gave it
	time     time.Time
}

// query selects the first message on NextOn from Sequence onwards, or the last on LastOn.
type query struct {
	Sequence uint64 `json:"seq,omitempty"`
	NextOn   string `json:"next_by_subj,omitempty"`
	LastOn   string `json:"last_by_subj,omitempty"`
	Batch    int    `json:"batch,omitempty"`
	MaxBytes int    `json:"max_bytes,omitempty"`
}

// call makes one request of JetStream's API. The client library would let any replica answer some of these.
func (c *Cluster) call(ctx context.Context, operation string, request, response any) error {
	ctx, cancel := c.patiently(ctx, requestTimeout)
	defer cancel()
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	reply, err := c.conn.RequestWithContext(ctx, natsjs.DefaultAPIPrefix+operation, body)
	if err != nil {
		return err
	}
	return json.Unmarshal(reply.Data, response)
}

// get asks the stream's leader once for a message.
func (c *Cluster) get(ctx context.Context, stream string, q query) (storedMessage, error) {
	var response struct {
		Error   *natsjs.APIError `json:"error"`
		Message struct {
			Sequence uint64    `json:"seq"`
			Header   []byte    `json:"hdrs"`
			Data     []byte    `json:"data"`
			Time     time.Time `json:"time"`
		} `json:"message"`
	}
	if err := c.call(ctx, "STREAM.MSG.GET."+stream, q, &response); err != nil {
		return storedMessage{}, err
	}
	if response.Error != nil {
		if response.Error.ErrorCode == natsjs.JSErrCodeMessageNotFound {
			return storedMessage{}, errNoMessage
		}
		return storedMessage{}, response.Error
	}
	found := response.Message
	stored := storedMessage{sequence: found.Sequence, data: found.Data, time: found.Time}
	if header, err := nats.DecodeHeadersMsg(found.Header); err == nil {
		stored.id, stored.follows = header.Get(natsjs.MsgIDHeader), header.Get(natsjs.ExpectedLastSubjSeqHeader)
	}
	return stored, nil
}

// getWhole is get for a message that fits. NATS does not mend a damaged copy, but skips it, so the other replicas are
// asked if the leader's does not fit. It returns errNoMessage if none has one.
func (c *Cluster) getWhole(ctx context.Context, stream string, q query, fits func(storedMessage) bool) (storedMessage, error) {
	stored, err := c.get(ctx, stream, q)
	if err == nil && fits(stored) || err != nil && !errors.Is(err, errNoMessage) {
		return stored, err
	}
	request, err := json.Marshal(q)
	if err != nil {
		return storedMessage{}, err
	}
	for answers, silences := 0, 0; answers < replicaAnswers; {
		attempt, cancel := c.patiently(ctx, replicaTimeout)
		reply, err := c.conn.RequestWithContext(attempt, directGet+stream, request)
		cancel()
		if err != nil {
			if silences++; silences == replicaSilences {
				return storedMessage{}, fmt.Errorf("ask the replicas for message %d: %w", q.Sequence, err)
			}
			continue
		}
		if stored, err := storedFrom(reply); err == nil && fits(stored) {
			return stored, nil
		}
		answers++
	}
	return storedMessage{}, errNoMessage
}

// find returns a message of the log that fits, or errTrimmed if the stream has passed it and no server has it.
func (c *Cluster) find(ctx context.Context, id Identity, q query, fits func(storedMessage) bool) (storedMessage, error) {
	info, err := c.logInfo(ctx, id)
	if err != nil {
		return storedMessage{}, err
	}
	if q.Sequence > info.State.LastSeq {
		return storedMessage{}, fmt.Errorf("the stream ends before message %d", q.Sequence)
	}
	stored, err := c.getWhole(ctx, c.options.Name, q, fits)
	if errors.Is(err, errNoMessage) {
		err = errTrimmed
	}
	return stored, err
}

// message finds the log's message with a sequence.
func (c *Cluster) message(ctx context.Context, id Identity, sequence uint64) (storedMessage, error) {
	return c.find(ctx, id, query{Sequence: sequence}, func(stored storedMessage) bool { return intact(id, stored.data) })
}

// purge asks once to remove the messages that the request selects.
func (c *Cluster) purge(ctx context.Context, stream string, request natsjs.StreamPurgeRequest) error {
	var response struct {
		Error *natsjs.APIError `json:"error"`
	}
	if err := c.call(ctx, "STREAM.PURGE."+stream, request, &response); err != nil {
		return err
	}
	if response.Error != nil {
		return response.Error
	}
	return nil
}

// getBatch asks any replica for the log's messages on a subject from a sequence onwards. A replica holds only what is
// committed, but it may be behind or silent, so that getting nothing proves nothing.
func (c *Cluster) getBatch(ctx context.Context, subject string, from uint64) []storedMessage {
	request, err := json.Marshal(query{Sequence: from, NextOn: subject, Batch: batchMessages, MaxBytes: batchBytes})
	if err != nil {
		return nil
	}
	replies, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return nil
	}
	defer func() { _ = replies.Unsubscribe() }() // fails only if the connection is closed
	if c.conn.PublishRequest(directGet+c.options.Name, replies.Subject, request) != nil {
		return nil
	}
	var batch []storedMessage
	for {
		attempt, cancel := c.patiently(ctx, replicaTimeout)
		reply, err := replies.NextMsgWithContext(attempt)
		cancel()
		if err != nil {
			return batch
		}
		stored, err := storedFrom(reply)
		if err != nil { // the status that ends a batch
			return batch
		}
		batch = append(batch, stored)
	}
}

// storedFrom reads a message that the stream has repeated or a replica has sent.
func storedFrom(msg *nats.Msg) (storedMessage, error) {
	sequence, err := strconv.ParseUint(msg.Header.Get(natsjs.SequenceHeader), 10, 64)
	if err != nil {
		return storedMessage{}, fmt.Errorf("a message without a stream sequence: %w", err)
	}
	stamp, err := time.Parse(time.RFC3339Nano, msg.Header.Get(natsjs.TimeStampHeaer))
	if err != nil {
		return storedMessage{}, fmt.Errorf("a message without a time: %w", err)
	}
	return storedMessage{sequence: sequence, data: msg.Data, time: stamp, follows: msg.Header.Get(natsjs.ExpectedLastSubjSeqHeader)}, nil
}
