package engine

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

func newTestMachine(t testing.TB) *Machine {
	t.Helper()
	m, err := NewProgram().NewMachine()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(m.Close)
	return m
}

func parse(t testing.TB, m *Machine, text string) Word {
	t.Helper()
	clause, err := syntax.NewReader(strings.NewReader(text+" ."), "test", m.Program.Ops, &m.Program.Syntax).Read(&m.Heap)
	if err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return clause.Term
}

func add(t testing.TB, m *Machine, clauses ...string) {
	t.Helper()
	for _, clause := range clauses {
		if err := m.Try(func() { m.AddClause(parse(t, m, clause), Clause{}.Pos) }); err != nil {
			t.Fatalf("%v in %s", err, clause)
		}
	}
}

// answers returns the first instances of a goal, and whether an error followed them.
func answers(m *Machine, goal Word) (found []term.Record, threw bool) {
	query := m.Query(goal)
	defer query.Close()
	for len(found) < 50 {
		ok, err := query.Next()
		if !ok {
			return found, err != nil
		}
		if !term.Acyclic(goal) {
			return found, true
		}
		found = append(found, term.NewRecord(goal))
	}
	return found, false
}

type programs struct{ *rand.Rand }

func (g programs) pick(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g programs) term(depth int) string {
	switch n := g.IntN(10); {
	case n < 6:
		return g.pick("A", "B", "C", "D", "E", "_")
	case n < 8 || depth == 0:
		return g.pick("a", "[]", "1", "2", "1.5", "100000000000000000000")
	}
	return fmt.Sprintf(g.pick("f(%s,%s)", "[%s|%s]"), g.term(depth-1), g.term(depth-1))
}

// body calls only the predicates below level, so every program ends.
func (g programs) body(level, depth int) string {
	sub := func() string { return g.body(level, depth-1) }
	switch n := g.IntN(12); {
	case depth > 0 && n < 4:
		return sub() + ", " + sub()
	case depth > 0 && n < 6:
		return fmt.Sprintf("((%s) %s (%s) ; %s)", sub(), g.pick("->", "->", "*->", ";"), sub(), sub())
	case depth > 0 && n < 7:
		return `\+ (` + sub() + ")"
	case level > 0 && n%2 == 0:
		return fmt.Sprintf("p%d(%s,%s,%s)", g.IntN(level), g.term(1), g.term(1), g.term(1))
	}
	v := g.pick("A", "B", "C", "D", "E")
	return g.pick(v+" = "+g.term(2), v+" = "+g.term(0), "var("+v+")", v+` \== `+g.term(1), "!", "true", "between(1,2,_)",
		"( integer("+v+") -> "+g.pick("A", "E")+" is "+v+"*3+1 ; true )", "( number("+v+"), "+v+" > 1 -> fail ; true )")
}

// The plain side has no compiled variables, indexing or inline control: it takes clauses apart at run time.
var interpreter = []string{
	"solve(G) :- height(Level), rule(G, Body), '$body'(Body, Level)",
	"p0(X,Y,Z) :- solve(p0(X,Y,Z))", "p1(X,Y,Z) :- solve(p1(X,Y,Z))", "p2(X,Y,Z) :- solve(p2(X,Y,Z))",
}

func TestCompiledClausesAgreeWithInterpretedOnesUnderConstantCollection(t *testing.T) {
	solved := 0
	for seed := range uint64(1000) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g, fast, plain := programs{rand.New(rand.NewPCG(seed, 0))}, newTestMachine(t), newTestMachine(t)
			fast.collectAlways, fast.collectAt = true, 0
			var program []string
			var rules []term.Record
			for level := range 3 {
				for range []int{1, 2, 2, 3, 3, mostScanned + 3}[g.IntN(6)] {
					clause := fmt.Sprintf("p%d(%s,%s,%s) :- %s", level, g.term(1), g.term(1), g.term(2), g.body(level, 3))
					program, rules = append(program, clause), append(rules, term.NewRecord(parse(t, plain, clause)))
				}
			}
			plain.Program.Define("height", 1, func(m *Machine, a []Word) bool { return m.Unify(a[0], term.Int(len(m.choices.S))) })
			plain.Program.Define("rule", 2, func(m *Machine, _ []Word) bool {
				return m.Solutions(len(rules), func(i int) bool {
					return m.Unify(m.NewStruct(term.Neck, m.Arg(0), m.Arg(1)), rules[i].Build(&m.Heap))
				})
			})
			add(t, fast, program...)
			add(t, plain, interpreter...)
			goal := fmt.Sprintf("p2(%s,%s,%s)", g.term(1), g.term(1), g.term(0))
			got, gotError := answers(fast, parse(t, fast, goal))
			want, wantError := answers(plain, parse(t, plain, goal))
			same := len(got) == len(want) && gotError == wantError
			for i := 0; same && i < len(got); i++ {
				same = term.Variant(got[i].Build(&fast.Heap), want[i].Build(&fast.Heap))
			}
			if solved += min(1, len(want)); !same {
				t.Fatalf("%s has %d answers, want %d, or they differ, in\n%s", goal, len(got), len(want), strings.Join(program, ".\n"))
			}
		})
	}
	if solved < 300 {
		t.Errorf("only %d programs had an answer", solved)
	}
}

func TestLoopThatMakesGarbageNeedsConstantMemory(t *testing.T) {
	m := newTestMachine(t)
	m.Program.MemoryLimit = 16 << 20
	add(t, m, "loop(0, _) :- !", "loop(N, f(_, Y)) :- ( Y = set -> M is N-1 ; M = 0 ), X is N/2, loop(M, f([X,X], _))")
	if found, threw := answers(m, parse(t, m, "loop(3000000, f(_,_))")); len(found) != 1 || threw {
		t.Errorf("%d answers, error %v", len(found), threw)
	}
}

func TestInlineArithmeticAgreesWithEvaluation(t *testing.T) {
	m := newTestMachine(t)
	numbers := strings.Fields(fmt.Sprint("0 1 -1 7 -7 3 2.0 -0.5 4294967296 100000000000000000000 ",
		term.MaxInt, " ", term.MinInt))
	for i, f := range []string{"+", "-", "*", "mod", "//", "min", "max"} {
		add(t, m, fmt.Sprintf("f%d(A, B, X) :- X is '%s'(A, B)", i, f),
			fmt.Sprintf("g%d(A, B, X) :- E = '%s'(A, B), X is E", i, f))
		for _, a := range numbers {
			for _, b := range numbers {
				goal := fmt.Sprintf("catch(f%d(%s, %s, X), error(X, _), true), "+
					"catch(g%[1]d(%[2]s, %[3]s, Y), error(Y, _), true), X == Y", i, a, b)
				if found, _ := answers(m, parse(t, m, goal)); len(found) != 1 {
					t.Errorf("%s(%s, %s) differs", f, a, b)
				}
			}
		}
	}
}

func BenchmarkNaiveReverse(b *testing.B) {
	m := newTestMachine(b)
	add(b, m, "app([], L, L)", "app([H|T], L, [H|R]) :- app(T, L, R)", "rev([], [])", "rev([H|T], R) :- rev(T, S), app(S, [H], R)")
	goal := parse(b, m, "rev(["+strings.Repeat("x,", 299)+"x], _)")
	for b.Loop() {
		answers(m, goal)
	}
}
