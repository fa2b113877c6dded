//go:build unix

package vmem

import (
	"errors"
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

// mapAt maps fresh pages at the addresses given, unless something lies there.
func mapAt(memory []byte) error {
	wanted, size := unsafe.Pointer(&memory[0]), uintptr(len(memory))
	got, err := unix.MmapPtr(-1, 0, wanted, size, unix.PROT_READ|unix.PROT_WRITE, private)
	if err == nil && got != wanted {
		return errors.Join(unix.EEXIST, unix.MunmapPtr(got, size))
	}
	return err
}

func unmap(memory []byte) error {
	return unix.MunmapPtr(unsafe.Pointer(&memory[0]), uintptr(len(memory)))
}

// mappingAddress returns where the system would put a new mapping, or 0.
func mappingAddress() int64 {
	memory, err := reserve(granule)
	if err != nil {
		return 0
	}
	defer release(memory)
	return int64(uintptr(unsafe.Pointer(&memory[0])))
}

// addressLimit returns the bytes of ulimit -v, or 0 if it is not set.
func addressLimit() int64 { return resourceLimit(unix.RLIMIT_AS) }

func resourceLimit(resource int) int64 {
	var limit unix.Rlimit
	if unix.Getrlimit(resource, &limit) != nil || limit.Cur >= 1<<60 {
		return 0
	}
	return int64(limit.Cur)
}
