package sessions

import (
	"bytes"
	"encoding/json"
	"io"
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

// WritePages calls save for each page, with a function that writes it a session at a time.
func (c Changes) WritePages(save func(page uint32, write func(io.Writer) error) error) error {
	if err := save(0, func(w io.Writer) error { return json.NewEncoder(w).Encode(c.header) }); err != nil {
		return err
	}
	for _, page := range slices.Sorted(maps.Keys(c.pages)) {
		if err := save(page, func(w io.Writer) error { return writeList(w, c.pages[page]) }); err != nil {
			return err
		}
	}
	return nil
}

func writeList(w io.Writer, sessions []Session) error {
	_, err := io.WriteString(w, "[")
	for i := 0; i < len(sessions) && err == nil; i++ {
		if err = json.NewEncoder(w).Encode(&sessions[i]); err == nil && i < len(sessions)-1 {
			_, err = io.WriteString(w, ",")
		}
	}
	if err == nil {
		_, err = io.WriteString(w, "]")
	}
	return err
}

// SavePages is [Changes.WritePages] for whole pages.
func (c Changes) SavePages(save func(page uint32, data []byte) error) error {
	return c.WritePages(func(page uint32, write func(io.Writer) error) error {
		var data bytes.Buffer
		if err := write(&data); err != nil {
			return err
		}
		return save(page, data.Bytes())
	})
}

// NoteSaved says that a checkpoint holds every change up to the given position.
func (r *Registry) NoteSaved(position uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.changed, func(_ uint32, changedAt uint64) bool { return changedAt <= position })
}

// LoadPage is [Registry.ReadPage] for a whole page.
func (r *Registry) LoadPage(page uint32, data []byte) error {
	return r.ReadPage(page, bytes.NewReader(data))
}

// ReadPage restores a page that [Changes.WritePages] wrote, the header first.
func (r *Registry) ReadPage(page uint32, data io.Reader) error {
	decoder := json.NewDecoder(data)
	r.mu.Lock()
	defer r.mu.Unlock()
	if page == 0 {
		var h header
		err := decoder.Decode(&h)
		r.lastID, r.policies = h.LastID, h.Policies
		return err
	}
	if _, err := decoder.Token(); err != nil {
		return err
	}
	for decoder.More() {
		s := new(Session)
		if err := decoder.Decode(s); err != nil {
			return err
		}
		s.Policy = r.shared(s.Policy)
		r.add(s)
	}
	_, err := decoder.Token()
	return err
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
