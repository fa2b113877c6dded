//go:build !linux

package vmem

// Other systems take no advice on pages, and their limits are found only when they refuse.

func adviseLarge([]byte)   {}
func rations() []ration    { return nil }
func mostMappings() int64  { return 0 }
func countMappings() int64 { return 0 }
func systemMemory() int64  { return 0 }
