package vmem

import "unsafe"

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
