package schema

import (
	"slices"
	"strings"
)

// Access is what a role may do. Each includes those before it. The numbers are stored.
type Access uint8

// The kinds of access.
const (
	NoAccess Access = iota
	// Reader may read.
	Reader
	// Writer may also change rows and send signals.
	Writer
	// Admin may also change the schema and the roles.
	Admin
)

var groupNames = [...]string{NoAccess: "", Reader: "tidal_reader", Writer: "tidal_writer", Admin: "tidal_admin"}

// Group returns the name of the built-in role whose members have the access.
func (a Access) Group() string { return groupNames[a] }

// AccessOfGroup is the inverse of [Access.Group].
func AccessOfGroup(name string) (Access, bool) {
	i := slices.Index(groupNames[:], name)
	return Access(max(i, 0)), i > 0
}

// Role is someone who may connect.
type Role struct {
	// ID tells a role from an earlier one of the same name.
	ID     uint32 `json:"id"`
	Name   string `json:"name"`
	Login  bool   `json:"login"`
	Access Access `json:"access"`
	// Verifier can check a password but does not reveal it. It is empty if the role has none.
	Verifier string `json:"verifier,omitempty"`
}

// RoleChange holds the attributes of a role that are to change; the others are nil.
type RoleChange struct {
	Login    *bool   `json:"login,omitempty"`
	Access   *Access `json:"access,omitempty"`
	Verifier *string `json:"verifier,omitempty"`
}

// Validate checks the role's name.
func (r *Role) Validate() error {
	if _, builtIn := AccessOfGroup(r.Name); builtIn || r.Name == "public" || strings.HasPrefix(r.Name, "pg_") {
		return Errorf(ReservedName, `role name "%s" is reserved`, r.Name)
	}
	return ValidateName("role", r.Name)
}

// Role returns the role called name, or nil.
func (c *Catalog) Role(name string) *Role {
	if i := slices.IndexFunc(c.Roles, func(r Role) bool { return r.Name == name }); i >= 0 {
		return &c.Roles[i]
	}
	return nil
}

// Secured reports whether any role has a password, so that everyone needs one.
func (c *Catalog) Secured() bool {
	return slices.ContainsFunc(c.Roles, func(r Role) bool { return r.Verifier != "" })
}
