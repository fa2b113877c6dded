package vmem

// Slots are an open-addressing hash table whose length is a power of two. An entry has a 32-bit hash in its
// high half, so that a miss touches nothing else, and a value other than 0 in its low half.

const leastSlots = 1 << 10

// FirstSlot returns the slot at which probing for a hash starts.
func FirstSlot(hash uint64, slots int) int { return int(hash * uint64(slots) >> 32) }

// Insert puts an entry in the first free slot for its hash.
func Insert(slots []uint64, entry uint64) {
	i := FirstSlot(entry>>32, len(slots))
	for slots[i] != 0 {
		i = (i + 1) & (len(slots) - 1)
	}
	slots[i] = entry
}

// Rehash doubles a table, by way of an empty spare. Slots follow the hash's top bits, so it writes in order.
func Rehash(table, spare *Vec[uint64]) {
	slots := spare.Extend(max(leastSlots, 2*len(table.S)))
	clear(slots)
	for _, entry := range table.S {
		if entry != 0 {
			Insert(slots, entry)
		}
	}
	*table, *spare = *spare, *table
	spare.Clear()
}
