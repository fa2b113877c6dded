//go:build !amd64

package kernel

// vectorSets lists the sets in assembly, and this architecture has none.
func vectorSets() []*Set { return nil }
