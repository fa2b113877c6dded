package gem

import (
	"cmp"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// While steps are being made, the low bits of a value say its kind, and the rest count within the kind.
const (
	kindImport = iota
	kindWeight
	kindRow
	kindSum
	kindBits = 2
	kindMask = 1<<kindBits - 1

	one = kindImport
)

func valueOf(kind, n int) int32 { return int32(n<<kindBits | kind) }

// factoring turns nodes into steps.
type factoring struct {
	*planner
	// ofShared says whether it makes the shared nodes, or those of blocks.
	ofShared bool
	steps
	sums int
	// locals gives the value here of each shared value, or 0.
	locals []int32
	// facts describes the imports and the weights.
	facts [2][]weightFacts
	// made finds the products and sums that several nodes may use.
	made      hashTable
	inner     []innerSum
	repeats   repeats
	dense     densifier
	scheduler scheduler
	starts    [4]int32

	common         []int32
	groups         []group
	parts          []pathPart
	outer, addends []product
}

type weightFacts struct {
	// order is the number of the first parameter, which puts the terms of sibling nodes in the same order.
	order int32
	// group is the weight's place in groups, if it is there.
	group int32
}

// group is the paths of a node that have one weight: a list through parts.
type group struct{ weight, last int32 }

type pathPart struct {
	children product
	previous int32
}

// innerSum is a sum that can be found again, with the place of its terms.
type innerSum struct {
	value, count int32
	first        int
}

// companion is the parameters that every use of a node so far has had beside it; 0 is none.
type companion struct{ first, second, uses int32 }

// leastCompanionUses is the number of uses at which it pays to multiply a node by its companion once.
const leastCompanionUses = 4

// nodesBetweenChecks says how often a long factoring asks whether memory has run out.
const nodesBetweenChecks = 1 << 10

func newFactoring(pr *planner, ofShared bool, sharedValues int) *factoring {
	f := &factoring{planner: pr, ofShared: ofShared, locals: vmem.Make[int32](sharedValues, sharedValues)}
	f.facts[kindImport] = make([]weightFacts, 1)
	return f
}

func (f *factoring) eachNode(segments []segment, visit func(node int32)) {
	for _, s := range segments {
		for node := s.from; node < s.to; node++ {
			if f.shared[node] == f.ofShared {
				visit(node)
			}
		}
	}
}

// factor returns the steps for its nodes among the segments, and gives the goals their values there.
func (f *factoring) factor(segments []segment, goals []Goal) steps {
	vmem.Check()
	paths := 0
	f.eachNode(segments, func(node int32) {
		if from, to := f.Paths(node); to-from >= leastCompanionUses {
			f.noteCompanions(from, to)
		} else {
			paths += int(to - from)
		}
	})
	f.terms = vmem.Grow(f.terms, paths+paths/8)
	f.eachNode(segments, func(node int32) {
		if node%nodesBetweenChecks == 0 {
			vmem.Check()
		}
		f.valueOf[node] = f.node(node)
	})
	for i := range goals {
		goals[i].Node = f.child(goals[i].Node)
	}
	made := f.finish()
	for i := range goals {
		goals[i].Node = f.final(goals[i].Node)
	}
	return made
}

// noteCompanions looks at paths with two parameters and a child. If one parameter always comes with that child,
// as an emission does with the state that was entered, the other alone can be the weight.
func (f *factoring) noteCompanions(from, to int32) {
	last := f.Path(to - 1)
	if slices.ContainsFunc(f.Path(from), func(item int32) bool { return item < 0 && slices.Contains(last, item) }) {
		return
	}
	for p := from; p < to; p++ {
		var pair [2]int32
		child, parameters := int32(-1), 0
		for _, item := range f.Path(p) {
			if item >= 0 {
				child = item
			} else {
				pair[parameters%2], parameters = item, parameters+1
			}
		}
		if parameters != 2 {
			return
		}
		if child < 0 || f.shared[child] != f.ofShared {
			continue
		}
		c := &f.companions[child]
		if c.uses++; c.uses == 1 {
			c.first, c.second = pair[0], pair[1]
		}
		if c.first != pair[0] {
			c.first = 0
		}
		if c.second != pair[1] {
			c.second = 0
		}
	}
}

// companionOf returns the parameter by which a node is multiplied once for all its uses, or 0.
func (f *factoring) companionOf(node int32) int32 {
	if f.shared[node] != f.ofShared || f.companions[node].uses < leastCompanionUses {
		return 0
	}
	return cmp.Or(f.companions[node].second, f.companions[node].first)
}

func (f *factoring) imported(shared int32) int32 {
	if f.locals[shared] == 0 && shared != 0 {
		f.imports, f.facts[kindImport] = append(f.imports, shared), append(f.facts[kindImport], weightFacts{order: shared})
		f.locals[shared] = valueOf(kindImport, len(f.imports))
	}
	return f.locals[shared]
}

func (f *factoring) child(node int32) int32 {
	if f.shared[node] == f.ofShared {
		return f.valueOf[node]
	}
	return f.imported(f.valueOf[node])
}

func (f *factoring) item(item int32) int32 {
	if item < 0 {
		return f.imported(1 + ^item)
	}
	return f.child(item)
}

func (f *factoring) factsOf(weight int32) *weightFacts { return &f.facts[weight&1][weight>>kindBits] }

func (f *factoring) node(node int32) int32 {
	from, to := f.Paths(node)
	value, common := int32(one), f.Path(from)
	// A lone path is its own chain of products; sharing them would cost more than it saves.
	if to-from > 1 {
		f.findCommon(from, to)
		value, common = f.sumOfPaths(from, to), f.common
	}
	for _, item := range common {
		if term := times(f.item(item), value); to-from > 1 && term.restated() < 0 {
			value = f.repeats.valueOf([]product{term}, func() int32 { return f.sum(term) })
		} else {
			value = f.sum(term)
		}
	}
	return value
}

// mostCommon lets one word say which common factors a path has given up.
const mostCommon = 64

// findCommon lists the factors of every path. With two paths, taking them out would save nothing.
func (f *factoring) findCommon(from, to int32) {
	f.common = f.common[:0]
	for _, item := range f.Path(from) {
		p := from + 1
		for to-from > 2 && p < to && slices.Contains(f.Path(p), item) {
			p++
		}
		if p == to && len(f.common) < mostCommon && !slices.Contains(f.common, item) {
			f.common = append(f.common, item)
		}
	}
}

// split returns a path, without the common factors, as the product of its parameters and at most two other factors.
func (f *factoring) split(path []int32, many bool) (weight int32, children product) {
	var paired, companion int32
	for i := len(path) - 1; many && i >= 0; i-- {
		if paired = path[i]; paired >= 0 {
			companion = f.companionOf(paired)
			break
		}
	}
	var taken uint64
	a, b := int32(one), int32(one)
	if companion != 0 && slices.Contains(path, companion) && !slices.Contains(f.common, companion) && !slices.Contains(f.common, paired) {
		b = f.sharedProduct(times(f.item(companion), f.child(paired)))
	} else {
		paired, companion = -1, 0
	}
	for _, item := range path {
		switch i := slices.Index(f.common, item); {
		case i >= 0 && taken>>i&1 == 0:
			taken |= 1 << i
		case item < 0 && item == companion:
			companion = 0
		case item < 0:
			weight = f.weightProduct(weight, f.item(item))
		case item == paired:
			paired = -1
		default:
			if value := f.child(item); value != one {
				a, b = f.sharedProduct(times(a, b)), value
			}
		}
	}
	return weight, times(a, b)
}

// sumOfPaths sums first over the paths with the same parameters, as a grammar sums over split points.
func (f *factoring) sumOfPaths(from, to int32) int32 {
	f.groups, f.parts = f.groups[:0], f.parts[:0]
	for p := from; p < to; p++ {
		weight, children := f.split(f.Path(p), to-from >= leastCompanionUses)
		facts := f.factsOf(weight)
		if int(facts.group) >= len(f.groups) || f.groups[facts.group].weight != weight {
			facts.group, f.groups = int32(len(f.groups)), append(f.groups, group{weight, -1})
		}
		f.parts = append(f.parts, pathPart{children, f.groups[facts.group].last})
		f.groups[facts.group].last = int32(len(f.parts) - 1)
	}
	if len(f.groups) >= leastColumns {
		slices.SortFunc(f.groups, func(a, b group) int { return int(f.factsOf(a.weight).order - f.factsOf(b.weight).order) })
	}
	f.outer = f.outer[:0]
	weighted := true
	for _, g := range f.groups {
		f.addends = f.addends[:0]
		for i := g.last; i >= 0; i = f.parts[i].previous {
			f.addends = append(f.addends, f.parts[i].children)
		}
		if g.weight == one {
			f.outer, weighted = append(f.outer, f.addends...), false
		} else {
			f.outer = append(f.outer, times(g.weight, f.sharedSum(f.addends)))
		}
	}
	return f.repeats.valueOf(f.outer, func() int32 { return f.outerSum(weighted) })
}

// outerSum adds up f.outer. weighted says that the first factor of each term is a weight.
func (f *factoring) outerSum(weighted bool) int32 {
	if weighted && len(f.outer) >= leastColumns {
		if row := f.dense.row(&f.steps, f.outer); row >= 0 {
			return valueOf(kindRow, row)
		}
	}
	return f.sum(f.outer...)
}

// restated returns the value that a product equals if one of its factors is 1, and otherwise -1.
func (p product) restated() int32 {
	if p.a() == one || p.b() == one {
		return p.a() | p.b()
	}
	return -1
}

func (f *factoring) sum(terms ...product) int32 {
	if len(terms) == 1 && terms[0].restated() >= 0 {
		return terms[0].restated()
	}
	f.terms = append(vmem.Grow(f.terms, len(terms)), terms...)
	f.extend(len(terms))
	f.sums++
	return valueOf(kindSum, f.sums-1)
}

// extend adds one sum with so many terms to the runs, or with none a matrix product.
func (s *steps) extend(terms int) {
	if last := len(s.runs) - 1; last >= 0 && s.runs[last].terms == int32(terms) {
		s.runs[last].count++
	} else {
		s.runs = append(vmem.Grow(s.runs, 1), run{int32(terms), 1})
	}
}

func (f *factoring) weightProduct(a, b int32) int32 {
	if a == one {
		return b
	}
	term := times(a, b)
	// An even entry is a weight, and an odd one a sum.
	entry := f.made.find(hashOf(term), func(entry int32) bool { return entry%2 == 0 && f.weights[entry/2] == term })
	if *entry < 0 {
		*entry = int32(2 * len(f.weights))
		f.weights, f.facts[kindWeight] = append(f.weights, term), append(f.facts[kindWeight], weightFacts{order: f.factsOf(a).order})
	}
	return valueOf(kindWeight, int(*entry/2))
}

func (f *factoring) sharedProduct(term product) int32 {
	if value := term.restated(); value >= 0 {
		return value
	}
	return f.sharedSum([]product{term})
}

func (f *factoring) sharedSum(terms []product) int32 {
	if len(terms) == 1 && terms[0].restated() >= 0 {
		return terms[0].restated()
	}
	slices.Sort(terms)
	entry := f.made.find(hashOf(terms...), func(entry int32) bool {
		return entry%2 == 1 && slices.Equal(f.terms[f.inner[entry/2].first:][:f.inner[entry/2].count], terms)
	})
	if *entry < 0 {
		*entry = int32(2*len(f.inner) + 1)
		first := len(f.terms)
		f.inner = append(vmem.Grow(f.inner, 1), innerSum{f.sum(terms...), int32(len(terms)), first})
	}
	return f.inner[*entry/2].value
}

// final returns the number that finish has given a value.
func (f *factoring) final(value int32) int32 {
	n := value >> kindBits
	switch value & kindMask {
	case kindRow:
		n = f.dense.places[n]
	case kindSum:
		n = f.scheduler.sumPlaces[n]
	}
	return f.starts[value&kindMask] + n
}

// mostCopied is the number of terms up to which finished steps are copied, so that the buffer can be used again.
const mostCopied = 1 << 18

// finish numbers the values, returns the steps and prepares for the next.
func (f *factoring) finish() steps {
	f.schedule()
	s := f.steps
	s.firstWeight = int32(1 + len(s.imports))
	firstRow := s.firstWeight + int32(len(s.weights))
	// The last product may write a vector past its rows.
	s.firstSum = firstRow + int32(len(f.dense.members)) + lanes
	s.values, f.starts = s.firstSum+int32(f.sums), [...]int32{0, s.firstWeight, firstRow, s.firstSum}
	f.dense.finish(&s, firstRow, f.final)
	for _, terms := range [][]product{s.weights, s.terms} {
		for i, term := range terms {
			terms[i] = times(f.final(term.a()), f.final(term.b()))
		}
	}
	for i, column := range s.columns {
		s.columns[i] = f.final(column)
	}
	for _, shared := range s.imports {
		f.locals[shared] = 0
	}
	f.steps = steps{}
	if len(s.terms) <= mostCopied {
		f.terms, s.terms = s.terms[:0], slices.Clone(s.terms)
	}
	f.made.empty()
	f.repeats.empty()
	f.sums, f.inner, f.facts[kindImport], f.facts[kindWeight] = 0, f.inner[:0], f.facts[kindImport][:1], f.facts[kindWeight][:0]
	return s
}
