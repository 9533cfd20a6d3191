package natsd

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// The ports lie below those that the system hands out, so that none is taken while its server is down.
	firstPort = 15000
	portCount = 15000
	portTries = 100

	readyLine = "Server is ready"
	tailLines = 15
)

var binary = sync.OnceValues(func() (string, error) {
	var diagnostics strings.Builder
	// With -n the tool is built into the cache and named, not run.
	command := exec.Command("go", "tool", "-n", "nats-server")
	command.Stderr = &diagnostics
	path, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("building nats-server: %w\n%s", err, &diagnostics)
	}
	return strings.TrimSpace(string(path)), nil
})

// Server is one nats-server process. It keeps its address and its files across restarts.
type Server struct {
	// Name is what NATS calls it, as when it names a leader.
	Name string
	// Address is the host and port for clients.
	Address string
	// RouteAddress is the one for other servers.
	RouteAddress string
	// Dir holds its files, and its streams under jetstream.
	Dir string

	process *os.Process
	exited  chan struct{}
	running atomic.Bool // neither dead nor paused
}

func newServer(parent, name string) (*Server, error) {
	address, addressErr := freeAddress()
	routeAddress, routeErr := freeAddress()
	s := &Server{Name: name, Address: address, RouteAddress: routeAddress, Dir: filepath.Join(parent, name)}
	return s, errors.Join(addressErr, routeErr, os.MkdirAll(s.Dir, 0o700))
}

// givenAddresses holds those that this process has handed out, which may be idle but are not free.
var givenAddresses sync.Map

func freeAddress() (string, error) {
	for range portTries {
		address := fmt.Sprint("127.0.0.1:", firstPort+rand.N(portCount))
		if _, given := givenAddresses.LoadOrStore(address, true); given {
			continue
		}
		if listener, err := net.Listen("tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", errors.New("found no free loopback port")
}

// URL returns the address as clients take it.
func (s *Server) URL() string { return "nats://" + s.Address }

// Restart starts the server after [Server.Kill], and waits until it takes connections. It may still be catching up.
func (s *Server) Restart() error {
	path, err := binary()
	if err != nil {
		return err
	}
	log, err := os.Create(s.logFile())
	if err != nil {
		return err
	}
	defer log.Close()
	command := exec.Command(path, "--config", s.configFile())
	command.Stdout, command.Stderr = log, log
	dieWithParent(command)
	if err := command.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	s.process, s.exited = command.Process, exited
	go func() {
		_ = command.Wait() // its log says more than its exit code
		close(exited)
	}()
	return s.awaitReady()
}

func (s *Server) awaitReady() error {
	deadline := time.After(patience)
	for !strings.Contains(s.log(), readyLine) {
		select {
		case <-s.exited:
			return fmt.Errorf("%s ended before it was ready:\n%s", s.Name, s.logTail())
		case <-deadline:
			return fmt.Errorf("%s did not get ready:\n%s", s.Name, s.logTail())
		case <-time.After(pollInterval):
		}
	}
	s.running.Store(true)
	return nil
}

// Kill does as kill -9, and waits for the process to end. It does nothing to a dead server.
func (s *Server) Kill() {
	if s.process != nil {
		s.signal(syscall.SIGKILL)
		<-s.exited
	}
}

// Pause stops the process without closing its connections.
func (s *Server) Pause() { s.signal(syscall.SIGSTOP) }

// Resume lets a paused process go on.
func (s *Server) Resume() { s.signal(syscall.SIGCONT) }

func (s *Server) signal(signal syscall.Signal) {
	err := s.process.Signal(signal) // fails only if the process has ended
	s.running.Store(err == nil && signal == syscall.SIGCONT)
}

func (s *Server) configFile() string { return filepath.Join(s.Dir, "nats.conf") }

func (s *Server) logFile() string { return filepath.Join(s.Dir, "nats.log") }

func (s *Server) log() string {
	text, err := os.ReadFile(s.logFile())
	if err != nil {
		return err.Error()
	}
	return string(text)
}

func (s *Server) logTail() string {
	lines := strings.SplitAfter(s.log(), "\n")
	return strings.Join(lines[max(len(lines)-tailLines, 0):], "")
}
