package gem

import "github.com/refract-plp/refract/internal/vmem"

// hashTable finds numbered things by a hash and a test. It is several times as fast as a map of strings.
type hashTable struct {
	slots []hashSlot
	count int
}

// hashSlot is empty if its hash is 0.
type hashSlot struct {
	hash  uint32
	entry int32
}

func mix(hash, part uint64) uint64 { return (hash ^ hash>>29 ^ part) * 0x9e3779b97f4a7c15 }

func hashOf(terms ...product) (hash uint64) {
	for _, term := range terms {
		hash = mix(hash, uint64(term^term>>27))
	}
	return hash
}

// find returns the entry with the hash that passes the test, or a new one of -1 for the caller to set at once.
func (t *hashTable) find(hash uint64, is func(entry int32) bool) *int32 {
	if 2*t.count >= len(t.slots) {
		t.grow()
	}
	short := uint32(hash>>32) | 1
	for i := t.first(short); ; i = (i + 1) & (len(t.slots) - 1) {
		slot := &t.slots[i]
		if slot.hash == 0 {
			*slot, t.count = hashSlot{short, -1}, t.count+1
			return &slot.entry
		}
		if slot.hash == short && is(slot.entry) {
			return &slot.entry
		}
	}
}

func (t *hashTable) first(hash uint32) int { return vmem.FirstSlot(uint64(hash), len(t.slots)) }

func (t *hashTable) grow() {
	old := t.slots
	t.slots = make([]hashSlot, max(256, 2*len(old)))
	for _, slot := range old {
		if slot.hash == 0 {
			continue
		}
		i := t.first(slot.hash)
		for t.slots[i].hash != 0 {
			i = (i + 1) & (len(t.slots) - 1)
		}
		t.slots[i] = slot
	}
}

// empty forgets the entries. A table that has grown large starts again, so that it is as one that is new.
func (t *hashTable) empty() {
	if clear(t.slots); len(t.slots) > 1<<16 {
		t.slots = nil
	}
	t.count = 0
}
