package vmem

import (
	"math/bits"
	"sync"
	"sync/atomic"
	"unsafe"
)

// addressRange is the addresses of a region.
//
// Usually they are reserved with the system. But ulimit -v counts reserved addresses as it counts used ones, and a
// search on two cores has forty regions, any of which may come to need most of the memory. So under that limit a range is
// only claimed: it is picked far from where the system and Go put their mappings, and each part is mapped when it is
// committed. Should something else come to lie there after all, the region cannot grow, and nothing is overwritten.
type addressRange struct {
	memory     []byte
	unreserved bool
}

func (a addressRange) commit(from, to int) error {
	if a.unreserved {
		return mapAt(a.memory[from:to])
	}
	return commit(a.memory[from:to])
}

func (a addressRange) decommit(from, to int) error {
	if a.unreserved {
		return unmap(a.memory[from:to])
	}
	return decommit(a.memory[from:to])
}

const (
	// roomyRange is given while addresses are plentiful, so that a running program can raise its limit.
	roomyRange = 64 << 30
	// crowdedRange is the most that is given once half of the addresses are taken, and leastRange the least ever.
	crowdedRange = 2 << 30
	leastRange   = 16 << 20
	// lowestClaimed leaves the program and the C heap alone.
	lowestClaimed = 64 << 30
	// mostRationed is the address-space limit from which there is room to reserve as if there were none.
	mostRationed = 16 << 40

	// crowd is more regions than a few models have, each with a search on all its cores.
	crowd = 512
	// A region is two mappings, the committed part and the rest. spareMappings are left to Go's runtime and the host.
	mappingsEach  = 2
	spareMappings = 4096
)

// addressSpace shares out the addresses of the process.
type addressSpace struct {
	sync.Mutex
	// top is the end of the addresses, and taken the size of all ranges in use.
	top, taken int64
	// busy has an address at which the system maps, and one in Go's heap. Both areas grow.
	busy [2]int64
	// next is the lowest address that has never been claimed, and returned holds unreserved ranges by their size.
	next     int64
	returned map[int64][]addressRange

	regions atomic.Int64
}

var space addressSpace

// Crowded reports whether the process has so many regions that each model should hold as little as it can.
func Crowded() bool { return space.regions.Load() > crowd }

// claim returns a range for a region whose budget has the limit.
func (s *addressSpace) claim(limit int64) (addressRange, error) {
	s.Lock()
	defer s.Unlock()
	if Crowded() {
		if most := mostMappings(); most > 0 && mappingsEach*s.regions.Load() >= most-spareMappings {
			return addressRange{}, &Refusal{Cause: Mappings, Bound: most}
		}
	}
	if s.top == 0 {
		s.survey()
	}
	var claimed addressRange
	size := s.rangeSize(limit)
	ration := addressLimit()
	if ration > 0 && ration < mostRationed {
		claimed = s.pick(min(size, powerOfTwo(ration)), ration)
	}
	for ; claimed.memory == nil && size >= leastRange; size /= 2 {
		// A failure leaves the memory nil.
		claimed.memory, _ = reserve(int(size))
	}
	if claimed.memory == nil {
		refusal := diagnose(leastRange)
		if refusal.Cause == System {
			refusal = &Refusal{Cause: Range}
		}
		return claimed, refusal
	}
	s.taken += int64(len(claimed.memory))
	s.regions.Add(1)
	return claimed, nil
}

// survey finds how many bits an address has, from where the system puts a mapping. Most systems have 47, and some
// small ARM ones 39.
func (s *addressSpace) survey() {
	s.top = 1 << 47
	s.next = lowestClaimed
	s.returned = map[int64][]addressRange{}
	s.busy[0] = mappingAddress()
	// The stack of a goroutine lies in Go's heap.
	var local byte
	s.busy[1] = int64(uintptr(unsafe.Pointer(&local)))
	if s.busy[0] > 1<<38 && s.busy[0] < 1<<42 {
		s.top = powerOfTwo(s.busy[0])
	}
}

// rangeSize gives a region room for its whole limit, until a process has thousands. Later ones get less and less.
func (s *addressSpace) rangeSize(limit int64) int64 {
	size := powerOfTwo(max(limit, leastRange))
	switch {
	case s.taken < s.top/32:
		size = max(size, roomyRange)
	case s.taken > s.top/2:
		size = min(size, crowdedRange)
	}
	for size > leastRange && size > (s.top-s.top/8-s.taken)/64 {
		size /= 2
	}
	return size
}

// pick returns an unreserved range, or an empty one if there is none.
func (s *addressSpace) pick(size, ration int64) addressRange {
	if ranges := s.returned[size]; len(ranges) > 0 {
		s.returned[size] = ranges[:len(ranges)-1]
		return ranges[len(ranges)-1]
	}
	// Neither busy area can grow by more than the ration, apart from its holes.
	distance := 2 * powerOfTwo(ration)
	for _, busy := range [2]int64{min(s.busy[0], s.busy[1]), max(s.busy[0], s.busy[1])} {
		if s.next < busy+distance && s.next+size > busy-distance {
			s.next = (busy + distance) &^ (hugePage - 1)
		}
	}
	if s.next+size > s.top-distance {
		return addressRange{}
	}
	first := (*byte)(unsafe.Add(nil, s.next))
	s.next += size
	return addressRange{memory: unsafe.Slice(first, size), unreserved: true}
}

// giveBack ends the use of a range, of which so many bytes are committed.
func (s *addressSpace) giveBack(a addressRange, committed int) {
	reusable := a.unreserved && (committed == 0 || a.decommit(0, committed) == nil)
	if !a.unreserved {
		release(a.memory)
	}
	s.Lock()
	defer s.Unlock()
	size := int64(len(a.memory))
	if reusable {
		s.returned[size] = append(s.returned[size], a)
	}
	s.taken -= size
	s.regions.Add(-1)
}

// powerOfTwo rounds up.
func powerOfTwo(n int64) int64 { return 1 << bits.Len64(uint64(n-1)) }
