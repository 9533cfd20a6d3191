//go:build !linux

package natsd

import "os/exec"

// dieWithParent does nothing: only Linux can tie a process to its parent, so [Cluster.Close] must do.
func dieWithParent(*exec.Cmd) {}
