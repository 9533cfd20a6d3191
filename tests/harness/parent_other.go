//go:build !linux

package harness

import "os/exec"

// dieWithParent does nothing: only Linux can tie a process to its parent, so the test's cleanups must do.
func dieWithParent(*exec.Cmd) {}
