package harness

import (
	"os/exec"
	"syscall"
)

// dieWithParent ends the process even if the test process is killed or panics before its cleanups run.
func dieWithParent(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
