package library

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/term"
)

// A generated program has predicates pN(In, Out) over 0..2. Each draws from its switch for In, and goes on
// with the body for that outcome: a sequence of calls of lower predicates, each on the result of the last.
type program struct {
	probs  [][3][]float64 // by predicate and input
	bodies [][][]int      // by predicate and outcome
}

func generate(r *rand.Rand) (p program) {
	for level := range 4 {
		outcomes := 2 + r.IntN(2)
		var probs [3][]float64
		for in := range probs {
			left := 1.0
			for range outcomes - 1 {
				probs[in] = append(probs[in], left*(0.1+0.8*r.Float64()))
				left -= probs[in][len(probs[in])-1]
			}
			probs[in] = append(probs[in], left)
		}
		bodies := make([][]int, outcomes)
		for i := 0; i < outcomes && level > 0; i++ {
			bodies[i] = []int{r.IntN(level), r.IntN(level)}[:r.IntN(3)]
		}
		p.probs, p.bodies = append(p.probs, probs), append(p.bodies, bodies)
	}
	return p
}

func (p program) text(r *rand.Rand) string {
	var text strings.Builder
	if r.IntN(2) == 0 {
		text.WriteString(":- p_not_table p0/2.\n")
	}
	for level, bodies := range p.bodies {
		for in, probs := range p.probs[level] {
			fmt.Fprintf(&text, "values(s(%d,%d), [0-%d], %s).\n", level, in, len(probs)-1, strings.ReplaceAll(fmt.Sprint(probs), " ", ","))
		}
		var branches []string
		for outcome, calls := range bodies {
			branch := fmt.Sprintf("V = %d, X0 is (In+V) mod 3", outcome)
			for i, callee := range calls {
				if branch += fmt.Sprintf(", p%d(X%d, X%d)", callee, i, i+1); i == len(calls)-1 && r.IntN(2) == 0 {
					// Unifying first makes the last call ground, so that two calls find one answer.
					branch = fmt.Sprintf("Out = X%d, %s", i+1, branch)
				}
			}
			branches = append(branches, fmt.Sprintf("%s, Out = X%d", branch, len(calls)))
		}
		fmt.Fprintf(&text, "p%d(In, Out) :- msw(s(%d,In), V), ( %s ).\n", level, level, strings.Join(branches, " ; "))
	}
	return text.String()
}

// run is one way in which sampling can go: its result, its probability, and its draws and subgoals.
type run struct {
	out    int
	p      float64
	events []string
}

func (p program) runs(level, in int) (runs []run) {
	for outcome, calls := range p.bodies[level] {
		partial := []run{{(in + outcome) % 3, p.probs[level][in][outcome], []string{fmt.Sprintf("s(%d,%d)=%d", level, in, outcome)}}}
		for _, callee := range calls {
			var longer []run
			for _, before := range partial {
				for _, next := range p.runs(callee, before.out) {
					subgoal := fmt.Sprintf("p%d(%d,%d)", callee, before.out, next.out)
					longer = append(longer, run{next.out, before.p * next.p, slices.Concat(before.events, next.events, []string{subgoal})})
				}
			}
			partial = longer
		}
		runs = append(runs, partial...)
	}
	return runs
}

