package gem

import "unsafe"

// array is a slice without bounds checks, for the inner loops. A plan's numbers are in range by construction.
type array[T float64 | int32 | product] struct{ first unsafe.Pointer }

func arrayOf[T float64 | int32 | product](s []T) array[T] {
	return array[T]{unsafe.Pointer(unsafe.SliceData(s))}
}

func (a array[T]) at(i int32) *T {
	var element T
	return (*T)(unsafe.Add(a.first, uintptr(uint32(i))*unsafe.Sizeof(element)))
}

// vectorKernels are the loops over matrices. height is a multiple of lanes, and there is at least one column.
type vectorKernels struct {
	name string
	// combine sets result to the sum of the columns, each times the value that places names for it.
	combine func(result, columns *float64, height int, values *float64, places *int32, count int)
	// spread adds to each column the vector times the value that places names for it.
	spread func(vector, columns *float64, height int, values *float64, places *int32, count int)
}

// kernels are the fastest that the processor can run.
var kernels = availableKernels()[0]

var portableKernels = vectorKernels{"portable", combinePortably, spreadPortably}

func combinePortably(result, columns *float64, height int, values *float64, places *int32, count int) {
	out, matrix, factors := unsafe.Slice(result, height), unsafe.Slice(columns, height*count), array[float64]{unsafe.Pointer(values)}
	for i := 0; i < height; i += lanes {
		var a, b, c, d float64
		for j, place := range unsafe.Slice(places, count) {
			x, column := *factors.at(place), (*[lanes]float64)(matrix[j*height+i:])
			a, b, c, d = a+column[0]*x, b+column[1]*x, c+column[2]*x, d+column[3]*x
		}
		*(*[lanes]float64)(out[i:]) = [lanes]float64{a, b, c, d}
	}
}

func spreadPortably(vector, columns *float64, height int, values *float64, places *int32, count int) {
	in, matrix, factors := unsafe.Slice(vector, height), unsafe.Slice(columns, height*count), array[float64]{unsafe.Pointer(values)}
	for j, place := range unsafe.Slice(places, count) {
		x, column := *factors.at(place), matrix[j*height:][:height]
		for i, y := range in {
			column[i] += y * x
		}
	}
}
