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
	batchMessages = 1024
	batchBytes    = 4 << 20

	// replicaTimeout is short because the leader can be asked instead.
	replicaTimeout = 300 * time.Millisecond
	// transferTimeout is for an answer that holds a whole message.
	transferTimeout = 2 * time.Second
)

var errNoMessage = permanentError{errors.New("the stream has no such message")}

// storedMessage is a message with what the stream knows of it.
type storedMessage struct {
	sequence uint64
	data     []byte
	id       string    // only from the leader
	time     time.Time // only from the leader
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
	ctx, cancel := context.WithTimeout(ctx, transferTimeout)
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
		stored.id = header.Get(natsjs.MsgIDHeader)
	}
	return stored, nil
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
func (c *Cluster) getBatch(subject string, from uint64) []storedMessage {
	request, err := json.Marshal(query{Sequence: from, NextOn: subject, Batch: batchMessages, MaxBytes: batchBytes})
	if err != nil {
		return nil
	}
	replies, err := c.conn.SubscribeSync(c.conn.NewInbox())
	if err != nil {
		return nil
	}
	defer func() { _ = replies.Unsubscribe() }() // fails only if the connection is closed
	if c.conn.PublishRequest(natsjs.DefaultAPIPrefix+"DIRECT.GET."+c.options.Name, replies.Subject, request) != nil {
		return nil
	}
	var batch []storedMessage
	for {
		reply, err := replies.NextMsg(replicaTimeout)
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
	return storedMessage{sequence: sequence, data: msg.Data}, nil
}
