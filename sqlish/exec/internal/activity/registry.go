package activity

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/exec/internal/rights"
)

// Registry holds a server's connections and the tallies of their statements. The zero Registry is empty.
type Registry struct {
	Shapes Shapes

	mu       sync.Mutex
	backends map[*Backend]struct{}
}

// Add lists a connection that has just logged in.
func (r *Registry) Add(b *Backend) {
	b.startedAt, b.started, b.gone = time.Now(), Now(), make(chan struct{})
	b.block.Store('I')
	b.ended.Store(int64(b.started))
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.backends == nil {
		r.backends = make(map[*Backend]struct{})
	}
	r.backends[b] = struct{}{}
}

// Remove does nothing if b is not listed.
func (r *Registry) Remove(b *Backend) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, listed := r.backends[b]; listed {
		delete(r.backends, b)
		close(b.gone)
	}
}

// Visible returns the connections that viewer may see, by process id.
func (r *Registry) Visible(viewer *rights.Identity) []Sighting {
	r.mu.Lock()
	all := slices.Collect(maps.Keys(r.backends))
	r.mu.Unlock()
	var seen []Sighting
	for _, b := range all {
		if viewer.Oversees(b.Identity.Role) {
			seen = append(seen, b.sight())
		}
	}
	slices.SortFunc(seen, func(a, b Sighting) int { return cmp.Compare(a.PID, b.PID) })
	return seen
}

// Stop is a call of pg_cancel_backend or pg_terminate_backend.
type Stop struct {
	By        *rights.Identity
	PID       int32
	Terminate bool
	// Patience, unless it is zero, is how long to wait for the connection to end.
	Patience time.Duration
	Warn     func(*schema.Error)
}

// Stop reports whether the connection was told to stop, or with patience whether it has ended.
func (r *Registry) Stop(ctx context.Context, s Stop) (bool, error) {
	b := r.find(s.PID)
	switch {
	case b == nil:
		s.Warn(schema.Errorf(schema.Internal, "PID %d is not a PostgreSQL backend process", s.PID))
		return false, nil
	case b.Identity != s.By && !s.By.Oversees(b.Identity.Role):
		action := "cancel query"
		if s.Terminate {
			action = "terminate process"
		}
		return false, schema.Errorf(schema.Denied, "permission denied to %s", action).
			WithDetail("Only an admin may stop the connections of another role.")
	case s.Terminate:
		b.Peer.Terminate()
	default:
		b.Peer.Cancel()
	}
	if s.Patience == 0 {
		return true, nil
	}
	select {
	case <-b.gone:
		return true, nil
	case <-ctx.Done():
		return false, ctx.Err()
	case <-time.After(s.Patience):
		s.Warn(schema.Errorf(schema.Internal, "backend with PID %d did not terminate within %d milliseconds",
			s.PID, s.Patience.Milliseconds()))
		return false, nil
	}
}

// find returns the connection that can be stopped under a process id, or nil.
func (r *Registry) find(pid int32) *Backend {
	r.mu.Lock()
	defer r.mu.Unlock()
	for b := range r.backends {
		if b.PID == pid && b.Peer != nil {
			return b
		}
	}
	return nil
}
