package gem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/internal/dist"
)

// mixture has so many distinct records of three-valued attributes, each from one of some classes.
func mixture(r *rand.Rand, classes, attributes int32, records int) Problem {
	p := Problem{Graph: &Graph{}, Switches: []Switch{{Count: classes}}}
	for i := range classes * attributes {
		p.Switches = append(p.Switches, Switch{First: classes + 3*i, Count: 3})
	}
	p.Theta = make([]float64, classes+3*classes*attributes)
	p.Theta, p.Delta = p.start(p.Theta, Options{Init: InitRandom, Seed: r.Uint64()}, 0), make([]float64, len(p.Theta))
	pick := func(s Switch) (i int32) {
		for left := r.Float64() - p.Theta[s.First]; left > 0 && i < s.Count-1; left -= p.Theta[s.First+i] {
			i++
		}
		return i
	}
	for range records {
		paths, class := make([][]int32, classes), pick(p.Switches[0])
		for attribute := range attributes {
			value := pick(p.Switches[1+class*attributes+attribute])
			for c := range classes {
				paths[c] = append(paths[c], ^(p.Switches[1+c*attributes+attribute].First + value))
			}
		}
		for c := range classes {
			paths[c] = append(paths[c], ^c)
		}
		p.Goals = append(p.Goals, Goal{Node: p.Graph.addNode(paths...), Count: 1})
	}
	return p
}

// hiddenChains has strings of three symbols from a random hidden Markov model.
func hiddenChains(r *rand.Rand, states int32, strings, length int) Problem {
	p := Problem{Graph: &Graph{}}
	for s := range states {
		p.Switches = append(p.Switches, Switch{First: s * (states + 3), Count: states}, Switch{First: s*(states+3) + states, Count: 3})
	}
	p.Theta, p.Delta = make([]float64, states*(states+3)), make([]float64, states*(states+3))
	for _, s := range p.Switches {
		for i := range s.Of(p.Theta) {
			s.Of(p.Theta)[i] = math.Pow(r.Float64(), 3)
		}
		Normalise(s.Of(p.Theta))
	}
	pick := func(s Switch) (i int32) {
		for left := r.Float64() - p.Theta[s.First]; left > 0 && i < s.Count-1; left -= p.Theta[s.First+i] {
			i++
		}
		return i
	}
	for range strings {
		symbols := make([]int32, length)
		for i, state := 0, int32(0); i < length; i, state = i+1, pick(p.Switches[2*state]) {
			symbols[i] = pick(p.Switches[2*state+1])
		}
		after := slices.Repeat([]int32{p.Graph.addNode(nil)}, int(states))
		for _, symbol := range slices.Backward(symbols) {
			now := make([]int32, states)
			for s := range states {
				var paths [][]int32
				for next, node := range after {
					paths = append(paths, []int32{^(p.Switches[2*s+1].First + symbol), ^(p.Switches[2*s].First + int32(next)), node})
				}
				now[s] = p.Graph.addNode(paths...)
			}
			after = now
		}
		p.Goals = append(p.Goals, Goal{Node: p.Graph.addNode([]int32{after[0]}), Count: 1})
	}
	return p
}

func smallProblem(seed uint64) (Problem, *rand.Rand) {
	r := rand.New(rand.NewPCG(seed, 2))
	if seed%2 == 0 {
		return mixture(r, 3, 3, 6), r
	}
	return hiddenChains(r, 4, 6, 5), r
}

func TestViterbiPassAgreesWithDirectWalk(t *testing.T) {
	for seed := range uint64(200) {
		p, r := smallProblem(seed)
		if seed > 20 {
			p = randomProblem(r, seed%2 == 0)
		}
		got, want := p.newExpectation(p.Weights()), 0.0
		newExpecter(newPlan(p, 40, 2), 2, true).expect(p.Theta, got)
		for _, goal := range p.Goals {
			want += goal.Count * Best(p.Graph, p.Theta, goal.Node).Value.Log()
		}
		// Ties may be broken otherwise, but the counts must be those of explanations that are as good.
		counted := 0.0
		for i, n := range got.counts {
			if n > 0 {
				counted += n * math.Log(p.Theta[i])
			}
		}
		if math.Abs(got.logLikelihood-want)+math.Abs(counted-want) > 1e-9*(1-want) {
			t.Fatalf("seed %d: got %v and %v, want %v", seed, got.logLikelihood, counted, want)
		}
	}
}

