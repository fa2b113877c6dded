package term

import (
	"bytes"
	"hash/maphash"
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// byteSet numbers distinct strings of bytes in the order in which they come. It grows a page at a time, so that
// millions of them are never copied, and Go's collector has few pointers to follow.
type byteSet struct {
	pages []bytePage
	count int
	// slots is a hash table, which has for each string its hash above 1 + its number. It may be dropped.
	slots []uint64
	// fetched keeps the compiler from dropping the reads of prefetch.
	fetched uint64
}

type bytePage struct {
	bytes []byte
	ends  []uint32
}

const stringsInPage = 1 << 12

var byteSeed = maphash.MakeSeed()

func hashBytes(b []byte) uint64 { return maphash.Bytes(byteSeed, b) >> 32 }

func (s *byteSet) at(i int) []byte {
	page, place, start := &s.pages[uint(i)/stringsInPage], uint(i)%stringsInPage, uint32(0)
	if place > 0 {
		start = page.ends[place-1]
	}
	return page.bytes[start:page.ends[place]]
}

func (s *byteSet) equal(other *byteSet) bool {
	return slices.EqualFunc(s.pages, other.pages, func(a, b bytePage) bool {
		return bytes.Equal(a.bytes, b.bytes) && slices.Equal(a.ends, b.ends)
	})
}

// prefetch reads the slots of some hashes, so that they are in the cache for add.
func (s *byteSet) prefetch(hashes []uint64) {
	var all uint64
	for i := 0; i < len(hashes) && s.slots != nil; i++ {
		all |= s.slots[vmem.FirstSlot(hashes[i], len(s.slots))]
	}
	s.fetched = all
}

// add returns the number of a string with a hash, and copies it if it is new.
func (s *byteSet) add(b []byte, hash uint64) int {
	s.makeRoom(s.count + 1)
	slots := s.slots
	i := vmem.FirstSlot(hash, len(slots))
	for ; slots[i] != 0; i = (i + 1) & (len(slots) - 1) {
		if number := int(uint32(slots[i])) - 1; slots[i]>>32 == hash && bytes.Equal(s.at(number), b) {
			return number
		}
	}
	s.push(b)
	slots[i] = hash<<32 | uint64(s.count)
	return s.count - 1
}

func (s *byteSet) push(b []byte) {
	if s.count == len(s.pages)*stringsInPage {
		s.turnPage()
	}
	page := &s.pages[len(s.pages)-1]
	if s.count == math.MaxInt32 || len(page.bytes)+len(b) > math.MaxUint32 {
		panic(vmem.ErrCapacity)
	}
	page.bytes = append(vmem.Grow(page.bytes, len(b)), b...)
	page.ends = append(page.ends, uint32(len(page.bytes)))
	s.count++
}

// turnPage starts a page. The full one moves to memory of its exact size, and hands on its buffer.
func (s *byteSet) turnPage() {
	var next bytePage
	if len(s.pages) > 0 {
		full := &s.pages[len(s.pages)-1]
		next = bytePage{full.bytes[:0], make([]uint32, 0, stringsInPage)}
		full.bytes = append(vmem.Make[byte](0, len(full.bytes)), full.bytes...)
	}
	s.pages = append(s.pages, next)
}

// makeRoom keeps a quarter of the slots free when there are so many strings.
func (s *byteSet) makeRoom(strings int) {
	if 4*strings > 3*len(s.slots) {
		s.rehash(max(strings, s.count))
	}
}

func (s *byteSet) rehash(strings int) {
	size := 4
	for 4*strings > 3*size {
		size *= 2
	}
	slots := vmem.Make[uint64](size, size)
	for _, entry := range s.slots {
		if entry != 0 {
			vmem.Insert(slots, entry)
		}
	}
	for i := 0; s.slots == nil && i < s.count; i++ {
		vmem.Insert(slots, hashBytes(s.at(i))<<32|uint64(i+1))
	}
	s.slots = slots
}
