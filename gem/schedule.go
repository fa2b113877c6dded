package gem

import (
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// scheduler reorders steps by depth and then by shape. Steps of one shape then share a loop, and none waits
// for the one before it. It works on windows, so that values stay near their uses.
type scheduler struct {
	// sumPlaces and productPlaces give each step's new number. Within the open window they give its depth.
	sumPlaces, productPlaces []int32
	window, sorted           []step
	starts                   []int32
	copied                   []product
}

// step is a sum with the place of its first term, or if it has no terms a matrix product.
type step struct {
	first                int
	number, terms, depth int32
}

const (
	windowSize = 1 << 15
	// shapes is the number of sizes of sums that are told apart; larger ones gain nothing by it.
	shapes = 16
	// leastWidth is the mean number of steps at one depth below which a window is left as it is.
	leastWidth = 4
)

// schedule reorders the runs, terms and products, whose operands keep their present numbers.
func (f *factoring) schedule() {
	s := &f.scheduler
	s.sumPlaces, s.productPlaces = vmem.Grow(s.sumPlaces[:0], f.sums), s.productPlaces[:0]
	s.window = slices.Grow(s.window, min(windowSize, f.sums+len(f.products)))
	runs := f.runs
	f.runs = nil
	var term int
	var firstSum, firstProduct, deepest int32
	depthOf := func(value int32) int32 {
		switch n := value >> kindBits; {
		case value&kindMask == kindSum && n >= firstSum:
			return s.sumPlaces[n]
		case value&kindMask == kindRow && f.dense.members[n].product >= firstProduct:
			return s.productPlaces[f.dense.members[n].product]
		}
		return 0
	}
	for _, r := range runs {
		for range r.count {
			next := step{first: term, terms: r.terms}
			for _, t := range f.terms[term:][:r.terms] {
				next.depth = max(next.depth, depthOf(t.a()), depthOf(t.b()))
			}
			if term += int(r.terms); r.terms > 0 {
				next.number, s.sumPlaces = int32(len(s.sumPlaces)), append(s.sumPlaces, next.depth+1)
			} else {
				p := f.products[len(s.productPlaces)]
				for _, column := range f.columns[p.firstColumn:][:p.matrix] {
					next.depth = max(next.depth, depthOf(column))
				}
				next.number, s.productPlaces = int32(len(s.productPlaces)), append(s.productPlaces, next.depth+1)
			}
			if s.window, deepest = append(s.window, next), max(deepest, next.depth); len(s.window) == windowSize {
				f.closeWindow(term, firstSum, firstProduct, deepest)
				firstSum, firstProduct, deepest = int32(len(s.sumPlaces)), int32(len(s.productPlaces)), 0
			}
		}
	}
	if len(s.window) > 0 {
		f.closeWindow(term, firstSum, firstProduct, deepest)
	}
	products := slices.Clone(f.products)
	for i, place := range s.productPlaces {
		f.products[place] = products[i]
	}
	for i := range f.dense.members {
		f.dense.members[i].product = s.productPlaces[f.dense.members[i].product]
	}
}

// closeWindow gives the window's steps, whose terms end at lastTerm, their places from sum and product on.
func (f *factoring) closeWindow(lastTerm int, sum, product, deepest int32) {
	s := &f.scheduler
	order, firstTerm := s.window, s.window[0].first
	if int(deepest)*leastWidth < len(order) {
		order = s.byDepthAndShape(deepest)
		s.copied = vmem.Grow(s.copied[:0], lastTerm-firstTerm)
		for _, next := range order {
			s.copied = append(s.copied, f.terms[next.first:][:next.terms]...)
		}
		copy(f.terms[firstTerm:lastTerm], s.copied)
	}
	for _, next := range order {
		if f.extend(int(next.terms)); next.terms > 0 {
			s.sumPlaces[next.number], sum = sum, sum+1
		} else {
			s.productPlaces[next.number], product = product, product+1
		}
	}
	s.window = s.window[:0]
}

// byDepthAndShape is a counting sort.
func (s *scheduler) byDepthAndShape(deepest int32) []step {
	key := func(next step) int32 { return next.depth*shapes + min(next.terms, shapes-1) }
	s.starts = slices.Grow(s.starts[:0], int(deepest+1)*shapes+1)[:(deepest+1)*shapes+1]
	clear(s.starts)
	for _, next := range s.window {
		s.starts[key(next)+1]++
	}
	for i := range s.starts[1:] {
		s.starts[i+1] += s.starts[i]
	}
	s.sorted = slices.Grow(s.sorted[:0], len(s.window))[:len(s.window)]
	for _, next := range s.window {
		s.sorted[s.starts[key(next)]] = next
		s.starts[key(next)]++
	}
	return s.sorted
}
