package sessions

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
)

const pageSessions = 256

// pageOf returns the page that stores a session. Page 0 is the header.
func pageOf(id int64) uint32 { return uint32(id/pageSessions) + 1 }

// header is page 0, as JSON. Every other page is a JSON array of sessions.
type header struct {
	LastID   int64     `json:"last_id"`
	Policies []*Policy `json:"policies"`
}

// Changes is a copy of what no checkpoint holds yet.
type Changes struct {
	header header
	pages  map[uint32][]Session
}

// Changes copies the pages that have changed.
func (r *Registry) Changes() Changes {
	r.mu.RLock()
	defer r.mu.RUnlock()
	c := Changes{header: header{LastID: r.lastID, Policies: r.policies}, pages: make(map[uint32][]Session, len(r.changed))}
	for page := range r.changed {
		sessions := []Session{}
		for id := int64(page-1) * pageSessions; pageOf(id) == page; id++ {
			if s := r.sessions[id]; s != nil {
				sessions = append(sessions, *s)
			}
		}
		c.pages[page] = sessions
	}
	return c
}

// SavePages calls save with each page.
func (c Changes) SavePages(save func(page uint32, data []byte) error) error {
	data, err := json.Marshal(c.header)
	if err != nil {
		return err
	}
	if err := save(0, data); err != nil {
		return err
	}
	for _, page := range slices.Sorted(maps.Keys(c.pages)) {
		if data, err = json.Marshal(c.pages[page]); err != nil {
			return err
		}
		if err := save(page, data); err != nil {
			return err
		}
	}
	return nil
}

// NoteSaved says that a checkpoint holds every change up to the given position.
func (r *Registry) NoteSaved(position uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.changed, func(_ uint32, changedAt uint64) bool { return changedAt <= position })
}

// LoadPage restores a page that [Changes.SavePages] gave, the header first.
func (r *Registry) LoadPage(page uint32, data []byte) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if page == 0 {
		var h header
		err := json.Unmarshal(data, &h)
		r.lastID, r.policies = h.LastID, h.Policies
		return err
	}
	var sessions []*Session
	if err := json.Unmarshal(data, &sessions); err != nil {
		return err
	}
	for _, s := range sessions {
		s.Policy = r.shared(s.Policy)
		r.sessions[s.ID] = s
		if !s.Closed {
			r.open++
		}
	}
	return nil
}

// shared returns the registry's own copy of a policy, if it has an equal one.
func (r *Registry) shared(p *Policy) *Policy {
	known := defaultPolicy
	if i := slices.IndexFunc(r.policies, func(other *Policy) bool { return other.Name == p.Name }); i >= 0 {
		known = r.policies[i]
	}
	if reflect.DeepEqual(known, p) {
		return known
	}
	return p
}
