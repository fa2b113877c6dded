package gem

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestLeastRoots(t *testing.T) {
	for _, c := range []struct {
		// x = theta[0] + theta[1] x^power
		theta []float64
		power int
		want  float64
	}{
		{[]float64{0.3, 0.7}, 3, (math.Sqrt(1+12.0/7) - 1) / 2}, {[]float64{0.5, 0.5}, 2, 1}, {[]float64{2.0 / 3, 1.0 / 3}, 3, 1},
		{[]float64{0.499, 0.501}, 2, 0.499 / 0.501}, {[]float64{0.49999, 0.50001}, 2, 0.49999 / 0.50001}, {[]float64{0.6, 0.4}, 2, 1},
		{[]float64{1e-9, 1 - 1e-9}, 1, 1e-9 / (1 - (1 - 1e-9))}, {[]float64{0, 1}, 1, 0}, {[]float64{0.5, 1}, 1, math.Inf(1)}, {[]float64{0.6, 0.6}, 2, math.Inf(1)},
	} {
		g := &Graph{Cyclic: true}
		g.addNode([]int32{^0}, append(make([]int32, c.power), ^1))
		if got := Inside(g, c.theta)[0].Float(); got != c.want && !(math.Abs(got-c.want) < 1e-9 || c.power == 1 && math.Abs(got-c.want) < 1e-7) {
			t.Errorf("%v: got %v", c, got)
		}
	}
}

func TestCyclicGraphsAgreeWithIterationAndFiniteDifferences(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 5))
		p := Problem{Graph: &Graph{Cyclic: true}, Theta: []float64{0.3 * r.Float64(), 0.3 * r.Float64(), 0.3, 0.3 * float64(r.IntN(2))}, Goals: []Goal{{Node: 11, Count: 2}}}
		for range 12 {
			path := func() []int32 { return []int32{^r.Int32N(4), r.Int32N(12), r.Int32N(12)}[:1+r.IntN(3)] }
			p.Graph.addNode(path(), path(), path())
		}
		sums, bests := make([]Scaled, 12), make([]Scaled, 12)
		for i := range 12 * 400 {
			var sum Scaled
			for path, end := p.Graph.Paths(int32(i % 12)); path < end; path++ {
				if sum = sum.Add(PathValue(p.Graph, p.Theta, sums, path)); PathValue(p.Graph, p.Theta, bests, path).Compare(bests[i%12]) > 0 {
					bests[i%12] = PathValue(p.Graph, p.Theta, bests, path)
				}
			}
			sums[i%12] = sum
		}
		best, _ := Viterbi(p.Graph, p.Theta)
		for n, got := range Inside(p.Graph, p.Theta) {
			if !near(got.Float(), sums[n].Float()) || !near(best[n].Float(), bests[n].Float()) {
				t.Fatalf("seed %d: node %d has %v and %v, want %v and %v", seed, n, got, best[n], sums[n], bests[n])
			}
		}
		if sums[11].IsZero() {
			continue
		}
		if top := NBest(p.Graph, p.Theta, 11, 3); !near(top[0].Value.Float(), bests[11].Float()) {
			t.Fatalf("seed %d: the best of three is %v, want %v", seed, top[0].Value, bests[11])
		}
		checkGradient(t, "counts", make([]float64, 4), func(shifts []float64) (float64, []float64) {
			theta, e := make([]float64, 4), p.newExpectation(p.Weights())
			for i := range theta {
				theta[i] = p.Theta[i] * math.Exp(shifts[i])
			}
			NewLearner(p, 1).all.expect(theta, e)
			return e.logLikelihood, e.counts
		})
	}
}

// A dense matrix for any of these would take gigabytes.
func TestLargeSparseComponents(t *testing.T) {
	const n, side = 30000, 150
	r := rand.New(rand.NewPCG(1, 6))
	ruin, grid, web := &Graph{Cyclic: true}, &Graph{Cyclic: true}, &Graph{Cyclic: true}
	for i := range int32(n) {
		paths := [][]int32{{^0, i + 1}, {^1, i - 1}}
		if i == n-1 {
			paths[0] = paths[0][:1]
		}
		ruin.addNode(paths[:min(2, i+1)]...)
		web.addNode([]int32{^0}, []int32{^1, (i + 1) % n}, []int32{^1, r.Int32N(n)}, []int32{^1, r.Int32N(n)}, []int32{^1, r.Int32N(n)})
	}
	for i := range int32(side * side) {
		var paths [][]int32
		for _, to := range [][2]int32{{i/side - 1, i % side}, {i/side + 1, i % side}, {i / side, i%side - 1}, {i / side, i%side + 1}} {
			if to[0] < 0 {
				paths = append(paths, []int32{^0})
			} else if to[0] < side {
				paths = append(paths, []int32{^0, to[0]*side + min(max(to[1], 0), side-1)})
			}
		}
		grid.addNode(paths...)
	}
	for name, c := range map[string]struct{ got, want float64 }{
		"fair gambler":    {Inside(ruin, []float64{0.5, 0.5})[0].Float(), 1.0 / (n + 1)},
		"unlucky gambler": {Inside(ruin, []float64{0.25, 0.75})[0].Log(), math.Log(2) - (n+1)*math.Log(3)},
		"walk on a grid":  {Inside(grid, []float64{0.25})[side*side-1].Float(), 1.0 / (side + 1)},
		"random links":    {Inside(web, []float64{0.0005, 0.24975})[7].Float(), 0.5},
	} {
		if !near(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}
