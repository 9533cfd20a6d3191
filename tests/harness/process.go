package harness

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
)

var crashReport = regexp.MustCompile(`(?i)panic|DATA RACE|fatal error:`)

// Process is a running program whose output is kept.
type Process struct {
	t       testing.TB
	command *exec.Cmd
	output  transcript
	exited  chan struct{}
}

// Launch starts the command. When the test ends the process is killed, and a panic or a data race in its output
// fails the test.
func Launch(t testing.TB, command *exec.Cmd) *Process {
	t.Helper()
	p := &Process{t: t, command: command, exited: make(chan struct{})}
	p.output.grew = make(chan struct{}, 1)
	command.Stdout = &p.output
	command.Stderr = &p.output
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = command.Wait() // ProcessState tells how it ended
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.Signal(os.Kill)
		if crashReport.MatchString(p.Output()) {
			t.Errorf("%v crashed:\n%s", command.Args, p.Output())
		} else if t.Failed() {
			t.Logf("output of %v:\n%s", command.Args, p.Output())
		}
	})
	return p
}

// PID returns the id of the process.
func (p *Process) PID() int { return p.command.Process.Pid }

// Output returns what the process has written so far to standard output and standard error.
func (p *Process) Output() string { return p.output.String() }

// Await waits until the output matches the pattern, and returns the pattern's last group.
func (p *Process) Await(pattern *regexp.Regexp) string {
	p.t.Helper()
	for exited := false; ; {
		if match := pattern.FindStringSubmatch(p.Output()); match != nil {
			return match[len(match)-1]
		}
		if exited {
			p.t.Fatalf("%v ended (%v) without printing %s", p.command.Args, p.command.ProcessState, pattern)
		}
		select {
		case <-p.output.grew:
		case <-p.exited:
			exited = true
		}
	}
}

// Wait waits for the process to end and returns its exit code, or -1 if a signal ended it.
func (p *Process) Wait() int {
	<-p.exited
	return p.command.ProcessState.ExitCode()
}

// Signal sends a signal, then does as [Process.Wait].
func (p *Process) Signal(signal os.Signal) int {
	_ = p.command.Process.Signal(signal) // fails only if the process has already ended
	return p.Wait()
}

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
	grew chan struct{}
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	select {
	case t.grew <- struct{}{}:
	default:
	}
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
