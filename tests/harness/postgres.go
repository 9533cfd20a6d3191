package harness

import (
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// postgresPrograms matches the folders in which Debian installs the server.
const postgresPrograms = "/usr/lib/postgresql/*/bin"

var postgresReadyLine = regexp.MustCompile(`ready to accept connections`)

// Postgres is a real PostgreSQL on a temporary folder and a free loopback port, to compare answers and speed with.
// Its locale is C, its encoding UTF8 and its time zone UTC. The superuser "tidal" needs no password.
type Postgres struct {
	*Process
	// Address is the host and port.
	Address string
}

// StartPostgres starts PostgreSQL with extra settings, each "name=value", and waits until it is ready. It skips the
// test if PostgreSQL is not installed.
func StartPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	// The folder of t.TempDir is closed to the user that PostgreSQL may have to run as.
	dir, err := os.MkdirTemp("", "tidal-pg-postgres-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	initdb := postgresCommand(t, dir, "initdb", "--username=tidal", "--auth=trust", "--locale=C", "--encoding=UTF8", "--no-sync")
	if output, err := initdb.CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, output)
	}
	port := FreePort(t)
	arguments := []string{"-h", "127.0.0.1", "-p", port, "-k", "", "-c", "timezone=UTC", "-c", "fsync=off"}
	for _, setting := range settings {
		arguments = append(arguments, "-c", setting)
	}
	p := &Postgres{Process: Launch(t, postgresCommand(t, dir, "postgres", arguments...)), Address: "127.0.0.1:" + port}
	// Unlike a kill, SIGQUIT takes the backends and the shared memory with it.
	t.Cleanup(func() { p.Signal(syscall.SIGQUIT) })
	p.Await(postgresReadyLine)
	return p
}

// URL returns the connection string.
func (p *Postgres) URL() string { return "postgres://tidal@" + p.Address + "/postgres" }

// Connect does as [Server.Connect].
func (p *Postgres) Connect(t testing.TB, options ...func(*pgx.ConnConfig)) *Client {
	t.Helper()
	return connect(t, p.URL(), options)
}

// PostgresProgram returns the path of one of PostgreSQL's programs, or its bare name if Debian has not installed it.
func PostgresProgram(name string) string {
	if installed, _ := filepath.Glob(filepath.Join(postgresPrograms, name)); len(installed) > 0 {
		return installed[len(installed)-1]
	}
	return name
}

func postgresCommand(t testing.TB, dir, name string, arguments ...string) *exec.Cmd {
	t.Helper()
	command := Program(t, PostgresProgram(name), append([]string{"-D", dir}, arguments...)...)
	command.Dir = dir
	if os.Geteuid() == 0 {
		runAsPostgres(t, command)
	}
	return command
}

// runAsPostgres gives the command and its folder to the user "postgres", because the server refuses to run as root.
func runAsPostgres(t testing.TB, command *exec.Cmd) {
	t.Helper()
	owner, err := user.Lookup("postgres")
	if err != nil {
		Lacking(t, err.Error())
	}
	uid, _ := strconv.Atoi(owner.Uid) // always decimal on Unix
	gid, _ := strconv.Atoi(owner.Gid)
	if err := os.Chown(command.Dir, uid, gid); err != nil {
		t.Fatal(err)
	}
	if command.SysProcAttr == nil {
		command.SysProcAttr = &syscall.SysProcAttr{}
	}
	command.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

// FreePort returns a loopback port for a server that cannot pick its own.
func FreePort(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}
