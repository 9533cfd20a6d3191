package main

import (
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/wire"
)

// startAndStop runs a node that is told to serve on address but is handed a loopback listener. It returns the admin's
// verifier, and reports whether the node asked for its listener.
func startAndStop(t *testing.T, dir, address, adminPassword string) (verifier string, listened bool, err error) {
	logger := slog.New(slog.DiscardHandler)
	n, err := startNode(t.Context(), nodeOptions{
		address: netip.MustParseAddrPort(address),
		listen: func(netip.AddrPort, string) (net.Listener, error) {
			listened = true
			return net.Listen("tcp", "127.0.0.1:0")
		},
		adminPassword: adminPassword,
		storage:       engine.Options{Dir: dir, Logger: logger},
		protocol:      wire.Options{Logger: logger},
	})
	if err != nil {
		return "", listened, err
	}
	if role := n.db.Catalog().Role(adminName); role != nil {
		verifier = role.Verifier
	}
	return verifier, listened, n.stop()
}

func TestOtherMachinesAreServedOnlyOnceThereIsAPassword(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	wantRefusal := func(address string) {
		t.Helper()
		_, listened, err := startAndStop(t, dir, address, "")
		if listened || err == nil || !strings.Contains(err.Error(), "set TIDAL_PASSWORD or --password-file") {
			t.Fatalf("%s: listened %t, error %v", address, listened, err)
		}
	}
	wantStart := func(address, adminPassword string) {
		t.Helper()
		if _, listened, err := startAndStop(t, dir, address, adminPassword); !listened || err != nil {
			t.Fatalf("%s: listened %t, error %v", address, listened, err)
		}
	}
	wantRefusal("0.0.0.0:5433")
	if _, err := os.Stat(dir); err == nil {
		t.Error("the refused start made a data folder")
	}
	wantStart("127.0.0.1:0", "")
	wantRefusal("[::]:5433")
	wantStart("0.0.0.0:5433", "secret")
	wantStart("0.0.0.0:5433", "")
}

func TestAdminIsRewrittenOnlyWhenItsPasswordChanges(t *testing.T) {
	dir := t.TempDir()
	var verifiers []string
	for _, adminPassword := range []string{"one", "one", "two"} {
		verifier, _, err := startAndStop(t, dir, "127.0.0.1:0", adminPassword)
		if err != nil {
			t.Fatal(err)
		}
		verifiers = append(verifiers, verifier)
	}
	if verifiers[0] != verifiers[1] || verifiers[1] == verifiers[2] { // each write has a new salt
		t.Errorf("the verifiers are %q", verifiers)
	}
}

func TestSecurityFlagsThatDoNotFitTogetherAreRefused(t *testing.T) {
	t.Setenv(passwordVariable, "secret")
	for flag, want := range map[string]string{
		"--tls-cert=a":      "together",
		"--tls-key=a":       "together",
		"--tls-required":    "needs --tls-cert",
		"--password-file=a": "not both",
	} {
		if _, err := parseServe(t, flag); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", flag, err, want)
		}
	}
}
