package library

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/msw/indexed"
)

// tableProgram writes an SLP for top/1, whose answers are lists of the words a, b and c.
type tableProgram struct {
	*rand.Rand
	text   strings.Builder
	states []string
}

// label writes clauses in any order. It may leave some out, repeat some, give some a label of 0, and lose mass.
func (g *tableProgram) label(clauses ...string) {
	var kept []string
	var weights []float64
	total := 0.5 * float64(g.IntN(2))
	g.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
	for i, clause := range clauses {
		for range []int{1, 1, 1, 1, 1, 1, 2, 0}[g.IntN(8)*min(1, i/2)] {
			weight := 0.2 + g.Float64()
			if i > 2 && g.IntN(12) == 0 {
				weight = 0
			}
			kept, weights = append(kept, clause), append(weights, weight)
			total += weight
		}
	}
	for i, clause := range kept {
		fmt.Fprintf(&g.text, "%.17f : %s.\n", weights[i]/total, clause)
	}
}

// each fills a form with every combination of some values.
func each(form string, values ...[]string) (clauses []string) {
	if len(values) == 0 {
		return []string{form}
	}
	for _, value := range values[0] {
		clauses = append(clauses, each(strings.Replace(form, "?", value, 1), values[1:]...)...)
	}
	return clauses
}

var tableWords = []string{"a", "b", "c"}

func (g *tableProgram) chain() {
	steps := []string{
		"next(S, T), emit(T, W), walk(Ws, T)",
		"emit(S, W), next(S, T), walk(Ws, T)",
		"next(S, T), T \\== %s, emit(T, W), walk(Ws, T)",
		"next(S, T), walk(Ws, T), emit(T, V), V = W",
		"next(S, T), same(T, U), emit(U, W), walk(Ws, T)",
		"next(S, T), ( T == %s -> emit(S, W) ; emit(T, W) ), walk(Ws, T)",
		"next(S, T), say(T, W), walk(Ws, T)",
		"next(S, T), ( emit(T, W), W == a ; emit(T, W), W \\== a ), walk(Ws, T)",
		"next(S, S), emit(S, W), walk(Ws, S), member(W, [a, c, c])",
	}
	step := func() string {
		return "walk([W|Ws], S) :- " + strings.ReplaceAll(steps[g.IntN(len(steps))], "%s", g.states[0])
	}
	g.label("top(Ws) :- start(S), walk(Ws, S)")
	g.label([]string{"walk([], S) :- start(S)", step(), step()}[:2+g.IntN(2)]...)
	g.label(each("start(?)", g.states)...)
	g.label(each("next(?, ?)", g.states, g.states)...)
	g.label(each("emit(?, ?)", g.states, tableWords)...)
	fmt.Fprintf(&g.text, "same(X, X). same(X, X).\nsay(S, W) :- S == %s, !, emit(S, W).\n", g.states[1])
	g.text.WriteString("say(S, W) :- emit(S, W), start(_).\n")
}

func (g *tableProgram) grammar() {
	g.label("top(Ws) :- start(S), nt(S, Ws, [])")
	g.label(each("start(?)", g.states)...)
	g.label(append(each("nt(?, A, C) :- nt(?, A, B), nt(?, B, C)", g.states[:2], g.states, g.states[1:]),
		each("nt(?, [?|T], T)", g.states, tableWords)...)...)
}

func (g *tableProgram) mixture() {
	g.label(append(each("top([X, Y]) :- emit(?, X), emit(?, Y)", g.states, g.states[:2]),
		"top([X, Y, Z]) :- start(C), emit(C, X), emit(C, Y), emit(C, Z)", "top([a]) :- start(_)")...)
	g.label(each("start(?)", g.states)...)
	g.label(each("emit(?, ?)", g.states, tableWords)...)
	g.label(each("unused(?)", g.states)...)
}

func randomTables(seed uint64) string {
	g := &tableProgram{Rand: rand.New(rand.NewPCG(seed, 9))}
	g.states = [][]string{{"s", "t", "u"}, {"1", "2", "3", "1.0"}, {"p(1, 1)", "p(1, 2)", "[x]"}}[g.IntN(3)]
	[]func(){g.chain, g.chain, g.chain, g.grammar, g.mixture}[seed%5]()
	return g.text.String()
}

// tableResults has some sums of a program, and its labels after some updates.
type tableResults struct {
	sums, labels []float64
	// indexed says that both came from indexed searches.
	indexed bool
}

func runTables(t *testing.T, text, route string, updates int) (r tableResults) {
	s := loadSLP(t, text)
	r.indexed = true
	collect := func(goal string) (numbers []float64) {
		s.Model.Report = indexed.NewReport()
		for _, number := range s.Machine.ListArg(solve(t, s, goal)) {
			numbers = append(numbers, s.Machine.FloatArg(number))
		}
		r.indexed = r.indexed && len(s.Model.Report.Predicates) > 0 && len(s.Model.Report.Refusals) == 0
		return numbers
	}
	solve(t, s, fmt.Sprintf("set_prism_flag(indexed_search, %s), set_prism_flag(max_iterate, %d), "+
		"set_prism_flag(slp_effort, 3000)", route, updates))
	const lists = "[[a], [a, b], [c, c], [b, a, c], [a, a, b], [c, b, a, a], [d]]"
	r.sums = collect("findall(Q, (member(L, [[a, _], [_, b, _]|" + lists + "]), slp_prob(top(L), Q)), Out)")
	r.labels = collect("findall(top(L), (member(L, " + lists + "), slp_prob(top(L), Q), Q > 0), Data), " +
		"( Data == [] -> true ; slp_learn(Data) ), " +
		"findall(P, (member(Name, [top/1, walk/2, nt/3, start/1, next/2, emit/2, unused/1]), " +
		"catch(get_sw(Name, [_, _, Ps]), _, fail), member(P, Ps)), Out)")
	return r
}

func TestIndexesLeaveTheSumsAndLabelsOfSLPsAlone(t *testing.T) {
	const seeds = 30
	indexedPrograms := 0
	forSeeds(t, seeds, func(t *testing.T, seed uint64) {
		text, updates := randomTables(seed), 1+int(seed%3)
		want, got := runTables(t, text, "off", updates), runTables(t, text, "on", updates)
		if got.indexed {
			indexedPrograms++
		}
		if !floats.EqualFunc(got.sums, want.sums, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*b }) {
			t.Errorf("the sums are %v with indexes, and %v without\n%s", got.sums, want.sums, text)
		}
		if !floats.EqualApprox(got.labels, want.labels, 1e-9) {
			t.Errorf("the labels are %v with indexes, and %v without\n%s", got.labels, want.labels, text)
		}
	})
	if indexedPrograms < seeds*3/4 {
		t.Errorf("only %d of %d programs were searched with indexes", indexedPrograms, seeds)
	}
}
