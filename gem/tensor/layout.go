package tensor

import (
	"math/bits"
	"slices"

	"github.com/refract-plp/refract/internal/kernel"
	"github.com/refract-plp/refract/internal/vmem"
)

// A tensor lies in memory with its last axis varying fastest, and padded with zeros to whole vector registers.
// A tensor with no axes takes one register.

const lanes = kernel.Lanes

// layout lists the indexes on a tensor's axes.
type layout = []Index

// indexSet has a bit for each index.
type indexSet uint64

func setOf(indexes []Index) (set indexSet) {
	for _, index := range indexes {
		set |= 1 << index
	}
	return set
}

func (s indexSet) has(index Index) bool { return s>>index&1 != 0 }

func (s indexSet) list() (indexes []Index) {
	for ; s != 0; s &= s - 1 {
		indexes = append(indexes, Index(bits.TrailingZeros64(uint64(s))))
	}
	return indexes
}

func pick(sizes []int32, indexes []Index) []int32 {
	picked := make([]int32, len(indexes))
	for i, index := range indexes {
		picked[i] = sizes[index]
	}
	return picked
}

// volume is a float so that it cannot overflow.
func volume(sizes []int32) float64 {
	product := 1.0
	for _, size := range sizes {
		product *= float64(size)
	}
	return product
}

func padded(size int32) int32 { return (size + lanes - 1) / lanes * lanes }

// cellsOf returns the doubles that a tensor takes.
func cellsOf(sizes []int32) int32 {
	if len(sizes) == 0 {
		return lanes
	}
	last := len(sizes) - 1
	return int32(volume(sizes[:last])) * padded(sizes[last])
}

// cellOf returns where an entry lies in its tensor.
func cellOf(sizes []int32, entry int32) int32 {
	if len(sizes) <= 1 {
		return entry
	}
	last := sizes[len(sizes)-1]
	return entry/last*padded(last) + entry%last
}

// offsets lists, for each combination of some indexes, how far it moves in a tensor. The tensor may lack some of them.
func offsets(sizes []int32, of layout, over []Index) []int32 {
	found := []int32{0}
	for _, index := range over {
		stride := int32(0)
		if at := slices.Index(of, index); at == len(of)-1 && at >= 0 {
			stride = 1
		} else if at >= 0 {
			stride = cellsOf(pick(sizes, of[at+1:]))
		}
		longer := vmem.Make[int32](0, len(found)*int(sizes[index]))
		for _, start := range found {
			for value := range sizes[index] {
				longer = append(longer, start+value*stride)
			}
		}
		found = longer
	}
	return found
}

func rowsOver(sizes []int32, c, a, b layout, over []Index) kernel.Rows {
	return kernel.Rows{C: offsets(sizes, c, over), A: offsets(sizes, a, over), B: offsets(sizes, b, over)}
}

func endsWith(l layout, index Index) bool { return len(l) > 0 && l[len(l)-1] == index }
