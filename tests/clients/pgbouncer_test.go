//go:build clients

package clients

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const bouncerConfig = `[databases]
tidal = host=%s port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users.txt
pool_mode = %s
; So that the pooler's health check runs before every use of a connection.
server_check_delay = 0
`

var bouncerReady = regexp.MustCompile(`process up`)

func TestPsycopg2PlaysTheScenarioThroughPgBouncer(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"session", "transaction"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			stage := newStage(t)
			stage.address = startBouncer(t, stage.address, mode)
			stage.play(t, pythonDriver(t, "psycopg2", "reconnect"))
		})
	}
}

// startBouncer puts PgBouncer in front of a server, and returns its address.
func startBouncer(t *testing.T, server, mode string) string {
	t.Helper()
	host, port, err := net.SplitHostPort(server)
	if err != nil {
		t.Fatal(err)
	}
	address := vacantAddress(t)
	dir := t.TempDir()
	for name, content := range map[string]string{
		"pgbouncer.ini": fmt.Sprintf(bouncerConfig, host, port, address.Port, mode),
		"users.txt":     fmt.Sprintf("%q %q\n", appUser, appPassword),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	arguments := []string{"pgbouncer.ini"}
	if os.Geteuid() == 0 {
		arguments = append(arguments, "--user=nobody") // it refuses to stay root, and reads its files before it changes
	}
	bouncer := harness.Program(t, "/usr/sbin/pgbouncer", arguments...)
	bouncer.Dir = dir
	harness.Launch(t, bouncer).Await(bouncerReady)
	return address.String()
}

// vacantAddress finds a loopback port for a program that cannot choose its own.
func vacantAddress(t *testing.T) *net.TCPAddr {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(listener.Addr().String()))
}
