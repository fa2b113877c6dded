package library

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/term"
)

// A step of a generated body has its text, and what it does to the values so far: each way in which it can
// succeed, with the probability of that. This follows sampling runs and knows nothing of the compiler.
type (
	values = [3]int
	ways   = map[values]float64
	step   struct {
		text string
		run  func(values) ways
	}
)

func mass(w ways) (total float64) {
	for _, p := range w {
		total += p
	}
	return total
}

func sequence(steps ...step) step {
	var texts []string
	for _, s := range steps {
		texts = append(texts, s.text)
	}
	return step{"(" + strings.Join(texts, ", ") + ")", func(start values) ways {
		now := ways{start: 1}
		for _, s := range steps {
			next := ways{}
			for v, p := range now {
				for after, q := range s.run(v) {
					next[after] += p * q
				}
			}
			now = next
		}
		return now
	}}
}

func test(text string, holds func(values) bool) step {
	return step{text, func(v values) ways {
		if holds(v) {
			return ways{v: 1}
		}
		return nil
	}}
}

func negated(s step) step {
	return step{"not(" + s.text + ")", func(v values) ways { return ways{v: 1 - mass(s.run(v))} }}
}

// negationProgram has predicates pN(In, Out) over 0..2, with exclusive explanations. A body's values are
// In, the outcome V of its draw, and the result of its last call.
type negationProgram struct {
	r       *rand.Rand
	text    strings.Builder
	callees []func(in int) map[int]float64
	fresh   int
}

func (g *negationProgram) variable() string {
	g.fresh++
	return fmt.Sprint("X", g.fresh)
}

// call passes one of the values to a predicate. Its result becomes the third value.
func (g *negationProgram) call(names *[3]string) step {
	callee, from, input := g.r.IntN(len(g.callees)), g.r.IntN(3), *names
	names[2] = g.variable()
	return step{fmt.Sprintf("p%d(%s, %s)", callee, input[from], names[2]), func(v values) ways {
		w := ways{}
		for out, p := range g.callees[callee](v[from]) {
			w[values{v[0], v[1], out}] = p
		}
		return w
	}}
}

func (g *negationProgram) test(names [3]string) step {
	i, j, n := g.r.IntN(3), g.r.IntN(3), g.r.IntN(3)
	a, b := names[i], names[j]
	return []step{
		test(fmt.Sprintf(`%s \== %d`, a, n), func(v values) bool { return v[i] != n }),
		test(fmt.Sprintf(`%s =< %s`, a, b), func(v values) bool { return v[i] <= v[j] }),
		test(fmt.Sprintf(`f(%s,_) \= f(%d,%s)`, a, n, b), func(v values) bool { return v[i] != n }),
		test(fmt.Sprintf(`small(%s)`, a), func(v values) bool { return v[i] < 2 }),
		test(fmt.Sprintf(`\+ member(%s, [%d])`, a, n), func(v values) bool { return v[i] != n }),
		test(fmt.Sprintf(`[%s|_] = [%s,z]`, a, b), func(v values) bool { return v[i] == v[j] }),
	}[g.r.IntN(6)]
}

func (g *negationProgram) step(names *[3]string, depth int) step {
	switch kind, inner := g.r.IntN(8), *names; {
	case len(g.callees) == 0 || kind == 0:
		return g.test(*names)
	case kind <= 2 || depth == 0:
		return g.call(names)
	case kind <= 4:
		return negated(sequence(g.step(&inner, depth-1), g.step(&inner, depth-1)))
	case kind == 5:
		inner[2] = g.variable()
		each := inner[2]
		first := g.step(&inner, depth-1)
		body := sequence(first, g.test(inner))
		return step{fmt.Sprintf("all([%s], (member(%[1]s, [0,2]) -> %s))", each, body.text), func(v values) ways {
			return ways{v: mass(body.run(values{v[0], v[1], 0})) * mass(body.run(values{v[0], v[1], 2}))}
		}}
	case kind == 6:
		condition, then, other := g.test(*names), g.step(&inner, depth-1), *names
		otherwise := g.step(&other, depth-1)
		return step{fmt.Sprintf("(%s -> %s ; %s)", condition.text, then.text, otherwise.text), func(v values) ways {
			if mass(condition.run(v)) > 0 {
				return ways{v: mass(then.run(v))}
			}
			return ways{v: mass(otherwise.run(v))}
		}}
	}
	before := names[2]
	names[2] = g.variable()
	return step{fmt.Sprintf("next(%s, %s)", before, names[2]), func(v values) ways { return ways{{v[0], v[1], (v[2] + 1) % 3}: 1} }}
}

func (g *negationProgram) addPredicate() {
	level, probs := len(g.callees), []float64{0.1 + 0.3*g.r.Float64(), 0.1 + 0.3*g.r.Float64(), 0}
	probs[2] = 1 - probs[0] - probs[1]
	fmt.Fprintf(&g.text, "values(s%d, [0,1,2], [%v,%v,%v]).\n", level, probs[0], probs[1], probs[2])
	cut := g.r.IntN(6)
	if cut < 3 {
		fmt.Fprintf(&g.text, "p%d(%d, Out) :- !, Out = 1.\n", level, cut)
	}
	var bodies []step
	var branches []string
	for outcome := range probs {
		names := [3]string{"In", "V", "V"}
		bodies = append(bodies, sequence(g.step(&names, 2), g.step(&names, 1)))
		branches = append(branches, fmt.Sprintf("V = %d, %s, Out = %s", outcome, bodies[outcome].text, names[2]))
	}
	fmt.Fprintf(&g.text, "p%d(In, Out) :- msw(s%[1]d, V), ( %s ).\n", level, strings.Join(branches, " ; "))
	results := [3]map[int]float64{{}, {}, {}}
	for in := range results {
		for outcome, body := range bodies {
			for v, p := range body.run(values{in, outcome, outcome}) {
				results[in][v[2]] += probs[outcome] * p
			}
		}
		if in == cut {
			results[in] = map[int]float64{1: 1}
		}
	}
	g.callees = append(g.callees, func(in int) map[int]float64 { return results[in] })
}

