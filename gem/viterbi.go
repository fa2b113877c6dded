package gem

import (
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// Viterbi returns for each node the probability of its best explanation, and the path with which that
// starts. On a tie the later path wins.
func Viterbi(g *Graph, theta []float64) (best []Scaled, path []int32) {
	if g.Cyclic {
		best, path, _ = viterbiCyclic(g, theta)
		return best, path
	}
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
	made := make([]*Derivation, g.Nodes())
	made[root] = top
	// Derivations and lists of children are cut from slabs, since a long explanation has millions of each.
	var spare []Derivation
	var lists []*Derivation
	slab := min(g.Nodes(), 256)
	for pending := []*Derivation{top}; len(pending) > 0; {
		d := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		d.Path, d.Value = path[d.Node], best[d.Node]
		items := g.Path(d.Path)
		if cap(lists) < len(items) {
			lists = make([]*Derivation, 0, slab+len(items))
		}
		for _, child := range items {
			if child < 0 {
				continue
			}
			if made[child] == nil {
				if len(spare) == 0 {
					spare = make([]Derivation, slab)
				}
				made[child], spare = &spare[0], spare[1:]
				made[child].Node = child
				pending = append(pending, made[child])
			}
			lists = append(lists, made[child])
		}
		d.Children, lists = slices.Clip(lists), lists[len(lists):]
	}
	return top
}

// BlockingZeros returns the parameters of 0 in the explanation of the root that needs the fewest, and is otherwise the
// best. They are what keeps a goal of probability 0 from being possible.
func BlockingZeros(g *Graph, theta []float64, root int32) (zeros []int32) {
	const nearZero = 1e-300
	raised := slices.Clone(theta)
	for i, p := range theta {
		// The bound of 1 keeps a cycle from growing.
		raised[i] = min(max(p, nearZero), 1)
	}
	_, path := Viterbi(g, raised)
	seen := map[int32]bool{}
	for pending := []int32{root}; len(pending) > 0; {
		item := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if seen[item] {
			continue
		}
		seen[item] = true
		if item >= 0 {
			for _, below := range slices.Backward(g.Path(path[item])) {
				pending = append(pending, below)
			}
		} else if theta[^item] == 0 {
			zeros = append(zeros, ^item)
		}
	}
	return zeros
}

// NBest returns the n best explanations of the root, best first. On a tie the later path comes first.
func NBest(g *Graph, theta []float64, root int32, n int) []*Derivation {
	if n == 1 {
		return []*Derivation{Best(g, theta, root)}
	}
	best := make([][]*Derivation, root+1)
	// Around a cycle, each sweep finds explanations that are one turn longer.
	for sweeps := 0; improve(g, theta, best, n) && g.Cyclic && sweeps <= n*len(best); {
		sweeps++
	}
	return best[root]
}

// improve gives each node the n best explanations that those of its children allow, and reports any change.
func improve(g *Graph, theta []float64, best [][]*Derivation, n int) (changed bool) {
	for node := range int32(len(best)) {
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
			found = append(vmem.Grow(found, len(partial)), partial...)
		}
		found = keepBest(found, n)
		changed = changed || !slices.EqualFunc(found, best[node], func(a, b *Derivation) bool { return a.Value.Compare(b.Value) == 0 })
		best[node] = found
	}
	return changed
}

// extend gives each partial explanation each explanation of its next child. Both lists are sorted, so the
// pair (i, j) has (i+1)(j+1)-1 pairs at least as good, and is left out if those are n.
func extend(partial, children []*Derivation, n int) (extended []*Derivation) {
	for i, d := range partial {
		for _, child := range children[:min(len(children), n/(i+1))] {
			vmem.Check()
			longer := &Derivation{d.Node, d.Path, d.Value.Mul(child.Value), append(slices.Clip(d.Children), child)}
			extended = append(vmem.Grow(extended, 1), longer)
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

// Parameters lists the parameters that a derivation uses, each as often as it does, in order of their numbers.
func (d *Derivation) Parameters(g *Graph) (parameters []int32) {
	for pending := []*Derivation{d}; len(pending) > 0; {
		d = pending[len(pending)-1]
		pending = append(pending[:len(pending)-1], d.Children...)
		for _, item := range g.Path(d.Path) {
			if item < 0 {
				parameters = append(parameters, ^item)
			}
		}
	}
	slices.Sort(parameters)
	return parameters
}

// Draw returns an explanation of the root, in proportion to its probability, given the result of [Inside].
// The root's probability must be positive and finite. It returns nil if stop says so.
func Draw(g *Graph, theta []float64, inside []Scaled, root int32, random *rand.Rand, stop func(nodes int) bool) *Derivation {
	top, value := &Derivation{Node: root}, One
	for pending, nodes := []*Derivation{top}, 0; len(pending) > 0; nodes++ {
		if stop != nil && stop(nodes) {
			return nil
		}
		d := pending[len(pending)-1]
		p, end := g.Paths(d.Node)
		for left := random.Float64(); p < end && left >= 0; p++ {
			if share := PathValue(g, theta, inside, p).Div(inside[d.Node]).Float(); share > 0 {
				d.Path, left = p, left-share
			}
		}
		for _, item := range g.Path(d.Path) {
			if item >= 0 {
				d.Children = append(d.Children, &Derivation{Node: item})
			} else {
				value = value.Mul(Scale(theta[^item]))
			}
		}
		pending = append(pending[:len(pending)-1], d.Children...)
	}
	top.Value = value
	return top
}
