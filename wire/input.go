package wire

import (
	"encoding/binary"
	"sync"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	lengthBytes     = 4
	headerBytes     = 1 + lengthBytes
	maxMessageBytes = 64 << 20
	// A connection owns a small buffer, and borrows a large one while its client sends more than that.
	smallInputBytes = 2 << 10
	largeInputBytes = 64 << 10
)

var largeInputs = sync.Pool{New: func() any { return new([largeInputBytes]byte) }}

// input splits what a client sends into messages. What it returns is valid until it is next asked for more.
type input struct {
	receive func([]byte) (int, error)
	account *engine.Account // nil until login
	data    []byte          // received and not used up; a part of memory
	memory  []byte
	// unread is how much of the current message's body is not used up. What is left of it is skipped.
	unread int
	small  [smallInputBytes]byte
}

// next starts the next message and returns its type.
func (in *input) next() (byte, error) {
	for in.unread > 0 {
		if _, err := in.chunk(in.unread); err != nil {
			return 0, err
		}
		if len(in.memory) > largeInputBytes { // of a message that was refused halfway
			in.shrink()
		}
	}
	if err := in.fill(headerBytes); err != nil {
		return 0, err
	}
	kind := in.data[0]
	length := int(int32(binary.BigEndian.Uint32(in.data[1:])))
	if length < lengthBytes { // left in place, since nothing after it can be read
		return 0, violation("invalid length %d of a message of type %q", length, kind)
	}
	in.data = in.data[headerBytes:]
	in.unread = length - lengthBytes
	return kind, nil
}

// peek returns the type of the message that follows one that is used up.
func (in *input) peek() (byte, error) {
	if err := in.fill(1); err != nil {
		return 0, err
	}
	return in.data[0], nil
}

// body returns the whole of the current message.
func (in *input) body() ([]byte, error) {
	if in.unread > maxMessageBytes {
		return nil, schema.Errorf(schema.LimitExceeded,
			"message of %d bytes is larger than the limit of %d bytes", in.unread, maxMessageBytes).
			WithHint("Load bulk data with COPY, or split it over several statements.")
	}
	body, err := in.take(in.unread)
	in.unread -= len(body)
	return body, err
}

// chunk returns from 1 to limit bytes of the current message, which must have some left.
func (in *input) chunk(limit int) ([]byte, error) {
	if err := in.fill(1); err != nil {
		return nil, err
	}
	n := min(limit, in.unread, len(in.data))
	in.unread -= n
	return in.take(n)
}

func (in *input) take(n int) ([]byte, error) {
	if err := in.fill(n); err != nil {
		return nil, err
	}
	taken := in.data[:n:n]
	in.data = in.data[n:]
	return taken, nil
}

// fill receives until n bytes are at hand.
func (in *input) fill(n int) error {
	for len(in.data) < n {
		if len(in.data) == cap(in.data) {
			if err := in.makeRoom(n); err != nil {
				return err
			}
		} else if len(in.data) == 0 {
			in.data = in.memory[:0]
		}
		count, err := in.receive(in.data[len(in.data):cap(in.data)])
		if err != nil {
			return err
		}
		in.data = in.data[:len(in.data)+count]
	}
	return nil
}

// makeRoom is called when memory has been filled to its end. It grows with the bytes that have arrived, not with
// the n that the client has promised.
func (in *input) makeRoom(n int) error {
	switch {
	case in.memory == nil:
		in.moveTo(in.small[:])
	case len(in.memory) == smallInputBytes:
		in.moveTo(largeInputs.Get().(*[largeInputBytes]byte)[:])
	case len(in.data) == len(in.memory):
		size := min(2*len(in.memory), n)
		if err := in.account.Take(size); err != nil {
			return err
		}
		in.moveTo(make([]byte, size))
	default:
		in.data = append(in.memory[:0], in.data...)
	}
	return nil
}

// shrink gives up a large buffer that is no longer needed.
func (in *input) shrink() {
	if len(in.memory) > smallInputBytes && len(in.data) == 0 {
		in.moveTo(in.small[:])
	}
}

func (in *input) moveTo(memory []byte) {
	in.data = append(memory[:0], in.data...)
	if len(in.memory) == largeInputBytes {
		largeInputs.Put((*[largeInputBytes]byte)(in.memory))
	}
	in.memory = memory
}
