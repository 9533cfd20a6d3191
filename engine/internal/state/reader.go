package state

// pace is how long a reader expects to stay.
type pace uint8

const (
	quick pace = iota // some tens of microseconds
	slow              // some milliseconds
	long              // not worth waiting for
	paces
)

// reader describes one.
type reader struct {
	pace pace
	// personal is set if it looks at users or at neighbours.
	personal bool
}

// readers counts them.
type readers struct {
	byPace   [paces]int
	personal int
}

func (c *readers) add(r reader, n int) {
	c.byPace[r.pace] += n
	if r.personal {
		c.personal += n
	}
}

// queue is the readers at a closed door.
type queue struct {
	readers
	opened *admission // nil while there are none
}

// admission tells a queue which version it has been counted into.
type admission struct {
	done    chan struct{}
	version *version
}
