package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"
)

// peer is a program that answers each line of its input with one JSON value, and is idle in between.
type peer struct {
	name    string
	process *exec.Cmd
	input   io.Writer
	output  *json.Decoder
}

func startPeer(ctx context.Context, name, program string, args ...string) (*peer, error) {
	process := exec.CommandContext(ctx, program, args...)
	process.Stderr = os.Stderr
	input, err := process.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := process.Start(); err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	return &peer{name: name, process: process, input: input, output: json.NewDecoder(output)}, nil
}

func ask[T any](p *peer, command string) (answer T, err error) {
	if _, err = fmt.Fprintln(p.input, command); err == nil {
		err = p.output.Decode(&answer)
	}
	if err != nil {
		return answer, fmt.Errorf("%s did not answer %q: %w", p.name, command, err)
	}
	return answer, nil
}

// timed makes a side of a command that the peer times itself and answers in nanoseconds.
func (p *peer) timed(command string) side {
	return func() (time.Duration, error) { return ask[time.Duration](p, command) }
}

func (p *peer) stop() {
	_ = p.process.Process.Kill() // it may have ended already
	_ = p.process.Wait()         // reports the kill
}
