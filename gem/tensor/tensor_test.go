package tensor

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/kernel"
)

const parameters = 60

// sample is a random indexed graph, and the explicit one that it stands for.
type sample struct {
	*rand.Rand
	catalog Catalog
	graph   Graph
	sizes   [][]int32
	roots   []int32
	// explicit has a node for every entry, from firsts on for each node. One with no explanation has no path.
	explicit gem.Graph
	firsts   []int32
}

func (s *sample) randomSizes(most int) (sizes []int32) {
	for range s.IntN(most + 1) {
		sizes = append(sizes, []int32{2, 3, 3, 9}[s.IntN(4)])
	}
	return sizes
}

// use gives the axes of an item indexes of the shape, or new ones, or a view.
func (s *sample) use(shape *Shape, axes []int32, mayView bool) (use Use) {
	if mayView && len(axes) > 0 && s.IntN(5) == 0 {
		use = s.use(shape, s.randomSizes(2), false)
		use.View = &View{Sizes: axes}
		entries := s.Perm(int(volume(axes)) + 2)
		for i := range int(volume(pick(shape.Sizes, use.Indexes))) {
			use.View.Entries = append(use.View.Entries, Absent)
			if i < len(entries) && entries[i] < int(volume(axes)) {
				use.View.Entries[i] = int32(entries[i])
			}
		}
		return use
	}
	for _, size := range axes {
		found := Index(len(shape.Sizes))
		for _, index := range s.Perm(len(shape.Sizes)) {
			if shape.Sizes[index] == size && !slices.Contains(use.Indexes, Index(index)) &&
				(volume(shape.Sizes) > 30 || s.IntN(3) > 0) {
				found = Index(index)
			}
		}
		if int(found) == len(shape.Sizes) {
			shape.Sizes = append(shape.Sizes, size)
		}
		use.Indexes = append(use.Indexes, found)
	}
	return use
}

func (s *sample) table(sizes []int32) int32 {
	t := &Table{Sizes: sizes}
	for range int(volume(sizes)) {
		t.Parameters = append(t.Parameters, max(Absent, int32(s.IntN(parameters+5))-5))
	}
	s.catalog.Tables = append(s.catalog.Tables, t)
	return ^int32(len(s.catalog.Tables) - 1)
}

// like returns the same item or another of its sizes.
func (s *sample) like(item int32) int32 {
	if s.IntN(2) == 0 {
		return item
	}
	if item < 0 {
		return s.table(s.catalog.Tables[^item].Sizes)
	}
	for _, node := range s.Perm(len(s.sizes)) {
		if slices.Equal(s.sizes[node], s.sizes[item]) {
			return int32(node)
		}
	}
	return item
}

// addTotals adds a path that sums a table over one axis. The indexes come in any order.
func (s *sample) addTotals(sizes []int32, entries [][][]int32) {
	shape := &Shape{Sizes: make([]int32, len(sizes)+1), Items: []Use{{}}}
	for axis, index := range s.Perm(len(shape.Sizes)) {
		shape.Sizes[index] = []int32{1, 2, 11}[s.IntN(3)]
		if axis < len(sizes) {
			shape.Sizes[index], shape.Head.Indexes = sizes[axis], append(shape.Head.Indexes, Index(index))
		}
	}
	for _, index := range s.Perm(len(shape.Sizes)) {
		shape.Items[0].Indexes = append(shape.Items[0].Indexes, Index(index))
	}
	s.catalog.Shapes = append(s.catalog.Shapes, shape)
	items := s.graph.AddPath(int32(len(s.catalog.Shapes)-1), 1)
	items[0] = s.table(pick(shape.Sizes, shape.Items[0].Indexes))
	s.expand(shape, items, entries)
}

