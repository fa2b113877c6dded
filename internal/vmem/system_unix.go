//go:build unix

package vmem

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const private = unix.MAP_PRIVATE | unix.MAP_ANON

func reserve(size int) ([]byte, error) { return unix.Mmap(-1, 0, size, unix.PROT_NONE, private) }

func commit(memory []byte) error { return unix.Mprotect(memory, unix.PROT_READ|unix.PROT_WRITE) }

// decommit maps fresh pages over the old ones: the one way that both frees and zeroes on every Unix.
func decommit(memory []byte) error {
	_, err := unix.MmapPtr(-1, 0, unsafe.Pointer(&memory[0]), uintptr(len(memory)), unix.PROT_NONE, private|unix.MAP_FIXED)
	return err
}

// release can fail only on a range that reserve did not return.
func release(memory []byte) { _ = unix.Munmap(memory) }
