package vmem

import "unsafe"

// Make is Go's make for a slice that may be large. It asks for huge pages, which Go's heap does not.
func Make[T any](length, capacity int) []T {
	s := make([]T, length, capacity)
	var element T
	if size := capacity * int(unsafe.Sizeof(element)); size >= 2*hugePage {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), size)
		skip := int(-uintptr(unsafe.Pointer(&bytes[0])) % hugePage)
		adviseLarge(bytes[skip : skip+(size-skip)/hugePage*hugePage])
	}
	return s
}

// Grow returns a slice with room for n more elements. It doubles, where append would copy a large slice many times.
func Grow[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return doubled(s, n)
}

func doubled[T any](s []T, n int) []T { return append(Make[T](0, max(16, 2*len(s), len(s)+n)), s...) }
