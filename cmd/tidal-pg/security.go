package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/sqlish/password"
	"github.com/tidal-pg/tidal-pg/wire"
)

const (
	adminName = "tidal"
	// passwordVariable has no flag, because any user of a machine can read a process's arguments.
	passwordVariable = "TIDAL_PASSWORD"
)

type securityFlags struct {
	PasswordFile string `env:"TIDAL_PASSWORD_FILE" placeholder:"FILE" help:"Create the admin \"tidal\" with the password in this file, or reset it. The variable TIDAL_PASSWORD can hold the password instead."`
	TLSCert      string `env:"TIDAL_TLS_CERT" name:"tls-cert" placeholder:"FILE" help:"The server's certificate chain, in PEM; read again when it changes."`
	TLSKey       string `env:"TIDAL_TLS_KEY" name:"tls-key" placeholder:"FILE" help:"The certificate's private key, in PEM."`
	TLSRequired  bool   `env:"TIDAL_TLS_REQUIRED" name:"tls-required" help:"Refuse clients that do not use TLS."`
}

func (f *securityFlags) validate() error {
	switch {
	case (f.TLSCert == "") != (f.TLSKey == ""):
		return errors.New("--tls-cert and --tls-key must be given together")
	case f.TLSRequired && f.TLSCert == "":
		return errors.New("--tls-required needs --tls-cert and --tls-key")
	case f.PasswordFile != "" && os.Getenv(passwordVariable) != "":
		return errors.New("give --password-file or " + passwordVariable + ", not both")
	default:
		return nil
	}
}

// certificate returns nil if TLS is off.
func (f *securityFlags) certificate() (*wire.Certificate, error) {
	if f.TLSCert == "" {
		return nil, nil
	}
	return wire.LoadCertificate(f.TLSCert, f.TLSKey)
}

// adminPassword returns the empty string if none is given.
func (f *securityFlags) adminPassword() (string, error) {
	text, source := os.Getenv(passwordVariable), passwordVariable
	if f.PasswordFile != "" {
		source = "--password-file"
		data, err := os.ReadFile(f.PasswordFile)
		if err != nil {
			return "", fmt.Errorf("%s: %w", source, err)
		}
		if text = strings.TrimRight(string(data), "\r\n"); text == "" || strings.ContainsAny(text, "\n\x00") {
			return "", fmt.Errorf("%s: %s must hold a password on one line", source, f.PasswordFile)
		}
	}
	if text == "" {
		return "", nil
	}
	if _, err := password.Verifier(text); err != nil {
		return "", fmt.Errorf("%s: %w", source, err)
	}
	return text, nil
}

// ensureAdmin makes "tidal" an admin that can log in with the password. It writes nothing if that is so already.
func ensureAdmin(ctx context.Context, db *engine.DB, text string) error {
	verifier, err := password.Verifier(text)
	if err != nil {
		return err
	}
	switch role := db.Catalog().Role(adminName); {
	case role == nil:
		err := db.CreateRole(ctx, schema.Role{Name: adminName, Login: true, Access: schema.Admin, Verifier: verifier})
		if schema.IsKind(err, schema.DuplicateObject) { // another node of the cluster was first
			return ensureAdmin(ctx, db, text)
		}
		return err
	case role.Login && role.Access == schema.Admin && password.Matches(role.Verifier, text):
		return nil
	default:
		return db.AlterRole(ctx, adminName, schema.RoleChange{Login: new(true), Access: new(schema.Admin), Verifier: &verifier})
	}
}

func errNoPassword(address netip.AddrPort) error {
	return fmt.Errorf("--listen %s can be reached from other machines, but no role has a password: "+
		"set %s or --password-file to create the admin %q, or listen on a loopback address", address, passwordVariable, adminName)
}