func checkGradient(t *testing.T, name string, at []float64, f func([]float64) (float64, []float64)) {
	t.Helper()
	_, gradient := f(at)
	for i, slope := range gradient {
		up, down := slices.Clone(at), slices.Clone(at)
		up[i], down[i] = at[i]+1e-6, at[i]-1e-6
		high, _ := f(up)
		low, _ := f(down)
		if want := (high - low) / 2e-6; math.Abs(slope-want) > 1e-5*(1+math.Abs(want)+math.Abs(high)/100) {
			t.Fatalf("%s: slope %d is %v, want %v", name, i, slope, want)
		}
	}
}

func TestGradientsAgreeWithFiniteDifferences(t *testing.T) {
	for seed := range uint64(6) {
		p, r := smallProblem(seed)
		at := make([]float64, len(p.Theta))
		for i := range at {
			at[i] = r.NormFloat64()
		}
		for _, loss := range []string{"hinge", "square", "exp", "log"} {
			learner := NewLearner(p, 1)
			checkGradient(t, loss, at, func(weights []float64) (float64, []float64) {
				value, gradient, err := learner.rankLoss(&RankOptions{Loss: loss, Margin: 0.5, Decay: 0.1}, [][]int{{0, 1, 2}, {3, 1}, {5, 4}}, weights)
				if err != nil {
					t.Fatal(err)
				}
				return value, gradient
			})
		}
		for i := range p.Goals {
			p.Goals[i].Count = float64(i) - 2.5
		}
		p.Delta[1] = 0.5
		// Weights this large need the scaled passes.
		for i := 0; i < len(at) && seed >= 4; i++ {
			at[i] += 150
		}
		f := NewLearner(p, 1).newField(0.001)
		checkGradient(t, "CRF", at, func(weights []float64) (float64, []float64) { return f.evaluate(weights), slices.Clone(f.gradient) })
	}
}

// labelledCoin is a CRF of one weight for each label, which were seen 30,000 and 10,000 times.
func labelledCoin() *Learner {
	graph := &Graph{NodeStart: []int32{0, 1, 2, 4}, PathStart: []int32{0, 1, 2, 3, 4}, Items: []int32{^0, ^1, 0, 1}}
	goals := []Goal{{Node: 0, Count: 3e4}, {Node: 1, Count: 1e4}, {Node: 2, Count: -4e4}}
	return NewLearner(Problem{Graph: graph, Goals: goals, Switches: []Switch{{Count: 2}},
		Theta: make([]float64, 2), Delta: make([]float64, 2)}, 1)
}

func TestBacktrackingTriesNoHopelessStep(t *testing.T) {
	f, largest := labelledCoin().newField(0), 0.0
	f.compute = func(weights []float64) float64 {
		largest = max(largest, slices.Max(weights))
		return f.lossAt(weights)
	}
	r := Result{Theta: make([]float64, 2)}
	f.descend(&r, Options{Epsilon: 1e-9}, CRFOptions{Descent: "backtrack", Rate: 1, Shrink: 0.5, Enough: 0.5})
	// The first gradient is 10,000 long. No step that can pass is longer than the root of twice the loss, which is 236.
	if odds := math.Exp(r.Theta[0] - r.Theta[1]); math.Abs(odds-3) > 1e-4 || largest > 236 {
		t.Errorf("the odds are %v, after a weight of %v was tried", odds, largest)
	}
}

