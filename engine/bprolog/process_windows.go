package bprolog

import "os/exec"

// shell returns the command for a line, and a function that kills it once it has started.
func shell(line string) (command *exec.Cmd, kill func() error) {
	command = exec.Command("cmd", "/c", line)
	return command, func() error { return command.Process.Kill() }
}
