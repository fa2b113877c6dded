//go:build unix

package bprolog

import (
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/term"
)

// shell returns the command for a line, and a function that kills it once it has started. Away from a terminal the
// shell gets a process group, so that its children end with it. On one they must stay in ours, to be able to use it.
func shell(line string) (command *exec.Cmd, kill func() error) {
	command = exec.Command("sh", "-c", line)
	if term.IsTerminal(int(os.Stderr.Fd())) {
		return command, func() error { return command.Process.Kill() }
	}
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return command, func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
}
