package gem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func (g *Graph) addNode(paths ...[]int32) int32 {
	if g.NodeStart == nil {
		g.NodeStart, g.PathStart = []int32{0}, []int32{0}
	}
	for _, path := range paths {
		g.Items = append(g.Items, path...)
		g.PathStart = append(g.PathStart, int32(len(g.Items)))
	}
	g.NodeStart = append(g.NodeStart, int32(len(g.PathStart)-1))
	return int32(g.Nodes() - 1)
}

func near(got, want float64) bool {
	return got == want || math.Abs(got-want) <= 1e-9*math.Abs(want)+1e-200
}

// randomProblem has repeated items, common factors, empty paths, zeros, equal nodes, and goals that share nodes.
func randomProblem(r *rand.Rand, tiny bool) Problem {
	p := Problem{Graph: &Graph{}, Theta: make([]float64, 6)}
	for i := range p.Theta {
		if p.Theta[i] = r.Float64(); tiny && i%2 == 0 {
			p.Theta[i] *= 1e-170
		}
	}
	p.Theta[r.IntN(6)] *= float64(r.IntN(2))
	for n := range int32(25) {
		item := func() int32 {
			if n > 0 && r.IntN(3) == 0 {
				return r.Int32N(n)
			}
			return ^r.Int32N(6)
		}
		common, paths := []int32{item(), item()}[:r.IntN(3)], make([][]int32, 1+r.IntN(5))
		for i := range paths {
			paths[i] = append([]int32{item(), item(), item()}[:r.IntN(4)], common...)
		}
		if n > 0 && r.IntN(4) == 0 {
			paths = paths[:0]
			for path, end := p.Graph.Paths(r.Int32N(n)); path < end; path++ {
				paths = append(paths, p.Graph.Path(path))
			}
		}
		p.Graph.addNode(paths...)
	}
	for n, probability := range Inside(p.Graph, p.Theta) {
		if !probability.IsZero() && r.IntN(3) == 0 {
			p.Goals = append(p.Goals, Goal{Node: int32(n), Count: float64(1 + r.IntN(3))})
		}
	}
	return p
}

func expectWith(p Problem, size int, threads int) (expectation, *expecter) {
	got := *p.newExpectation(p.Weights())
	e := newExpecter(newPlan(p, size, threads), threads, false)
	e.expect(p.Theta, &got)
	return got, e
}

func TestPlanAgreesWithDirectWalkOnAnyNumberOfThreads(t *testing.T) {
	scaledRuns := 0
	for seed := range uint64(600) {
		p := randomProblem(rand.New(rand.NewPCG(seed, 1)), seed%2 == 0)
		inside, want := Inside(p.Graph, p.Theta), expectation{counts: make([]float64, len(p.Theta))}
		for _, goal := range p.Goals {
			want.logLikelihood += goal.Count * inside[goal.Node].Log()
			for parameter, n := range ExpectedCounts(p.Graph, p.Theta, inside, Outside(p.Graph, p.Theta, inside, goal.Node), goal.Node) {
				want.counts[parameter] += goal.Count * n
			}
		}
		got, e := expectWith(p, 10, 1)
		if math.Abs(got.logLikelihood-want.logLikelihood) > 1e-9*(1+math.Abs(want.logLikelihood)) ||
			!slices.EqualFunc(got.counts, want.counts, func(a, b float64) bool { return near(a, b) || math.Abs(a-b) < 1e-50 }) {
			t.Fatalf("seed %d: got %v and %v, want %v and %v", seed, got.logLikelihood, got.counts, want.logLikelihood, want.counts)
		}
		if threaded, _ := expectWith(p, 10, 4); threaded.logLikelihood != got.logLikelihood || !slices.Equal(threaded.counts, got.counts) {
			t.Fatalf("seed %d: the result depends on the number of threads", seed)
		}
		if e.scaled {
			scaledRuns++
		}
	}
	if scaledRuns < 50 || scaledRuns > 550 {
		t.Errorf("%d of 600 runs were scaled; both kinds should be tried", scaledRuns)
	}
}

// One branch is far below the smallest double before a long run of the other's bad luck lets it win.
func TestBranchThatUnderflowsIsNotLost(t *testing.T) {
	g := &Graph{}
	late, early := g.addNode(nil), g.addNode(nil)
	for i := range int32(2100) {
		late, early = g.addNode([]int32{late, ^min(i/1000, 1)}), g.addNode([]int32{early, ^(1 - min(i/1000, 1))})
	}
	p := Problem{Graph: g, Theta: []float64{0.01, 0.99}, Goals: []Goal{{Node: g.addNode([]int32{late}, []int32{early}), Count: 1}}}
	got, _ := expectWith(p, blockSize, 1)
	if want := 1000*math.Log(0.01) + 1100*math.Log(0.99); !near(got.logLikelihood, want) || !near(got.counts[0], 1000) {
		t.Errorf("got %v with counts %v, want %v", got.logLikelihood, got.counts, want)
	}
}

func TestRestartsKeepTheBestAndLikelihoodNeverFalls(t *testing.T) {
	// Three tosses of one of two coins.
	p := Problem{Graph: &Graph{}, Theta: make([]float64, 6), Delta: make([]float64, 6), Switches: []Switch{{Count: 2}, {First: 2, Count: 2}, {First: 4, Count: 2}}}
	for i, tosses := range [][]int32{{0, 0, 0}, {0, 0, 1}, {0, 1, 1}, {1, 1, 1}} {
		paths := [][]int32{{^0}, {^1}}
		for _, side := range tosses {
			paths[0], paths[1] = append(paths[0], ^(2+side)), append(paths[1], ^(4+side))
		}
		p.Goals = append(p.Goals, Goal{Node: p.Graph.addNode(paths...), Count: []float64{9, 2, 3, 7}[i]})
	}
	last := make([]float64, 5)
	result, err := NewLearner(p, 1).Learn(Options{Init: InitRandom, Epsilon: 1e-9, MaxIterations: 4, Restarts: 5, Progress: func(restart, iteration int, score float64) {
		if iteration > 0 && score < last[restart]-1e-12 {
			t.Errorf("the likelihood fell from %v to %v", last[restart], score)
		}
		last[restart] = score
	}})
	if err != nil || result.LogLikelihood != slices.Max(last) || slices.Min(last) == slices.Max(last) {
		t.Errorf("kept %v of %v: %v", result.LogLikelihood, last, err)
	}
}
