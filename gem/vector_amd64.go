package gem

import "golang.org/x/sys/cpu"

func availableKernels() (available []vectorKernels) {
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		if cpu.X86.HasAVX512F {
			available = append(available, vectorKernels{"AVX-512", combineAVX512, spreadAVX512})
		}
		available = append(available, vectorKernels{"AVX2", combineAVX2, spreadAVX2})
	}
	return append(available, portableKernels)
}

//go:noescape
func combineAVX2(result, columns *float64, height int, values *float64, places *int32, count int)

//go:noescape
func spreadAVX2(vector, columns *float64, height int, values *float64, places *int32, count int)

//go:noescape
func combineAVX512(result, columns *float64, height int, values *float64, places *int32, count int)

//go:noescape
func spreadAVX512(vector, columns *float64, height int, values *float64, places *int32, count int)
