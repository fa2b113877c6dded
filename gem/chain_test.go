package gem

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// chain is an HMM with its data. Its parameters are the start, then each state's moves, then each state's emissions.
type chain struct {
	states, symbols int
	theta           []float64
	strings         [][]int32
}

func newChain(states, symbols, strings, length int) *chain {
	r := rand.New(rand.NewPCG(3, 4))
	c := &chain{states: states, symbols: symbols, theta: make([]float64, states*(1+states+symbols))}
	RandomDistribution(c.theta[:states], r)
	for s := range states {
		RandomDistribution(c.theta[c.move(s, 0):][:states], r)
		RandomDistribution(c.theta[c.emit(s, 0):][:symbols], r)
	}
	for range strings {
		text := make([]int32, length)
		for i := range text {
			text[i] = r.Int32N(int32(symbols))
		}
		c.strings = append(c.strings, text)
	}
	return c
}

func (c *chain) move(from, to int) int32 { return int32(c.states*(1+from) + to) }
func (c *chain) emit(state int, symbol int32) int32 {
	return int32(c.states*(1+c.states)+state*c.symbols) + symbol
}

// problem has a node for each state and place. A clause either emits and then moves, or moves and then emits.
func (c *chain) problem(emitFirst bool) Problem {
	p := Problem{Graph: &Graph{}, Theta: c.theta}
	for _, text := range c.strings {
		var next []int32
		for at := len(text) - 1; at >= 0; at-- {
			nodes := make([]int32, c.states)
			for s := range nodes {
				paths := make([][]int32, len(next))
				for to, child := range next {
					if paths[to] = []int32{^c.emit(s, text[at]), ^c.move(s, to), child}; !emitFirst {
						paths[to] = []int32{^c.move(s, to), ^c.emit(to, text[at+1]), child}
					}
				}
				if next == nil && emitFirst {
					paths = [][]int32{{^c.emit(s, text[at])}}
				} else if next == nil {
					paths = [][]int32{nil}
				}
				nodes[s] = p.Graph.addNode(paths...)
			}
			next = nodes
		}
		var paths [][]int32
		for s, child := range next {
			if paths = append(paths, []int32{^int32(s), child}); !emitFirst {
				paths[s] = append(paths[s], ^c.emit(s, text[0]))
			}
		}
		p.Goals = append(p.Goals, Goal{Node: p.Graph.addNode(paths...), Count: 1})
	}
	return p
}

// baumWelch is the E step written for this model alone, with Rabiner's scaling. It is the benchmark's baseline.
type baumWelch struct {
	*chain
	emissions, alpha, scales, counts []float64
}

func newBaumWelch(c *chain) *baumWelch {
	length := len(c.strings[0])
	return &baumWelch{c, make([]float64, c.states*c.symbols), make([]float64, length*c.states), make([]float64, length), make([]float64, len(c.theta))}
}

func (b *baumWelch) expect() (logLikelihood float64) {
	n := b.states
	moves, flows := b.theta[n:][:n*n], b.counts[n:][:n*n]
	for s := range n {
		for symbol := range int32(b.symbols) {
			b.emissions[int(symbol)*n+s] = b.theta[b.emit(s, symbol)]
		}
	}
	clear(b.counts)
	beta, weighted := make([]float64, n), make([]float64, n)
	for _, text := range b.strings {
		product := 1.0
		for at, symbol := range text {
			now, emissions, total := b.alpha[at*n:][:n], b.emissions[int(symbol)*n:][:n], 0.0
			for to := range now {
				sum := b.theta[to]
				if at > 0 {
					sum = 0
					for from, alpha := range b.alpha[(at-1)*n:][:n] {
						sum += alpha * moves[from*n+to]
					}
				}
				now[to] = sum * emissions[to]
				total += now[to]
			}
			b.scales[at] = 1 / total
			for to := range now {
				now[to] *= b.scales[at]
			}
			if product *= total; product < 1e-200 {
				logLikelihood, product = logLikelihood+math.Log(product), 1
			}
		}
		logLikelihood += math.Log(product)
		for s := range beta {
			beta[s] = 1
		}
		for at, symbol := range slices.Backward(text) {
			emissions := b.emissions[int(symbol)*n:][:n]
			for s, alpha := range b.alpha[at*n:][:n] {
				b.counts[b.emit(s, symbol)] += alpha * beta[s]
				if weighted[s] = emissions[s] * beta[s] * b.scales[at]; at == 0 {
					b.counts[s] += alpha * beta[s]
				}
			}
			for from := 0; from < n && at > 0; from++ {
				alpha, row, flow, sum := b.alpha[(at-1)*n+from], moves[from*n:][:n], flows[from*n:][:n], 0.0
				for to, w := range weighted {
					sum += row[to] * w
					flow[to] += alpha * w
				}
				beta[from] = sum
			}
		}
	}
	for i := range flows {
		flows[i] *= moves[i]
	}
	return logLikelihood
}

