package blog

import (
	"math/rand/v2"
	"slices"
)

// route is the trees of several direct steps as one, in which no variable is asked for after it is drawn or asked for.
// It asks for a parent or draws, and so picks the next. An end has no next, and says what the steps have come to.
type route struct {
	asks    bool
	parent  int32
	limits  []uint64
	next    []route
	made    []placedCode
	factors []factor
}

type placedCode struct {
	place int32
	code  code
}

// factor is an observation's part in a weight.
type factor struct {
	mass
	by *observation
}

// follow returns the end that a sample comes to. Inside its caller's loop it would run out of registers.
//
//go:noinline
func (r *route) follow(codes []code, source *rand.PCG) *route {
	for r.next != nil {
		if r.asks {
			r = &r.next[codes[r.parent]]
		} else if word := source.Uint64() >> 1; len(r.limits) != 1 {
			r = &r.next[reached(r.limits, word)]
		} else if word < r.limits[0] {
			// A guess of the processor's costs less here than waiting for a count.
			r = &r.next[0]
		} else {
			r = &r.next[1]
		}
	}
	return r
}

// fuse gives each run of direct steps one route, as far as that stays small enough for the cache.
func (b *builder) fuse(steps []step) (fused []step) {
	// asked counts the questions about each variable that routes have not absorbed.
	asked := make([]int, len(b.nodes))
	count := func(n *node, change int) {
		n.tree.each(func(own *branch) {
			if own.action == asking {
				asked[own.parent] += change
			}
		})
	}
	for _, n := range b.nodes {
		count(n, 1)
	}
	for _, q := range b.queries {
		count(q.node, 1)
	}
	for _, s := range steps {
		if s.tested != nil {
			count(s.node, 1)
		}
	}
	for len(steps) > 0 {
		s, length := steps[0], 1
		if s.direct {
			length = b.fusible(steps)
			for _, own := range steps[:length] {
				count(own.node, -1)
			}
			s = step{route: new(b.unroll(steps[:length], &s.tree, route{}, nil, asked)), closes: steps[length-1].closes}
		}
		fused, steps = append(fused, s), steps[length:]
	}
	return fused
}

// fusible returns how many steps to fuse, which is at least one.
func (b *builder) fusible(steps []step) int {
	const mostEnds, mostSteps = 32, 16
	// ways bounds the number of ways on from each variable that is asked for or drawn.
	ways := map[int32]int{}
	for i, s := range steps {
		if !s.direct || i == mostSteps {
			return i
		}
		ways[s.place] = 1
		s.tree.each(func(own *branch) {
			switch own.action {
			case drawing:
				ways[s.place] = max(ways[s.place], len(own.codes))
			case asking:
				ways[own.parent] = max(ways[own.parent], len(own.next))
			}
		})
		ends := 1
		for _, n := range ways {
			ends = min(ends*n, mostEnds+1)
		}
		if ends > mostEnds {
			return max(1, i)
		} else if s.closes {
			return i + 1
		}
	}
	return len(steps)
}

// unroll goes on from a branch of the first step. end has the results of the way here, and known all that it has made or
// asked for. A value that nothing else asks for is not stored.
func (b *builder) unroll(steps []step, at *branch, end route, known []placedCode, asked []int) route {
	with := func(codes []placedCode, place int32, c code) []placedCode {
		return append(slices.Clip(codes), placedCode{place, c})
	}
	give := func(c code) route {
		end := end
		if asked[steps[0].place] > 0 {
			end.made = with(end.made, steps[0].place, c)
		}
		if len(steps) == 1 {
			b.names.spend(probeWork)
			return end
		}
		return b.unroll(steps[1:], &steps[1].tree, end, with(known, steps[0].place, c), asked)
	}
	r := route{asks: at.action == asking, parent: at.parent, limits: at.limits}
	switch at.action {
	case asking:
		if i := slices.IndexFunc(known, func(k placedCode) bool { return k.place == at.parent }); i >= 0 {
			return b.unroll(steps, at.next[known[i].code], end, known, asked)
		}
		for c, next := range at.next {
			r.next = append(r.next, b.unroll(steps, next, end, with(known, at.parent, code(c)), asked))
		}
	case drawing:
		for _, c := range at.codes {
			r.next = append(r.next, give(c))
		}
	case weighing:
		end.factors = append(slices.Clip(end.factors), factor{at.mass, steps[0].evidence})
		return give(at.code)
	case giving:
		return give(at.code)
	}
	return r
}
