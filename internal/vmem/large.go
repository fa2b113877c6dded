package vmem

import (
	"math"
	"unsafe"
)

// leastChecked is the size from which an allocation in Go's heap is checked. A [Watch] sees smaller ones soon enough.
const leastChecked = 1 << 20

// Afford returns a [*Refusal] if Go's heap cannot take so many more elements of a size.
func Afford(count, bytesEach int) error {
	bytes := product(count, bytesEach)
	if bytes < leastChecked {
		return nil
	}
	var refusal *Refusal
	if w := watching.Load(); w != nil {
		refusal = w.admit(0, bytes)
	}
	if refusal == nil {
		refusal = checkRations(bytes)
	}
	if refusal == nil && bytes > 1<<30 {
		if most := systemMemory(); most > 0 && bytes > most {
			refusal = &Refusal{Cause: System, Bound: most}
		}
	}
	if refusal == nil {
		return nil
	}
	refusal.Asked = bytes
	return refusal
}

// product stops at a size that no system has, and that can still be added to. A negative count has overflowed.
func product(count, bytesEach int) int64 {
	const most = math.MaxInt64 / 8
	if count < 0 || bytesEach > 0 && count > most/bytesEach {
		return most
	}
	return int64(count * bytesEach)
}

// Make is Go's make for a slice that may be large. It panics with the error of [Afford], and it asks for huge pages,
// which Go's heap does not.
func Make[T any](length, capacity int) []T {
	var element T
	if err := Afford(capacity, int(unsafe.Sizeof(element))); err != nil {
		panic(err)
	}
	return Advised(make([]T, length, capacity))
}

// Advised asks for huge pages for a new slice. It is for the caller who cannot let [Make] refuse.
func Advised[T any](s []T) []T {
	var element T
	if size := cap(s) * int(unsafe.Sizeof(element)); size >= 2*hugePage {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), size)
		skip := int(-uintptr(unsafe.Pointer(&bytes[0])) % hugePage)
		adviseLarge(bytes[skip : skip+(size-skip)/hugePage*hugePage])
	}
	return s
}

// Grow returns a slice with room for n more elements, or panics as [Make] does. It doubles, where append would copy a
// large slice many times.
func Grow[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return doubled(s, n)
}

func doubled[T any](s []T, n int) []T {
	var element T
	capacity := max(16, 2*len(s), len(s)+n)
	if Afford(capacity, int(unsafe.Sizeof(element))) != nil {
		// Near the limit, a smaller step may be all that is needed.
		capacity = max(len(s)+len(s)/4, len(s)+n)
	}
	return append(Make[T](0, capacity), s...)
}