func TestInferenceAgreesWithExhaustiveEnumeration(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 7))
			p := generate(r)
			s, all := start(t, p.text(r), io.Discard), p.runs(3, 0)
			out := all[r.IntN(len(all))].out
			total, weights, ranked := 0.0, map[string]float64{}, []float64(nil)
			for _, run := range all {
				if run.out == out {
					total, ranked = total+run.p, append(ranked, run.p)
					for _, event := range run.events {
						weights[event] += run.p
					}
				}
			}
			slices.Sort(ranked)
			slices.Reverse(ranked)
			check := func(goal string, want float64) {
				t.Helper()
				goal = fmt.Sprintf("G = p3(0,%d), %s", out, goal)
				got := 0.0
				if answer := solve(t, s, goal); answer != 0 {
					got = answer.Float()
				}
				if math.Abs(got-want) > 1e-10*want {
					t.Errorf("%s gives %v, want %v", goal, got, want)
				}
			}
			check("prob(G, Out)", total)
			check("prob(p3(0,_), Out)", 1)
			check("viterbi(G, Out)", ranked[0])
			check("viterbif(G, _, E), viterbi_switches(E, Ms), findall(L, (member(M, Ms), log_prob(M, L)), Ls), sum_list(Ls, S), Out is exp(S)", ranked[0])
			for rank, want := range ranked[:min(6, len(ranked))] {
				check(fmt.Sprintf("n_viterbi(6, G, Ps), nth0(%d, Ps, Out)", rank), want)
			}
			for i := range 18 {
				subgoal := fmt.Sprintf("p%d(%d,%d)", 1+i/9, i/3%3, i%3)
				check("hindsight(G, "+subgoal+", [[_, Out]])", weights[subgoal])
				check("chindsight(G, "+subgoal+", [[_, Out]])", weights[subgoal]/total)
			}
			solve(t, s, fmt.Sprintf("set_prism_flag(init, none), set_prism_flag(max_iterate, 1), learn([count(p3(0,%d), 2)])", out))
			for i := range 36 {
				name, outcome := fmt.Sprintf("s(%d,%d)", i/9, i/3%3), i%3
				check(fmt.Sprintf("get_sw(%s, _, _, _, Counts), nth0(%d, Counts, Out)", name, outcome), 2*weights[fmt.Sprintf("%s=%d", name, outcome)]/total)
			}
		})
	}
}

// Random grammars are left- and mutually recursive. Their chart, filled by span length, needs no fixpoint.
func TestTablingAgreesWithChartParsing(t *testing.T) {
	const symbols = 3
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 8))
			model := "d(A,L,R) :- msw(A,Rule), ( Rule = w(W), L = [W|R] ; Rule = f(B,C), d(B,L,M), d(C,M,R) ).\n"
			var forks [symbols][]int
			for a := range symbols {
				forks[a] = r.Perm(symbols * symbols)[:2]
				model += fmt.Sprintf("values(%d, [f(%d,%d), w(%d), f(%d,%d)], [0.2,0.5,0.3]).\n",
					a, forks[a][0]/symbols, forks[a][0]%symbols, a%2, forks[a][1]/symbols, forks[a][1]%symbols)
			}
			words := make([]int, 1+r.IntN(8))
			var chart [9][9][symbols]float64
			for i := range words {
				words[i] = r.IntN(2)
				for a := words[i]; a < symbols; a += 2 {
					chart[i][i+1][a] = 0.5
				}
			}
			for size := 2; size <= len(words); size++ {
				for i := 0; i+size <= len(words); i++ {
					for k := i + 1; k < i+size; k++ {
						for rule := range 2 * symbols {
							fork := forks[rule/2][rule%2]
							chart[i][i+size][rule/2] += []float64{0.2, 0.3}[rule%2] * chart[i][k][fork/symbols] * chart[k][i+size][fork%symbols]
						}
					}
				}
			}
			got := solve(t, start(t, model, io.Discard), "prob(d(0,"+strings.ReplaceAll(fmt.Sprint(words), " ", ",")+",[]), Out)")
			if want := chart[0][len(words)][0]; (got == 0) != (want == 0) || got != 0 && math.Abs(got.Float()-want) > 1e-10*want {
				t.Errorf("%v should have probability %v in\n%s", words, want, model)
			}
		})
	}
}

func TestSamplingAgreesWithEnumeration(t *testing.T) {
	const trials = 20000
	r := rand.New(rand.NewPCG(3, 9))
	p, want := generate(r), 0.0
	for _, run := range p.runs(3, 0) {
		if run.out == 1 {
			want += run.p
		}
	}
	got := solve(t, start(t, p.text(r), io.Discard), fmt.Sprintf("set_seed(5), get_samples_c(%d, p3(0,X), X == 1, _, [Out,_])", trials))
	if share := float64(got.Int()) / trials; got.Tag() != term.TagInt || math.Abs(share-want) > 5*math.Sqrt(want*(1-want)/trials) {
		t.Errorf("the frequency is %v, want about %v", share, want)
	}
}