func TestLBFGSReportsItsUpdates(t *testing.T) {
	var updates []int
	o := Options{Epsilon: 1e-9, Progress: func(_, update int, _ float64) { updates = append(updates, update) }}
	r, err := labelledCoin().LearnCRF(o, CRFOptions{})
	if err != nil || len(updates) < 2 || updates[0] != 1 || updates[len(updates)-1] > r.Iterations {
		t.Errorf("%v: reported %v of %d updates", err, updates, r.Iterations)
	}
}

func TestNoMethodLowersItsScore(t *testing.T) {
	for seed := range uint64(10) {
		p, _ := smallProblem(seed)
		for i := range p.Delta {
			p.Delta[i] = float64(seed%3) / 4
		}
		for _, method := range []Method{{}, {Accelerated: true}, {Viterbi: true}, {Variational: true}, {Variational: true, Viterbi: true},
			{Annealing: 0.6, Cooling: 1}, {Variational: true, Annealing: 0.6, Cooling: 1}} {
			last := math.Inf(-1)
			_, err := NewLearner(p, 1).Learn(Options{Method: method, Init: InitRandom, Seed: seed, Epsilon: -1, MaxIterations: 30, Progress: func(_, _ int, score float64) {
				if !(score >= last-1e-9) {
					t.Errorf("seed %d, %+v: the score fell from %v to %v", seed, method, last, score)
				}
				last = score
			}})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
}

// enumerated is the marginal likelihood of a problem whose goals have only parameters in their paths.
func enumerated(p Problem, goal int, counts []float64) (total float64) {
	if goal == len(p.Goals) {
		logP := 0.0
		for _, s := range p.Switches {
			alphas := s.Of(p.Alphas())
			logP += dist.LogGamma(Sum(alphas)) - dist.LogGamma(Sum(alphas)+Sum(s.Of(counts)))
			for i, alpha := range alphas {
				logP += dist.LogGamma(alpha+s.Of(counts)[i]) - dist.LogGamma(alpha)
			}
		}
		return math.Exp(logP)
	}
	for path, end := p.Graph.Paths(p.Goals[goal].Node); path < end; path++ {
		more := slices.Clone(counts)
		for _, item := range p.Graph.Path(path) {
			more[^item]++
		}
		total += enumerated(p, goal+1, more)
	}
	return total
}

func TestChainAgreesWithExactMarginals(t *testing.T) {
	for seed := range uint64(4) {
		p := mixture(rand.New(rand.NewPCG(seed, 3)), 2, 2, 6)
		p.Delta[0], p.Delta[2] = 1, -0.5
		whole, none := p, make([]float64, len(p.Theta))
		p.Goals = p.Goals[:5]
		want := math.Log(enumerated(p, 0, none))
		if exact, err := p.ExactMarginal(1<<30, func() bool { return false }); err != nil || !near(exact, want) {
			t.Errorf("seed %d: the exact marginal is %v, want %v: %v", seed, exact, want, err)
		}
		chain, err := NewLearner(p, 1).Sample(Options{Seed: seed, NoisyPrior: true, StdRatio: 0.2, Epsilon: 1e-6}, ChainOptions{End: 40000, BurnIn: 500, Skip: 2})
		if err != nil || math.Abs(chain.Marginal-want) > 0.05 || chain.Start.Score > want {
			t.Fatalf("seed %d: got %+v, want %v: %v", seed, chain.Marginal, want, err)
		}
		var candidates [][]int32
		for _, d := range NBest(p.Graph, p.Theta, whole.Goals[5].Node, 2) {
			candidates = append(candidates, d.Parameters(p.Graph))
		}
		parts := chain.Predict(NewUrn(p.Switches, p.Alphas()), candidates)
		if got, want := parts[0].Add(parts[1]).Float(), enumerated(whole, 0, none)/math.Exp(want); math.Abs(got/want-1) > 0.02 {
			t.Errorf("seed %d: a new goal has probability %v, want %v", seed, got, want)
		}
	}
}

// shareOfPasses is the median over seeds of the passes that accelerated EM needs to reach plain EM's final
// likelihood, as a share of plain EM's. A run that never does counts as infinite.
func shareOfPasses(t testing.TB, seeds uint64, problem func(*rand.Rand) Problem) float64 {
	var shares []float64
	for seed := range seeds {
		learner, o := NewLearner(problem(rand.New(rand.NewPCG(seed, 4))), 1), Options{Init: InitRandom, Seed: seed, Epsilon: 1e-4}
		plain, err := learner.Learn(o)
		share := math.Inf(1)
		o.Accelerated, o.Progress = true, func(_, iteration int, score float64) {
			if score >= plain.Score {
				share = min(share, float64(iteration+1)/float64(plain.Iterations+1))
			}
		}
		if _, also := learner.Learn(o); err != nil || also != nil {
			t.Fatal(err, also)
		}
		shares = append(shares, share)
	}
	slices.Sort(shares)
	t.Logf("%.2f", shares)
	return shares[len(shares)/2]
}

var slowProblems = map[string]func(*rand.Rand) Problem{
	"mixture": func(r *rand.Rand) Problem { return mixture(r, 4, 6, 1000) },
	"hmm":     func(r *rand.Rand) Problem { return hiddenChains(r, 4, 40, 30) },
}

func TestAccelerationNeedsAThirdOfThePasses(t *testing.T) {
	for name, problem := range slowProblems {
		if share := shareOfPasses(t, 11, problem); share > 1.0/3 {
			t.Errorf("%s: the median share is %v", name, share)
		}
	}
}

// Smaller blocks add in another order, as ranks do.
func TestAccelerationDoesNotMagnifyRounding(t *testing.T) {
	for name, problem := range slowProblems {
		for seed := range uint64(6) {
			p, o := problem(rand.New(rand.NewPCG(seed, 4))), Options{Method: Method{Accelerated: true}, Init: InitRandom, Seed: seed, Epsilon: 1e-4}
			one, err := NewLearner(p, 1).Learn(o)
			pl := newPlan(p, blockSize/64, 1)
			other, also := (&Learner{Problem: p, all: newExpecter(pl, 1, false), Team: Alone{}}).Learn(o)
			if apart := floats.Distance(one.Theta, other.Theta, math.Inf(1)); err != nil || also != nil || apart > 1e-9 {
				t.Errorf("%s, seed %d: the results are %v apart: %v, %v", name, seed, apart, err, also)
			}
		}
	}
}

func BenchmarkAcceleration(b *testing.B) {
	for name, problem := range slowProblems {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(shareOfPasses(b, 41, problem), "share-of-passes")
			}
		})
	}
}