func (s *sample) addNode(sizes []int32) int32 {
	entries := make([][][]int32, int(volume(sizes)))
	shapes := []int{0, 0, 1, 1, 1, 2, 3}[s.IntN(7)]
	if shapes == 0 || s.IntN(20) == 0 {
		s.addTotals(sizes, entries)
	}
	for range shapes {
		shape, items := &Shape{}, []int32(nil)
		shape.Head = s.use(shape, sizes, true)
		for n := s.IntN(5); n > 0 && volume(shape.Sizes) < 200; n-- {
			if len(s.sizes) > 0 && s.IntN(2) == 0 {
				node := max(0, len(s.sizes)-1-s.IntN(4))
				shape.Items, items = append(shape.Items, s.use(shape, s.sizes[node], true)), append(items, int32(node))
				continue
			}
			axes := s.randomSizes(3)
			use := s.use(shape, axes, false)
			shape.Items, items = append(shape.Items, use), append(items, s.table(axes))
		}
		s.catalog.Shapes = append(s.catalog.Shapes, shape)
		for range []int{1, 1, 3}[s.IntN(3)] {
			copy(s.graph.AddPath(int32(len(s.catalog.Shapes)-1), len(items)), items)
			s.expand(shape, items, entries)
			for i := range items {
				items[i] = s.like(items[i])
			}
		}
	}
	s.sizes, s.firsts = append(s.sizes, sizes), append(s.firsts, int32(s.explicit.Nodes()))
	for _, paths := range entries {
		for _, path := range paths {
			s.explicit.Items = append(s.explicit.Items, path...)
			s.explicit.PathStart = append(s.explicit.PathStart, int32(len(s.explicit.Items)))
		}
		s.explicit.NodeStart = append(s.explicit.NodeStart, int32(len(s.explicit.PathStart)-1))
	}
	return s.graph.EndNode()
}

func (s *sample) explained(node int32) bool {
	return s.explicit.NodeStart[node] < s.explicit.NodeStart[node+1]
}

func (s *sample) expand(shape *Shape, items []int32, entries [][][]int32) {
combinations:
	for combination := range int32(volume(shape.Sizes)) {
		place := func(use Use) (place int32) {
			for _, index := range use.Indexes {
				place = place*shape.Sizes[index] + combination/int32(volume(shape.Sizes[:index]))%shape.Sizes[index]
			}
			if use.View != nil {
				return use.View.Entries[place]
			}
			return place
		}
		var path []int32
		for i, use := range shape.Items {
			switch at := place(use); {
			case items[i] < 0 && s.catalog.Tables[^items[i]].Parameters[at] != Absent:
				path = append(path, ^s.catalog.Tables[^items[i]].Parameters[at])
			case items[i] >= 0 && at != Absent && s.explained(s.firsts[items[i]]+at):
				path = append(path, s.firsts[items[i]]+at)
			default:
				continue combinations
			}
		}
		if at := place(shape.Head); at != Absent {
			entries[at] = append(entries[at], path)
		}
	}
}

func newSample(seed uint64) *sample {
	s := &sample{Rand: rand.New(rand.NewPCG(seed, 1))}
	s.explicit = gem.Graph{NodeStart: []int32{0}, PathStart: []int32{0}}
	s.graph.Reset()
	for range 3 {
		for range s.IntN(4) {
			s.addNode(s.randomSizes(2))
		}
		s.roots = append(s.roots, s.addNode(nil))
	}
	return s
}

// theta has parameters of an ordinary size, ones that need rescaling, or ones so far apart that they need wide numbers.
// Some are far above 1, as the weights of a CRF are.
func (s *sample) theta() []float64 {
	theta, kind := make([]float64, parameters), s.IntN(6)
	for i := range theta {
		scales := []float64{1, 1e-25, math.Pow(1e-100, float64(s.IntN(3))), float64(min(1, s.IntN(6))),
			1e13, 1e30 * math.Pow(1e-70, float64(s.IntN(4)))}
		theta[i] = (0.1 + s.Float64()) * scales[kind]
	}
	return theta
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-10*max(1e-30, math.Abs(b)) }

func nearLog(a, b gem.Scaled) bool {
	return a.IsZero() && b.IsZero() || math.Abs(a.Log()-b.Log()) < 1e-9
}

