// Package rig holds what the benchmarks of the built server share: the server as a child process, the reference
// workload loaded by COPY, a client that leaves the processor to the server, and closed and open loops of requests.
//
// Every loop ends by itself. A [Server], a [Conn] and a [Latencies] each serve one goroutine at a time.
package rig

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// stopTimeout is how long a server may take to stop before it is killed.
const stopTimeout = 30 * time.Second

var (
	readyLine   = regexp.MustCompile(`msg=ready address=(\S+) metrics=(\S+) `)
	peakRSSLine = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)
	rssLine     = regexp.MustCompile(`VmRSS:\s*(\d+) kB`)
)

// Server is `tidal-pg serve` on a free loopback port.
type Server struct {
	// URL is the connection string.
	URL string
	// MetricsAddress is the host and port of /metrics.
	MetricsAddress string

	command *exec.Cmd
	logged  chan struct{} // closed when the log has ended
}

// StartServer runs the binary on a data folder, and waits until it is ready. Its log goes to log, and it stops when
// ctx ends at the latest.
func StartServer(ctx context.Context, binary, dir string, log io.Writer, flags ...string) (*Server, error) {
	arguments := []string{"serve", "--data", dir, "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0"}
	command := exec.CommandContext(ctx, binary, append(arguments, flags...)...)
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "TIDAL_") })
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.WaitDelay = stopTimeout
	output, err := command.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	lines, last := bufio.NewScanner(io.TeeReader(output, log)), ""
	for lines.Scan() {
		last = lines.Text()
		if match := readyLine.FindStringSubmatch(last); match != nil {
			s := &Server{
				URL:            "postgres://tidal@" + match[1] + "/tidal?sslmode=disable",
				MetricsAddress: match[2],
				command:        command,
				logged:         make(chan struct{}),
			}
			go func() {
				_, _ = io.Copy(log, output) // a log that cannot be shown spoils no figure
				close(s.logged)
			}()
			return s, nil
		}
	}
	_ = command.Wait() // its last line says more than its exit code
	return nil, fmt.Errorf("%s ended before it was ready: %s", binary, last)
}

// PeakRSS returns the most bytes that the server has had in memory so far, or 0 on a system other than Linux.
func (s *Server) PeakRSS() int64 { return s.memory(peakRSSLine) }

// RSS is as [Server.PeakRSS], for this moment.
func (s *Server) RSS() int64 { return s.memory(rssLine) }

// PID returns the id of the process.
func (s *Server) PID() int { return s.command.Process.Pid }

func (s *Server) memory(line *regexp.Regexp) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.PID()))
	match := line.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kibibytes, _ := strconv.ParseInt(string(match[1]), 10, 64) // the pattern admits only digits
	return kibibytes << 10
}

// Kill does as kill -9, and waits for the process to end. It does nothing to a server that has been stopped.
func (s *Server) Kill() {
	_ = s.command.Process.Kill() // fails only if it has ended
	<-s.logged
	_ = s.command.Wait() // reports only the kill
}

// Stop ends the server, and returns an error unless it exits cleanly.
func (s *Server) Stop() error {
	_ = s.command.Process.Signal(syscall.SIGTERM) // fails only if it has ended, which Wait reports
	kill := time.AfterFunc(stopTimeout, func() { _ = s.command.Process.Kill() })
	defer kill.Stop()
	<-s.logged
	if err := s.command.Wait(); err != nil {
		return fmt.Errorf("the server: %w", err)
	}
	return nil
}
