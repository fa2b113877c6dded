//go:build !amd64

package gem

func availableKernels() []vectorKernels { return []vectorKernels{portableKernels} }