func eachSample(t *testing.T, check func(t *testing.T, s *sample)) {
	defer func(usual *kernel.Set) { kernel.Fastest = usual }(kernel.Fastest)
	for seed := range uint64(600) {
		sets := kernel.Available()
		kernel.Fastest = sets[int(seed)%len(sets)]
		check(t, newSample(seed))
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// plan shares the goals between two planners.
func (s *sample) plan(roots []int32) *Plan {
	split := s.IntN(len(roots) + 1)
	first := NewPlanner(&s.catalog).Blocks(&s.graph, roots[:split], 0)
	return NewPlan(append(first, NewPlanner(&s.catalog).Blocks(&s.graph, roots[split:], split)...), 2)
}

func TestPlanAgreesWithTheExplicitGraph(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		theta := s.theta()
		inside := gem.Inside(&s.explicit, theta)
		var unexplained []int
		var roots []int32
		wantUsed, used := make([]bool, parameters), make([]bool, parameters)
		for i, root := range s.roots {
			if !s.explained(s.firsts[root]) {
				unexplained = append(unexplained, i)
			} else if !inside[s.firsts[root]].IsZero() {
				roots = append(roots, root)
			}
			for item := range s.below(s.firsts[root]) {
				if item < 0 {
					wantUsed[^item] = true
				}
			}
		}
		got := s.plan(s.roots).Support(used)
		if slices.Sort(got); !slices.Equal(got, unexplained) || !slices.Equal(used, wantUsed) {
			t.Errorf("unexplained: %v, want %v; used: %v, want %v", got, unexplained, used, wantUsed)
		}
		if roots == nil {
			return
		}
		plan := s.plan(roots)
		plan.writeOut(func(*Block) bool { return s.IntN(3) == 0 })
		problem := gem.Problem{Sums: plan, Theta: theta}
		problem.Delta, problem.Switches = make([]float64, parameters), []gem.Switch{{Count: parameters, Fixed: true}}
		want, best, bestLog := make([]float64, parameters), make([]float64, parameters), 0.0
		for i, root := range roots {
			root, weight := s.firsts[root], float64(1+i)
			problem.Goals = append(problem.Goals, gem.Goal{Count: weight})
			outside := gem.Outside(&s.explicit, theta, inside, root)
			for parameter, count := range gem.ExpectedCounts(&s.explicit, theta, inside, outside, root) {
				want[parameter] += weight * count
			}
			d := gem.Best(&s.explicit, theta, root)
			bestLog += weight * d.Value.Log()
			for _, parameter := range d.Parameters(&s.explicit) {
				best[parameter] += weight
			}
		}
		learner := gem.NewLearner(problem, 2)
		if counts := learner.Counts(theta, problem.Weights()); !slices.EqualFunc(counts, want, near) {
			t.Errorf("counts: %v, want %v", counts, want)
		}
		for i, p := range learner.Evaluate(theta, problem.Weights()).Probabilities {
			if !nearLog(p, inside[s.firsts[roots[i]]]) {
				t.Errorf("goal %d: %v, want %v", i, p, inside[s.firsts[roots[i]]])
			}
		}
		r, err := learner.Learn(gem.Options{Method: gem.Method{Viterbi: true}, MaxIterations: 1})
		if err != nil || math.Abs(r.LogLikelihood-bestLog) > 1e-8 || !slices.Equal(r.Counts, best) {
			t.Errorf("best: %v, %v, %v; want %v, %v", err, r.LogLikelihood, r.Counts, bestLog, best)
		}
	})
}

func TestLargeWeightsInShortProductsNeedNoWideNumbers(t *testing.T) {
	possible, wide := 0, 0
	eachSample(t, func(t *testing.T, s *sample) {
		e := NewEvaluator(&s.catalog)
		e.Plan(&s.graph, s.roots[0], nil)
		e.Load(slices.Repeat([]float64{1e13}, parameters), 1)
		if e.Probability().IsZero() {
			return
		}
		possible++
		if e.isWide {
			wide++
		}
	})
	// A few of the samples have long products.
	if 10*wide >= possible {
		t.Errorf("%d of %d goals took wide numbers", wide, possible)
	}
}

func TestOneLargeBlockTakesItsMemoryOnce(t *testing.T) {
	p := &Plan{threads: 4, shares: slices.Repeat([][]*Block{{{cells: lanes}}}, 16)}
	p.shares[7] = []*Block{{cells: largeBlock}}
	var guard sync.Mutex
	large := map[*workspace]bool{}
	for range 50 {
		p.recycle(p.pass(sums, nil, func(w *workspace, _ *yield) {
			runtime.Gosched()
			guard.Lock()
			defer guard.Unlock()
			if cap(w.values) >= largeBlock {
				large[w] = true
			}
		}))
	}
	if len(large) != 1 {
		t.Errorf("%d workspaces have grown", len(large))
	}
}

