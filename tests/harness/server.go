package harness

import (
	"os"
	"os/exec"
	"regexp"
	"syscall"
	"testing"
)

var (
	readyLine   = regexp.MustCompile(`msg=ready address=(\S+) `)
	metricsLine = regexp.MustCompile(`msg=ready .* metrics=(\S+) `)
)

// Server is `tidal-pg serve` on a temporary folder and a free loopback port.
type Server struct {
	*Process
	// Dir is the data folder.
	Dir string
	// Binary is the program that the next [Server.Restart] runs, such as a [Release]'s. It is today's if empty.
	Binary string
	// Ulimit, unless it is empty, has the arguments of a shell's ulimit for the next [Server.Restart].
	Ulimit string
	// Address is the host and port. It changes at each restart.
	Address string
	// MetricsAddress is the host and port of /metrics and the health checks. It changes too.
	MetricsAddress string

	t     testing.TB
	flags []string
}

// ServeArguments returns the arguments that serve a folder on free loopback ports, followed by the flags.
func ServeArguments(dir string, flags ...string) []string {
	return append([]string{"serve", "--data", dir, "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"}, flags...)
}

// Start starts a server with the given extra flags, and waits until it is ready.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	s := Prepare(t, flags...)
	s.Restart()
	return s
}

// Prepare returns a server that has not been started, so that its folder can be filled before [Server.Restart].
func Prepare(t testing.TB, flags ...string) *Server {
	return &Server{Dir: t.TempDir(), t: t, flags: flags}
}

// Command returns a command that runs the server's binary, under the rules of [Program].
func (s *Server) Command(arguments ...string) *exec.Cmd {
	s.t.Helper()
	if s.Binary == "" {
		return Command(s.t, arguments...)
	}
	return Program(s.t, s.Binary, arguments...)
}

// Restart starts the server again on the same folder, after [Server.Stop] or [Server.Kill].
func (s *Server) Restart() {
	s.t.Helper()
	command := s.Command(ServeArguments(s.Dir, s.flags...)...)
	if s.Ulimit != "" {
		command.Path, command.Args = "/bin/sh", append([]string{"sh", "-c", "ulimit " + s.Ulimit + ` && exec "$@"`, "sh"}, command.Args...)
	}
	s.Process = Launch(s.t, command)
	s.Address = s.Await(readyLine)
	s.MetricsAddress = s.Await(metricsLine)
}

// Stop sends SIGTERM, and fails the test unless the server then exits with 0.
func (s *Server) Stop() {
	s.t.Helper()
	if code := s.Signal(syscall.SIGTERM); code != 0 {
		s.t.Fatalf("the server exited with %d after SIGTERM", code)
	}
}

// Kill does as kill -9.
func (s *Server) Kill() {
	s.t.Helper()
	if code := s.Signal(os.Kill); code != -1 {
		s.t.Fatalf("the server had already exited with %d", code)
	}
}

// URL returns the connection string.
func (s *Server) URL() string { return "postgres://tidal@" + s.Address + "/tidal" }
