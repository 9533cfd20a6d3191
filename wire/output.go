package wire

import (
	"encoding/binary"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"
)

const (
	// spillBytes is how much output is held before it is sent, released or not.
	spillBytes = 64 << 10
	// maxPooledBytes keeps a buffer that grew for a huge row out of the pool.
	maxPooledBytes = 4 * spillBytes
	// maxWriteBytes is how much a client must read within the write timeout.
	maxWriteBytes = 1 << 20
)

var outputs = sync.Pool{New: func() any { return new([]byte) }}

// output holds answers until they may be sent. Messages are held back until release is called, which is how the
// CommandComplete of a write waits for its commit. A connection with nothing to send has no buffer.
type output struct {
	socket   net.Conn
	timeout  time.Duration
	deadline time.Time
	err      error // once a write has failed, output is dropped
	// writing is set while the socket is being written to. Any goroutine may read it.
	writing atomic.Bool

	data     []byte
	pooled   *[]byte // where data came from
	released int     // how much of data may be sent
}

// begin starts a message. The caller appends its body to the result and passes that to end. Until then
// the message is not part of the output, so a panic on the way leaves no half of it behind.
func (o *output) begin(kind byte) []byte {
	return append(o.buffer(), kind, 0, 0, 0, 0)
}

func (o *output) end(data []byte) {
	binary.BigEndian.PutUint32(data[len(o.data)+1:], uint32(len(data)-len(o.data)-1))
	o.data = data
}

// signal adds a message that has no body.
func (o *output) signal(kind byte) { o.end(o.begin(kind)) }

// append adds bytes that are framed already.
func (o *output) append(message []byte) { o.data = append(o.buffer(), message...) }

// encode adds one of the messages that are too rare to need a faster way.
func (o *output) encode(message pgproto3.BackendMessage) {
	data, err := message.Encode(o.buffer())
	if err != nil {
		o.err = err
		return
	}
	o.data = data
}

func (o *output) buffer() []byte {
	if o.pooled == nil {
		o.pooled = outputs.Get().(*[]byte)
		o.data = (*o.pooled)[:0]
	}
	return o.data
}

// release lets everything so far be sent.
func (o *output) release() { o.released = len(o.data) }

// spill sends everything if there is much.
func (o *output) spill() error {
	if len(o.data) < spillBytes {
		return o.err
	}
	o.release()
	return o.flush()
}

// flush sends what has been released.
func (o *output) flush() error {
	if o.released == 0 {
		return o.err
	}
	for sent := 0; sent < o.released && o.err == nil; sent += maxWriteBytes {
		o.err = o.write(o.data[sent:min(sent+maxWriteBytes, o.released)])
	}
	o.data = append(o.data[:0], o.data[o.released:]...)
	o.released = 0
	if len(o.data) == 0 {
		if cap(o.data) <= maxPooledBytes {
			*o.pooled = o.data
			outputs.Put(o.pooled)
		}
		o.data, o.pooled = nil, nil
	}
	return o.err
}

func (o *output) write(data []byte) error {
	// Moving the deadline costs a timer operation, so it is moved only when half of it has passed.
	if time.Until(o.deadline) < o.timeout/2 {
		o.deadline = time.Now().Add(o.timeout)
		if err := o.socket.SetWriteDeadline(o.deadline); err != nil {
			return err
		}
	}
	o.writing.Store(true)
	_, err := o.socket.Write(data)
	o.writing.Store(false)
	return err
}
