// Package vmem provides memory that grows in place, outside Go's heap.
//
// A [Region] reserves a large range of addresses and commits it as it fills. Nothing is copied on growth,
// addresses stay valid, and Go's collector never scans it, so it must hold no Go pointer that nothing else
// keeps alive. Regions draw on a shared [Budget], which is how runaway programs are stopped.
//
// This package is not part of Refract's offered API.
package vmem

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"
)

// ErrLimit is the value with which growth panics when the budget or the system has no more memory.
var ErrLimit = errors.New("memory limit reached")

// Budget counts the bytes committed by a group of regions. Any goroutine may use it.
type Budget struct {
	// Limit points to the most bytes allowed; nil means no limit.
	Limit *int64
	used  atomic.Int64
}

// Used returns the number of bytes committed.
func (b *Budget) Used() int64 { return b.used.Load() }

// Free returns the number of bytes that may still be committed.
func (b *Budget) Free() int64 {
	if b.Limit == nil {
		return mostReserved
	}
	return *b.Limit - b.Used()
}

const (
	mostReserved  = 64 << 30
	leastReserved = 64 << 20
	hugePage      = 2 << 20
	granule       = 64 << 10
)

// Region is a range of addresses whose first Size bytes are usable.
type Region struct {
	memory []byte
	size   int
	budget *Budget
}

// Reserve returns an empty region. A nil budget sets no limit.
func Reserve(budget *Budget) (Region, error) {
	if budget == nil {
		budget = new(Budget)
	}
	memory, err := reserve(mostReserved)
	if err != nil {
		// Address space is rationed, as under a batch scheduler, so leave room for the other regions.
		for size := 1 << 30; err != nil && size >= leastReserved; size /= 2 {
			if memory, err = reserve(16 * size); err == nil {
				release(memory)
				memory, err = reserve(size)
			}
		}
	}
	if err != nil {
		return Region{}, fmt.Errorf("cannot reserve address space (is virtual memory limited?): %w", err)
	}
	return Region{memory: memory, budget: budget}, nil
}

// Base returns the first address.
func (r *Region) Base() uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(r.memory))) }

// Size returns the number of usable bytes.
func (r *Region) Size() int { return r.size }

// Grow makes at least size bytes usable. New bytes are zero.
func (r *Region) Grow(size int) {
	if size <= r.size {
		return
	}
	size = roundUp(max(size, r.size+min(r.size/4, 16<<20)))
	// A huge page costs about as much to fault in as a hundred small ones, so they pay early.
	large := size >= hugePage/2
	if large {
		// Ending on a huge page's boundary lets the next growth start on one.
		size += int(-(r.Base() + uintptr(size)) % hugePage)
	}
	if size > len(r.memory) || int64(size-r.size) > r.budget.Free() || commit(r.memory[r.size:size]) != nil {
		panic(ErrLimit)
	}
	if large {
		adviseLarge(r.memory[r.size:size])
	}
	r.budget.used.Add(int64(size - r.size))
	r.size = size
}

// Shrink gives back what lies past size bytes, if that is enough to be worth a system call.
func (r *Region) Shrink(size int) {
	size = roundUp(size)
	if r.size-size < 2*hugePage || decommit(r.memory[size:r.size]) != nil {
		return
	}
	r.budget.used.Add(int64(size - r.size))
	r.size = size
}

// Release gives back the whole region.
func (r *Region) Release() {
	if r.memory != nil {
		r.budget.used.Add(int64(-r.size))
		release(r.memory)
		*r = Region{}
	}
}

func roundUp(size int) int { return (size + granule - 1) &^ (granule - 1) }

// Vec is a slice in a region. Pointers to its elements survive growth.
type Vec[T any] struct {
	// S holds the elements. It may be resliced within its capacity.
	S      []T
	region Region
}

// Reserve prepares an empty vector.
func (v *Vec[T]) Reserve(budget *Budget) (err error) {
	v.region, err = Reserve(budget)
	return err
}

// Push adds an element.
func (v *Vec[T]) Push(element T) {
	if len(v.S) == cap(v.S) {
		v.Room(1)
	}
	v.S = append(v.S, element)
}

// Extend adds n elements and returns them. They hold whatever was there before.
func (v *Vec[T]) Extend(n int) []T {
	at := len(v.S)
	if at+n > cap(v.S) {
		v.Room(n)
	}
	v.S = v.S[:at+n]
	return v.S[at:]
}

// Room ensures capacity for n more elements.
func (v *Vec[T]) Room(n int) {
	v.region.Grow((len(v.S) + n) * v.elementSize())
	v.view()
}

// Trim gives back unused capacity.
func (v *Vec[T]) Trim() {
	v.region.Shrink(len(v.S) * v.elementSize())
	v.view()
}

// Clear empties the vector and gives back its memory.
func (v *Vec[T]) Clear() {
	v.S = v.S[:0]
	v.Trim()
}

// Release ends the use of the vector.
func (v *Vec[T]) Release() {
	v.S = nil
	v.region.Release()
}

func (v *Vec[T]) elementSize() int {
	var element T
	return int(unsafe.Sizeof(element))
}

func (v *Vec[T]) view() {
	first := (*T)(unsafe.Pointer(unsafe.SliceData(v.region.memory)))
	v.S = unsafe.Slice(first, v.region.size/v.elementSize())[:len(v.S)]
}
