// Package numbering gives short lists of words consecutive numbers, several times as fast as a map of strings does.
//
// Its callers keep what they know of each list in a slice of their own, at that number.
//
// This package is not part of Refract's offered API.
package numbering

import "github.com/refract-plp/refract/internal/vmem"

// Table is an open-addressing hash table. Its zero value is empty.
type Table struct {
	slots []slot
	// keys holds each list after a word with its number and its length.
	keys  []uint64
	count int32
}

// slot has 1 + the place of a list's first word in keys, or 0 if it is free.
type slot struct{ hash, at uint32 }

// Number returns the number of a list, and whether it has only now been given one.
func (t *Table) Number(key []uint64) (number int32, isNew bool) {
	if 2*int(t.count) >= len(t.slots) {
		t.grow()
	}
	hash := hashOf(key)
	own := t.slotOf(hash, key)
	if own.at != 0 {
		return int32(t.keys[own.at-1] >> 32), false
	}
	t.keys = append(vmem.Grow(t.keys, 1+len(key)), uint64(t.count)<<32|uint64(len(key)))
	*own = slot{hash, uint32(len(t.keys))}
	t.keys = append(t.keys, key...)
	t.count++
	return t.count - 1, true
}

// Find returns the number of a list, or -1 if it has none. The table must not be empty.
func (t *Table) Find(key []uint64) int32 {
	if own := t.slotOf(hashOf(key), key); own.at != 0 {
		return int32(t.keys[own.at-1] >> 32)
	}
	return -1
}

// slotOf returns the slot of a list, or the free one that it would get.
func (t *Table) slotOf(hash uint32, key []uint64) *slot {
	mask := uint32(len(t.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		if own := &t.slots[i]; own.at == 0 || own.hash == hash && t.holds(own.at, key) {
			return own
		}
	}
}

func hashOf(key []uint64) uint32 {
	hash := uint64(len(key))
	for _, word := range key {
		hash = (hash ^ hash>>29 ^ word) * 0x9e3779b97f4a7c15
	}
	return uint32(hash >> 32)
}

func (t *Table) holds(at uint32, key []uint64) bool {
	if int(uint32(t.keys[at-1])) != len(key) {
		return false
	}
	for i, word := range t.keys[at:][:len(key)] {
		if word != key[i] {
			return false
		}
	}
	return true
}

func (t *Table) grow() {
	size := max(64, 2*len(t.slots))
	old, mask := t.slots, uint32(size-1)
	t.slots = vmem.Make[slot](size, size)
	for _, own := range old {
		if own.at == 0 {
			continue
		}
		i := own.hash & mask
		for t.slots[i].at != 0 {
			i = (i + 1) & mask
		}
		t.slots[i] = own
	}
}
