package engine

import "golang.org/x/sys/windows"

// CPUSeconds returns the processor time that the process has used, or 0 if the system does not say.
func CPUSeconds() float64 {
	var created, exited, kernel, user windows.Filetime
	if windows.GetProcessTimes(windows.CurrentProcess(), &created, &exited, &kernel, &user) != nil {
		return 0
	}
	const ticksPerSecond = 1e7
	ticks := (int64(kernel.HighDateTime)+int64(user.HighDateTime))<<32 + int64(kernel.LowDateTime) + int64(user.LowDateTime)
	return float64(ticks) / ticksPerSecond
}

// PeakBytes returns 0, for unknown.
func PeakBytes() int64 { return 0 }