func coin(heads, tails float64) *Learner {
	p := Problem{Graph: &Graph{}, Theta: []float64{0.5, 0.5}, Delta: make([]float64, 2), Switches: []Switch{{Count: 2}}}
	p.Goals = []Goal{{Node: p.Graph.addNode([]int32{^0}), Count: heads}, {Node: p.Graph.addNode([]int32{^1}), Count: tails}}
	return NewLearner(p, 1)
}

func TestResamplingACoin(t *testing.T) {
	found, err := coin(300, 700).Bootstrap(Options{}, []float64{0.3, 0.7}, 2000, 0.95)
	if half := 1.96 * math.Sqrt(0.3*0.7/1000); err != nil || math.Abs(found.Low[0]-0.3+half)+math.Abs(found.High[0]-0.3-half) > 0.005 {
		t.Errorf("got %v, want 0.3 and %v to each side: %v", found, half, err)
	}
	folds, err := coin(3, 7).CrossValidate(Options{}, 10)
	total := 0.0
	for _, fold := range folds {
		total += fold.LogLikelihood
	}
	if want := 3*math.Log(2.0/9) + 7*math.Log(6.0/9); err != nil || !near(total, want) {
		t.Errorf("leaving one out gives %v, want %v: %v", total, want, err)
	}
}
