// Package vmem provides memory that grows in place, outside Go's heap, and keeps a process within a limit.
//
// A [Region] owns a large range of addresses and commits it as it fills. Nothing is copied on growth,
// addresses stay valid, and Go's collector never scans it, so it must hold no Go pointer that nothing else
// keeps alive. Regions draw on a shared [Budget], which is how runaway programs are stopped.
//
// A process that runs one program also starts a [Watch], which counts Go's heap against the same budget.
// Memory that cannot be had is always reported as a [Refusal], which names the limit that is to blame.
//
// This package is not part of Refract's offered API.
package vmem

import (
	"math"
	"sync/atomic"
	"unsafe"
)

// Budget counts the bytes committed by a group of regions. Any goroutine may use it.
type Budget struct {
	// Limit points to the most bytes allowed, and is read atomically; nil means no limit.
	Limit *int64
	used  atomic.Int64
}

func (b *Budget) limit() int64 {
	if b.Limit == nil {
		return math.MaxInt64 / 4
	}
	return atomic.LoadInt64(b.Limit)
}

// Used returns the number of bytes committed.
func (b *Budget) Used() int64 { return b.used.Load() }

// Free returns the number of bytes that the limit leaves beside the regions.
func (b *Budget) Free() int64 { return b.limit() - b.Used() }

// Spare estimates the bytes by which the regions can still grow. Unlike Free, it heeds all that a [Watch] does.
func (b *Budget) Spare() int64 {
	if w := watching.Load(); w != nil {
		return w.boundsFor(b.Used()).needed - w.lastNeeded.Load()
	}
	return b.Free()
}

// Refusal returns the error for passing the budget's own limit.
func (b *Budget) Refusal() *Refusal { return &Refusal{Cause: Limit, Bound: b.limit()} }

const (
	hugePage = 2 << 20
	granule  = 64 << 10
)

// Region is a range of addresses whose first Size bytes are usable.
type Region struct {
	addressRange
	size   int
	budget *Budget
}

// Reserve returns an empty region, or a [*Refusal]. A nil budget sets no limit.
func Reserve(budget *Budget) (Region, error) {
	if budget == nil {
		budget = new(Budget)
	}
	addresses, err := space.claim(budget.limit())
	if err != nil {
		return Region{}, err
	}
	return Region{addressRange: addresses, budget: budget}, nil
}

// Base returns the first address.
func (r *Region) Base() uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(r.memory))) }

// Size returns the number of usable bytes.
func (r *Region) Size() int { return r.size }

// Grow makes at least size bytes usable, or panics with a [*Refusal]. New bytes are zero.
func (r *Region) Grow(size int) {
	if size <= r.size {
		return
	}
	size = roundUp(max(size, r.size+min(r.size/4, 16<<20)))
	// A huge page costs about as much to fault in as a hundred small ones, so they pay early. But it is resident
	// as a whole, which many small models cannot afford.
	large := size >= 8*hugePage || size >= hugePage/2 && !Crowded()
	if large {
		// Ending on a huge page's boundary lets the next growth start on one.
		size += int(-(r.Base() + uintptr(size)) % hugePage)
	}
	if refusal := r.extend(size); refusal != nil {
		refusal.Asked = int64(size - r.size)
		panic(refusal)
	}
	if large {
		adviseLarge(r.memory[r.size:size])
	}
	r.size = size
}

// extend commits the bytes up to size, and charges them to the budget.
func (r *Region) extend(size int) (refusal *Refusal) {
	added := int64(size - r.size)
	if added > r.budget.Free() {
		return r.budget.Refusal()
	}
	if size > len(r.memory) {
		return &Refusal{Cause: Range, Bound: int64(len(r.memory))}
	}
	if w := watching.Load(); w != nil {
		if refusal := w.admit(added, 0); refusal != nil {
			return refusal
		}
	}
	if refusal := checkRations(added); refusal != nil {
		return refusal
	}
	if r.commit(r.size, size) != nil {
		return diagnose(added)
	}
	r.budget.used.Add(added)
	return nil
}

// Shrink gives back what lies past size bytes, if that is enough to be worth a system call.
func (r *Region) Shrink(size int) {
	size = roundUp(size)
	excess := r.size - size
	if excess <= 2*granule || excess < 2*hugePage && !Crowded() {
		return
	}
	if r.decommit(size, r.size) != nil {
		return
	}
	r.budget.used.Add(int64(-excess))
	r.size = size
}

// Release gives back the whole region.
func (r *Region) Release() {
	if r.memory != nil {
		r.budget.used.Add(int64(-r.size))
		space.giveBack(r.addressRange, r.size)
		*r = Region{}
	}
}

func roundUp(size int) int { return (size + granule - 1) &^ (granule - 1) }
