package gem

import (
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// repeats finds the nodes whose sum has been made for another. Different subgoals often have the same sum, as all do
// that differ only in a counter which has passed its bound, and then so have those above them.
type repeats struct {
	table hashTable
	sums  []innerSum
	terms []product
	found int
}

// worthLooking says no where too few have been found, since each look may miss the cache.
func (r *repeats) worthLooking() bool {
	const firstLooks, looksForEachFound = 1 << 12, 16
	return len(r.sums) < firstLooks+looksForEachFound*r.found
}

// valueOf returns the value of a sum with the same terms in the same order. It calls build if there is none.
func (r *repeats) valueOf(terms []product, build func() int32) int32 {
	if !r.worthLooking() {
		return build()
	}
	entry := r.table.find(hashOf(terms...), func(entry int32) bool {
		return slices.Equal(r.terms[r.sums[entry].first:][:r.sums[entry].count], terms)
	})
	if *entry >= 0 {
		r.found++
		return r.sums[*entry].value
	}
	*entry = int32(len(r.sums))
	r.sums = append(vmem.Grow(r.sums, 1), innerSum{build(), int32(len(terms)), len(r.terms)})
	r.terms = append(vmem.Grow(r.terms, len(terms)), terms...)
	return r.sums[*entry].value
}

func (r *repeats) empty() {
	r.table.empty()
	r.sums, r.terms, r.found = r.sums[:0], r.terms[:0], 0
}
