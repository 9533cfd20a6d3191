package natsd

import (
	"os/exec"
	"syscall"
)

// dieWithParent ends the process even if its parent is killed or panics.
func dieWithParent(command *exec.Cmd) {
	command.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
