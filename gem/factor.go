package gem

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// product is a term of a sum: two values to multiply.
type product struct{ a, b int32 }

// steps is a straight-line program. Its values are its inputs, then one for each step: the sum of the terms
// from the end of the step before up to its own.
type steps struct {
	inputs int32
	ends   []int32
	terms  []product
}

func (s *steps) values() int { return int(s.inputs) + len(s.ends) }

func (s *steps) add(terms ...product) int32 {
	s.terms = append(s.terms, terms...)
	s.ends = append(s.ends, int32(len(s.terms)))
	return int32(s.values() - 1)
}

func (s *steps) termsOf(value int32) []product {
	if i := value - s.inputs; i > 0 {
		return s.terms[s.ends[i-1]:s.ends[i]]
	}
	return s.terms[:s.ends[0]]
}

// factoring turns a graph into steps, whose inputs are the parameters and then the constant 1.
type factoring struct {
	steps
	one int32
	// valueOf gives the value of each node.
	valueOf []int32
	// products and sums find the auxiliary steps that have been made.
	products map[product]int32
	sums     map[string]int32

	paths         [][]int32
	items, common []int32
	parts         []pathParts
	outer, inner  []product
	key           []byte
}

// pathParts is a path as the product of its parameters, and its children as at most two factors.
type pathParts struct {
	weight   int32
	children product
}

func factor(g *Graph, parameters int) (s steps, valueOf []int32) {
	f := factoring{one: int32(parameters), valueOf: make([]int32, g.Nodes()), products: map[product]int32{}, sums: map[string]int32{}}
	f.steps = steps{inputs: f.one + 1, ends: make([]int32, 0, 2*g.Nodes()+1024), terms: make([]product, 0, len(g.PathStart)+2*g.Nodes()+1024)}
	for n := range int32(g.Nodes()) {
		f.load(g, n)
		f.valueOf[n] = f.node()
	}
	return f.steps, f.valueOf
}

// load lists a node's paths as sorted values, so parameters come first.
func (f *factoring) load(g *Graph, n int32) {
	from, to := g.Paths(n)
	f.paths, f.items = f.paths[:0], slices.Grow(f.items[:0], int(g.PathStart[to]-g.PathStart[from]))
	for p := from; p < to; p++ {
		start := len(f.items)
		for _, item := range g.Path(p) {
			if item < 0 {
				f.items = append(f.items, ^item)
			} else if f.valueOf[item] != f.one {
				f.items = append(f.items, f.valueOf[item])
			}
		}
		slices.Sort(f.items[start:])
		f.paths = append(f.paths, f.items[start:])
	}
}

func (f *factoring) node() int32 {
	if len(f.paths) == 1 {
		// A lone path is its own chain of products; sharing them would cost more than it saves.
		value := f.one
		for _, item := range f.paths[0] {
			value = f.sum(product{value, item})
		}
		return value
	}
	f.takeOutCommon()
	f.parts = f.parts[:0]
	for _, path := range f.paths {
		split, _ := slices.BinarySearch(path, f.one)
		parts := pathParts{f.productOf(path[:split]), product{f.one, f.one}}
		if last := len(path) - 1; last >= split {
			parts.children = product{f.productOf(path[split:last]), path[last]}
		}
		f.parts = append(f.parts, parts)
	}
	slices.SortFunc(f.parts, func(p, q pathParts) int {
		return cmp.Or(int(p.weight-q.weight), int(p.children.a-q.children.a), int(p.children.b-q.children.b))
	})
	// Paths with the same parameters sum their children first, as a grammar sums over split points.
	f.outer = f.outer[:0]
	for rest := f.parts; len(rest) > 0; {
		weight := rest[0].weight
		for f.inner = f.inner[:0]; len(rest) > 0 && rest[0].weight == weight; rest = rest[1:] {
			f.inner = append(f.inner, rest[0].children)
		}
		if weight == f.one {
			f.outer = append(f.outer, f.inner...)
		} else {
			f.outer = append(f.outer, product{weight, f.sharedSum(f.inner)})
		}
	}
	return f.sum(product{f.productOf(f.common), f.sum(f.outer...)})
}

// takeOutCommon moves the factors of every path to f.common. With two paths that would save nothing.
func (f *factoring) takeOutCommon() {
	f.common = f.common[:0]
	for i := 0; len(f.paths) > 2 && i < len(f.paths[0]); {
		item := f.paths[0][i]
		if slices.ContainsFunc(f.paths, func(path []int32) bool {
			_, has := slices.BinarySearch(path, item)
			return !has
		}) {
			i++
			continue
		}
		f.common = append(f.common, item)
		for p, path := range f.paths {
			at := slices.Index(path, item)
			f.paths[p] = slices.Delete(path, at, at+1)
		}
	}
}

// sum returns a value for the terms, with no step if they only restate one.
func (f *factoring) sum(terms ...product) int32 {
	if len(terms) == 1 && terms[0].a == f.one {
		return terms[0].b
	}
	return f.add(terms...)
}

func (f *factoring) productOf(factors []int32) int32 {
	value := f.one
	for _, next := range factors {
		value = f.sharedProduct(product{value, next})
	}
	return value
}

func (f *factoring) sharedProduct(term product) int32 {
	if term.a == f.one {
		return term.b
	}
	value, made := f.products[term]
	if !made {
		value = f.add(term)
		f.products[term] = value
	}
	return value
}

func (f *factoring) sharedSum(terms []product) int32 {
	if len(terms) == 1 {
		return f.sharedProduct(terms[0])
	}
	f.key = f.key[:0]
	for _, term := range terms {
		f.key = binary.LittleEndian.AppendUint64(f.key, uint64(term.a)<<32|uint64(term.b))
	}
	value, made := f.sums[string(f.key)]
	if !made {
		value = f.add(terms...)
		f.sums[string(f.key)] = value
	}
	return value
}
