package sqlish

// RoleOptions are the attributes that a statement gives a role. Each is nil unless it is written.
type RoleOptions struct {
	Login *bool
	// Password is empty for PASSWORD NULL. It must never be quoted in a message.
	Password *string
}

// CreateRole is CREATE ROLE or CREATE USER.
type CreateRole struct {
	Span
	Name    Name
	Options RoleOptions
	Groups  []Name // of IN ROLE
}

// AlterRole is ALTER ROLE or ALTER USER.
type AlterRole struct {
	Span
	Name    Name // without text for CURRENT_USER
	Options RoleOptions
}

// DropRole is DROP ROLE or DROP USER.
type DropRole struct {
	Span
	IfExists bool
	Names    []Name
}

// Grant is GRANT of groups to roles or, with Revoke, REVOKE.
type Grant struct {
	Span
	Revoke bool
	Groups []Name
	Roles  []Name // one without text is CURRENT_USER
}
