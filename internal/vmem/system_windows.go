package vmem

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/windows"
)

func address(memory []byte) uintptr { return uintptr(unsafe.Pointer(&memory[0])) }

func reserve(size int) ([]byte, error) {
	base, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE, windows.PAGE_NOACCESS)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, base)), size), nil
}

func commit(memory []byte) error {
	_, err := windows.VirtualAlloc(address(memory), uintptr(len(memory)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

func decommit(memory []byte) error {
	return windows.VirtualFree(address(memory), uintptr(len(memory)), windows.MEM_DECOMMIT)
}

// release can fail only on a range that reserve did not return.
func release(memory []byte) { _ = windows.VirtualFree(address(memory), 0, windows.MEM_RELEASE) }

// Windows does not ration addresses, so every range is reserved.

func addressLimit() int64   { return 0 }
func mappingAddress() int64 { return 0 }
func mapAt([]byte) error    { return errors.ErrUnsupported }
func unmap([]byte) error    { return errors.ErrUnsupported }