func eachKernel(t *testing.T, test func(t *testing.T)) {
	defer func(chosen vectorKernels) { kernels = chosen }(kernels)
	for _, kernels = range availableKernels() {
		t.Run(kernels.name, test)
	}
}

func TestPlansOfChainsAgreeWithBaumWelch(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		for seed := range uint64(24) {
			r := rand.New(rand.NewPCG(seed, 5))
			c := newChain(2+r.IntN(19), 2+r.IntN(30), 1+r.IntN(4), []int{12, 700}[seed%2])
			// A weight of 0, or one far below the others, takes matrices off their quick path.
			c.theta[c.move(0, 1)] *= []float64{1, 1, 0, 1e-90}[r.IntN(4)]
			baseline := newBaumWelch(c)
			want := baseline.expect()
			got, e := expectWith(c.problem(r.IntN(2) == 0), 2000, 2)
			if !near(got.logLikelihood, want) || !slices.EqualFunc(got.counts, baseline.counts, near) {
				t.Fatalf("seed %d: got %v and %v, want %v and %v", seed, got.logLikelihood, got.counts, want, baseline.counts)
			}
			if dense := len(e.blocks[0].products) > 0; dense != (c.states >= leastColumns) {
				t.Errorf("seed %d: with %d states, the use of matrices is %v", seed, c.states, dense)
			}
		}
	})
}

func TestVectorKernelsAgreeWithPortableOnes(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		for seed := range uint64(200) {
			r := rand.New(rand.NewPCG(seed, 6))
			height, count := lanes*(1+r.IntN(12)), 1+r.IntN(20)
			// Each array has a last number that must stay as it is.
			got, places := [3][]float64{make([]float64, height+1), make([]float64, height*count+1), make([]float64, 30)}, make([]int32, count)
			var want [3][]float64
			for i := range got {
				RandomDistribution(got[i], r)
				want[i] = slices.Clone(got[i])
			}
			for i := range places {
				places[i] = r.Int32N(30)
			}
			for k, data := range map[*vectorKernels][3][]float64{&kernels: got, &portableKernels: want} {
				k.spread(&data[0][0], &data[1][0], height, &data[2][0], &places[0], count)
				k.combine(&data[0][0], &data[1][0], height, &data[2][0], &places[0], count)
			}
			for i := range got {
				if !slices.EqualFunc(got[i], want[i], func(a, b float64) bool { return math.Abs(a-b) <= 1e-14*b }) {
					t.Fatalf("seed %d: got %v, want %v", seed, got[i], want[i])
				}
			}
		}
	})
}

// BenchmarkUpdate times one E step on one core, beside Baum-Welch, and the planning before it.
func BenchmarkUpdate(b *testing.B) {
	for _, model := range []struct {
		name      string
		chain     *chain
		emitFirst bool
	}{{"hmm", newChain(10, 20, 400, 60), true}, {"genome", newChain(2, 4, 1, 1400000), false}} {
		p := model.chain.problem(model.emitFirst)
		b.Run(model.name+"/baum_welch", func(b *testing.B) {
			for baseline := newBaumWelch(model.chain); b.Loop(); {
				baseline.expect()
			}
		})
		b.Run(model.name+"/planning", func(b *testing.B) {
			for b.Loop() {
				newPlan(p, blockSize, 1)
			}
		})
		chosen := kernels
		for _, kernels = range availableKernels() {
			b.Run(model.name+"/"+kernels.name, func(b *testing.B) {
				for step, e := expectWith(p, blockSize, 1); b.Loop(); {
					e.expect(p.Theta, &step)
				}
			})
		}
		kernels = chosen
	}
}
