//go:build cgo

package main

import (
	"os"
	"syscall"
)

// A build with cgo, such as the one for MPI, starts its threads through the C library, which reserves 64 MiB of
// addresses for each. Under a tight ulimit -v they would take most of what is left. The setting that prevents it is
// read only when a program starts, so the program starts again.
func init() {
	const setting, tight = "MALLOC_ARENA_MAX", 16 << 30
	var limit syscall.Rlimit
	_, chosen := os.LookupEnv(setting)
	if chosen || syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur > tight {
		return
	}
	if self, err := os.Executable(); err == nil {
		// If this fails, the program goes on with less room.
		_ = syscall.Exec(self, os.Args, append(os.Environ(), setting+"=1"))
	}
}
