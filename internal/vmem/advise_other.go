//go:build !linux

package vmem

func adviseLarge([]byte) {}
