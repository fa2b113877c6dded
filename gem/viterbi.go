package gem

import "slices"

// Viterbi returns for each node the probability of its best explanation, and the path with which that
// starts. On a tie the later path wins.
func Viterbi(g *Graph, theta []float64) (best []Scaled, path []int32) {
	best, path = make([]Scaled, g.Nodes()), make([]int32, g.Nodes())
	for n := range best {
		first, end := g.Paths(int32(n))
		for p := first; p < end; p++ {
			if value := PathValue(g, theta, best, p); p == first || value.Compare(best[n]) >= 0 {
				best[n], path[n] = value, p
			}
		}
	}
	return best, path
}

// Derivation is one explanation of a node.
type Derivation struct {
	Node, Path int32
	Value      Scaled
	// Children explain the child nodes of the path, in order.
	Children []*Derivation
}

// Best returns the best explanation of the root.
func Best(g *Graph, theta []float64, root int32) *Derivation {
	best, path := Viterbi(g, theta)
	top := &Derivation{Node: root}
	made := map[int32]*Derivation{root: top}
	for pending := []*Derivation{top}; len(pending) > 0; {
		d := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		d.Path, d.Value = path[d.Node], best[d.Node]
		for _, child := range g.Path(d.Path) {
			if child < 0 {
				continue
			}
			if made[child] == nil {
				made[child] = &Derivation{Node: child}
				pending = append(pending, made[child])
			}
			d.Children = append(d.Children, made[child])
		}
	}
	return top
}

// NBest returns the n best explanations of the root, best first. On a tie the later path comes first.
func NBest(g *Graph, theta []float64, root int32, n int) []*Derivation {
	if n == 1 {
		return []*Derivation{Best(g, theta, root)}
	}
	best := make([][]*Derivation, root+1)
	for node := range root + 1 {
		var found []*Derivation
		for first, p := g.Paths(node); p > first; p-- {
			partial := []*Derivation{{Node: node, Path: p - 1, Value: One}}
			for _, item := range g.Path(p - 1) {
				if item >= 0 {
					partial = extend(partial, best[item], n)
					continue
				}
				for _, d := range partial {
					d.Value = d.Value.Mul(Scale(theta[^item]))
				}
			}
			found = append(found, partial...)
		}
		best[node] = keepBest(found, n)
	}
	return best[root]
}

// extend gives each partial explanation each explanation of its next child. Both lists are sorted, so the
// pair (i, j) has (i+1)(j+1)-1 pairs at least as good, and is left out if those are n.
func extend(partial, children []*Derivation, n int) (extended []*Derivation) {
	for i, d := range partial {
		for _, child := range children[:min(len(children), n/(i+1))] {
			extended = append(extended, &Derivation{d.Node, d.Path, d.Value.Mul(child.Value), append(slices.Clip(d.Children), child)})
		}
	}
	return keepBest(extended, n)
}

func keepBest(derivations []*Derivation, n int) []*Derivation {
	slices.SortStableFunc(derivations, func(a, b *Derivation) int { return b.Value.Compare(a.Value) })
	if len(derivations) <= n {
		return derivations
	}
	return slices.Clone(derivations[:n])
}
