package sqlish

import "strings"

const (
	formRoleOptions = "[WITH] [LOGIN | NOLOGIN] [PASSWORD 'text' | NULL]"
	formGroups      = "tidal_reader | tidal_writer | tidal_admin"

	formCreateRole = formPrefix + "CREATE ROLE name " + formRoleOptions + " [IN ROLE " + formGroups + "]"
	formAlterRole  = formPrefix + "ALTER ROLE name | CURRENT_USER " + formRoleOptions
	formDropRole   = formPrefix + "DROP ROLE [IF EXISTS] name, …"
	formGrant      = formPrefix + "GRANT " + formGroups + " TO role, …"
	formRevoke     = formPrefix + "REVOKE " + formGroups + " FROM role, …"
)

func (p *parser) createRole() Statement {
	p.secret = true
	p.open(formCreateRole)
	s := &CreateRole{Name: p.roleName()}
	p.accept("with")
	for !p.atStatementEnd() {
		switch p.word() {
		case "in":
			p.clause(s.Groups != nil, "in")
			if !p.accept("group") {
				p.expect("role")
			}
			s.Groups = list(p, MaxListLength, p.name)
		case "inherit", "nosuperuser", "nocreatedb", "nocreaterole", "noreplication", "nobypassrls":
			p.advance() // createuser spells out these defaults
		default:
			p.roleOption(&s.Options)
		}
	}
	return s
}

func (p *parser) alterRole() Statement {
	p.secret = true
	p.open(formAlterRole)
	s := &AlterRole{Name: p.roleOrSelf()}
	p.accept("with")
	for !p.atStatementEnd() {
		p.roleOption(&s.Options)
	}
	return s
}

func (p *parser) roleOption(options *RoleOptions) {
	switch word := p.word(); word {
	case "login", "nologin":
		p.clause(options.Login != nil, word)
		options.Login = new(word == "login")
	case "encrypted", "password":
		p.accept("encrypted")
		p.clause(options.Password != nil, "password")
		options.Password = new("")
		if !p.accept("null") {
			*options.Password = p.expectKind(tokenString).text
		}
	case "superuser", "nosuperuser", "createdb", "nocreatedb", "createrole", "nocreaterole", "inherit", "noinherit",
		"replication", "noreplication", "bypassrls", "nobypassrls", "connection", "valid", "role", "admin", "user",
		"sysid", "unencrypted", "rename", "set", "reset":
		panic(p.unsupported("the role option "+p.upperWord(), hintRole))
	default:
		panic(p.unexpected())
	}
}

func (p *parser) dropRole() Statement {
	p.open(formDropRole)
	return &DropRole{IfExists: p.ifExists(), Names: list(p, MaxListLength, p.roleName)}
}

func (p *parser) grant() Statement {
	s := &Grant{Revoke: p.tok.isWord("revoke")}
	form, preposition := formGrant, "to"
	if s.Revoke {
		form, preposition = formRevoke, "from"
	}
	p.open(form)
	switch p.word() {
	case "all", "select", "insert", "update", "delete", "truncate", "references", "trigger", "create", "connect",
		"temporary", "temp", "execute", "usage", "grant", "admin":
		panic(p.unsupported("a privilege on an object", hintRole))
	}
	s.Groups = list(p, MaxListLength, p.name)
	p.expect(preposition)
	s.Roles = list(p, MaxListLength, p.roleOrSelf)
	if p.tok.isWord("with") || p.tok.isWord("granted") {
		panic(p.unsupported("an option of a membership", hintRole))
	}
	return s
}

func (p *parser) atSelf() bool {
	return p.tok.isWord("current_user") || p.tok.isWord("current_role") || p.tok.isWord("session_user")
}

func (p *parser) roleName() Name {
	if p.atSelf() {
		panic(p.malformed(p.tok.start, strings.ToUpper(p.tok.text)+" cannot be used as a role name here"))
	}
	return p.name()
}

func (p *parser) roleOrSelf() Name {
	if p.atSelf() {
		return Name{Offset: p.take().start}
	}
	return p.name()
}
