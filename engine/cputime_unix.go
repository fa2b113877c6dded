//go:build unix

package engine

import "syscall"

// CPUSeconds returns the processor time that the process has used, or 0 if the system does not say.
func CPUSeconds() float64 {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return 0
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}
