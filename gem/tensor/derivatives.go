package tensor

import (
	"slices"

	"github.com/refract-plp/refract/internal/kernel"
)

// This file finds the derivatives by the tables. It comes after the backward pass, so that one which cannot be trusted
// leaves no trace. And as no derivative depends on another, the steps of many levels can run as one.

// gathered is some steps of one contraction, as the offsets of z, x and y.
type gathered struct {
	*operation
	zs, xs, ys []int32
}

// differentiate adds to the adjoints of the images.
func (w *workspace) differentiate(adjoints []float64) {
	// So many operands still fit in the first level of cache. Blocks with more operations than a few have few of each.
	const enough, mostOperations = 48, 8
	gathering := 0
	for _, s := range w.steps {
		switch {
		case s.verb == product:
			w.rescaleBack(s, -1)
			kernel.Fastest.Spread(base(adjoints), base(w.values), base(w.adjoints),
				w.results(s), w.factors(s), s.operands, int(s.cells))
			continue
		case s.x.source != fromTable && s.y.source != fromTable:
			continue
		}
		i := slices.IndexFunc(w.gathered[:gathering], func(g gathered) bool { return g.operation == s.operation })
		if s.summing || s.count >= enough || i < 0 && gathering == mostOperations {
			w.contractBack(s, fromTable, adjoints)
			continue
		}
		if i < 0 {
			w.gathered = append(w.gathered, make([]gathered, mostOperations-len(w.gathered))...)
			i, gathering = gathering, gathering+1
		}
		g := &w.gathered[i]
		g.operation, g.zs = s.operation, append(g.zs, w.results(s)...)
		g.xs, g.ys = append(g.xs, w.operand(s, 0)...), append(g.ys, w.operand(s, 1)...)
		if len(g.zs) >= enough {
			w.flush(g, adjoints)
		}
	}
	for i := range gathering {
		w.flush(&w.gathered[i], adjoints)
	}
}

func (w *workspace) flush(g *gathered, adjoints []float64) {
	if len(g.zs) > 0 {
		w.runBack(step{operation: g.operation}, fromTable, adjoints, g.zs, g.xs, g.ys)
	}
	g.zs, g.xs, g.ys = g.zs[:0], g.xs[:0], g.ys[:0]
}