// below returns the items that the explanations of an explicit node have, and the node.
func (s *sample) below(root int32) map[int32]bool {
	seen := map[int32]bool{root: true}
	for node := root; node >= 0; node-- {
		for path, end := s.explicit.Paths(node); path < end && seen[node]; path++ {
			for _, item := range s.explicit.Path(path) {
				seen[item] = true
			}
		}
	}
	return seen
}

func TestEvaluatorAgreesWithTheExplicitGraph(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		e := NewEvaluator(&s.catalog)
		for i, node := range s.roots {
			theta, root := s.theta(), s.firsts[node]
			inside := gem.Inside(&s.explicit, theta)
			e.Plan(&s.graph, node, nil)
			e.Load(theta, uint64(1+i))
			if p := e.Probability(); !nearLog(p, inside[root]) || e.Explained() != s.explained(root) {
				t.Errorf("probability: %v, want %v", p, inside[root])
			}
			for _, n := range []int{1, 4} {
				found := e.Best(n)
				if found == nil != !s.explained(root) {
					t.Fatalf("best: %v", found)
				} else if found == nil {
					continue
				}
				got := gem.NBest(&found.Graph, theta, int32(found.Graph.Nodes()-1), n)
				want := gem.NBest(&s.explicit, theta, root, n)
				if !slices.EqualFunc(got, want, func(a, b *gem.Derivation) bool { return nearLog(a.Value, b.Value) }) {
					t.Errorf("the %d best differ", n)
				}
			}
			if !s.explained(root) {
				continue
			}
			outside, needed, visited := gem.Outside(&s.explicit, theta, inside, root), s.below(root), map[int32]bool{}
			kept := func(node int32) bool { return node%2 == 0 }
			e.Plan(&s.graph, node, kept)
			e.Shares(func(entry Entry, share gem.Scaled) {
				own := s.firsts[entry.Node] + entry.Place
				visited[own] = true
				if !nearLog(share, inside[own].Mul(outside[own])) {
					t.Errorf("the share of %v is %v, want %v", entry, share, inside[own].Mul(outside[own]))
				}
			})
			for own, first := range s.firsts {
				for place := range int32(volume(s.sizes[own])) {
					if visited[first+place] != (needed[first+place] && kept(int32(own))) {
						t.Errorf("entry %d of node %d: visited is %v", place, own, visited[first+place])
					}
				}
			}
		}
	})
}

func TestDrawsFollowTheExpectedCounts(t *testing.T) {
	const draws = 400
	for seed := range uint64(40) {
		s := newSample(seed)
		theta, root := make([]float64, parameters), s.firsts[s.roots[0]]
		for i := range theta {
			theta[i] = math.Pow(s.Float64(), 3)
		}
		e := NewEvaluator(&s.catalog)
		e.Plan(&s.graph, s.roots[0], nil)
		if e.Load(theta, 1); e.Probability().IsZero() {
			continue
		}
		sums, squares := make([]float64, parameters), make([]float64, parameters)
		for range draws {
			counts := map[int32]float64{}
			for _, item := range e.Draw(s.Rand).Graph.Items {
				counts[^item]++
			}
			for i := range int32(parameters) {
				sums[i], squares[i] = sums[i]+counts[i], squares[i]+counts[i]*counts[i]
			}
		}
		inside := gem.Inside(&s.explicit, theta)
		want := gem.ExpectedCounts(&s.explicit, theta, inside, gem.Outside(&s.explicit, theta, inside, root), root)
		for i, sum := range sums {
			mean := sum / draws
			spread := math.Sqrt((squares[i]/draws - mean*mean) / draws)
			if math.Abs(mean-want[int32(i)]) > 5*spread+0.03 {
				t.Errorf("seed %d: parameter %d is drawn %v times, want %v", seed, i, mean, want[int32(i)])
			}
		}
	}
}