func newNegationProgram(seed uint64) (text string, success float64) {
	g := &negationProgram{r: rand.New(rand.NewPCG(seed, 11))}
	g.text.WriteString(`:- set_prolog_flag(singleton, off).
small(X) :- X >= 2, !, fail.
small(_).
next(X, Y) :- Y is (X+1) mod 3.
chance(Goal, P) :- prob(Goal, P), ! ; P = 0.0.
failure :- not(success).
again :- not(failure).
success :- seen(_).
seen(Out) :- msw(start, In), p3(In, Out).
values(start, [0,1,2]).
`)
	for range 4 {
		g.addPredicate()
	}
	for in := range 3 {
		for _, p := range g.callees[3](in) {
			success += p / 3
		}
	}
	return g.text.String(), success
}

func TestNegationAgreesWithEnumeratedRuns(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, seed uint64) {
		text, success := newNegationProgram(seed)
		var output strings.Builder
		s := start(t, text, &output)
		compiled, err := s.CompileFile(file(t, text))
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range []*Session{s, start(t, string(compiled), &output)} {
			for goal, want := range map[string]float64{"success": success, "failure": 1 - success, "again": success} {
				if got := solve(t, s, "chance("+goal+", Out)").Float(); math.Abs(got-want) > 1e-12 {
					t.Fatalf("P(%s) = %v, want %v, in\n%s\ncompiled to\n%s", goal, got, want, text, compiled)
				}
			}
		}
		const runs = 2000
		for goal, want := range map[string]float64{"success": success, "failure": 1 - success} {
			got := solve(t, s, fmt.Sprintf("set_seed(1), get_truth_frequencies(%d, %s, [Out|_])", runs, goal)).Float()
			if math.Abs(got-want) > 5*math.Sqrt(max(0, want*(1-want))/runs)+1e-3 {
				t.Fatalf("%s is sampled with frequency %v, want %v, in\n%s", goal, got, want, text)
			}
		}
		if output.Len() > 0 {
			t.Fatal(&output)
		}
	})
}

func TestLikelihoodNeverFallsUnderFailure(t *testing.T) {
	tried := 0
	for seed := range uint64(60) {
		text, success := newNegationProgram(seed)
		if success < 0.05 || success > 0.95 {
			continue
		}
		tried++
		s := start(t, text, io.Discard)
		// Each update is checked against the likelihood as prob/2 gives it.
		rows, _ := solve(t, s, `set_seed(1), get_samples_c([inf, 30], seen(_), true, Data, _),
			set_prism_flag(init, none), set_prism_flag(max_iterate, 1),
			findall(L-Direct, (between(1, 8, _), learn([failure|Data]), learn_statistics(log_likelihood, L), prob(success, Z),
				findall(X, (member(G, Data), prob(G, P), X is log(P/Z)), Xs), sumlist(Xs, Direct)), Out)`).Elements()
		last := math.Inf(-1)
		for _, row := range rows {
			reported, direct := row.Arg(0).Float(), row.Arg(1).Float()
			if reported < last-1e-9 || math.Abs(reported-direct) > 1e-9 {
				t.Fatalf("seed %d: the likelihood went from %v to %v, and is directly %v", seed, last, reported, direct)
			}
			last = reported
		}
	}
	if tried < 20 {
		t.Errorf("only %d programs could both fail and succeed", tried)
	}
}

// On ground goals of a terminating program, compiled negation must agree with negation as failure.
func TestCompiledLogicAgreesWithNegationAsFailure(t *testing.T) {
	forSeeds(t, 75, func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 12))
		text := "in(X, [X|_]).\nin(X, [_|T]) :- in(X, T).\ncat([], L, L).\ncat([H|T], L, [H|R]) :- cat(T, L, R).\nq0([a|_]).\nq0([_,b]).\n"
		for level := 1; level <= 4; level++ {
			for range 2 {
				body := []string{"not(qA(L))", "qA(L), not(qB(L))", "L = [_|T], not(qS(T))", "cat(F, B, L), qA(F), not(qB(B))",
					"not((in(X, L), not(qA([X|L]))))", "not((cat(_, [X,Y|_], L), X == Y))", "(L = [X|_] ; L = [_,X|_]), not(in(X, [a,c]))",
					"not((cat(F, [_|B], L), cat(B, F, M), qA(M)))"}[r.IntN(8)]
				names := strings.NewReplacer("qA", fmt.Sprint("q", r.IntN(level)), "qB", fmt.Sprint("q", r.IntN(level)), "qS", fmt.Sprint("q", level))
				text += fmt.Sprintf("q%d(L) :- %s.\n", level, names.Replace(body))
			}
		}
		plain := start(t, text, io.Discard)
		compiled, err := plain.CompileFile(file(t, text))
		if err != nil || strings.Contains(string(compiled), "not(") {
			t.Fatalf("%v in\n%s", err, compiled)
		}
		const query = `findall(L, (between(0, 4, N), length(L, N), maplist(once_in([a,b]), L), \+ \+ q4(L)), Out)`
		const helper = "once_in(L, X) :- member(X, L).\n"
		want, got := start(t, text+helper, io.Discard), start(t, string(compiled)+helper, io.Discard)
		if a, b := solve(t, want, query), solve(t, got, query); !term.Identical(a, b) {
			t.Fatalf("got %s, want %s, in\n%s", got.Machine.Show(b), want.Machine.Show(a), text)
		}
	})
}
