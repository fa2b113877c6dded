package library

import (
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/term"
)

// The programs of this file pass terms with variables about. Their runs are enumerated by a small interpreter that
// shares nothing with the engine or the compiler.

// A tree is a term. A variable has a capital or _ first, and belongs to one use of a clause.
type tree struct {
	name string
	args []*tree
	use  int
}

type variableName struct {
	name string
	use  int
}

type bindings map[variableName]*tree

func node(name string, args ...*tree) *tree { return &tree{name: name, args: args} }

func (t *tree) isVariable() bool { return t.name[0] == '_' || t.name[0] >= 'A' && t.name[0] <= 'Z' }

func (t *tree) String() string {
	var args []string
	for _, arg := range t.args {
		args = append(args, arg.String())
	}
	switch t.name {
	case ",", ";", "->", "=", `\=`, "==", `\==`:
		return "(" + strings.Join(args, " "+t.name+" ") + ")"
	}
	if args == nil {
		return t.name
	}
	return t.name + "(" + strings.Join(args, ", ") + ")"
}

func (t *tree) renamed(use int) *tree {
	copied := &tree{name: t.name, use: use}
	for _, arg := range t.args {
		copied.args = append(copied.args, arg.renamed(use))
	}
	return copied
}

func (b bindings) walk(t *tree) *tree {
	for t.isVariable() && b[variableName{t.name, t.use}] != nil {
		t = b[variableName{t.name, t.use}]
	}
	return t
}

func (b bindings) contains(t, v *tree) bool {
	t = b.walk(t)
	found := t.name == v.name && t.use == v.use
	for _, arg := range t.args {
		found = found || b.contains(arg, v)
	}
	return found
}

// runs enumerates the runs of a program.
type runs struct {
	clauses map[string][][2]*tree
	probs   map[string][]float64
	uses    int
	// cyclic says that a run has made an endless term, and overlapping that one has had two solutions.
	cyclic, overlapping bool
}

// unify binds variables if it may, and otherwise compares.
func (r *runs) unify(x, y *tree, b bindings, mayBind bool) bool {
	x, y = b.walk(x), b.walk(y)
	if y.isVariable() {
		x, y = y, x
	}
	switch {
	case x.isVariable() && x.name == y.name && x.use == y.use:
		return true
	case x.isVariable() && mayBind && b.contains(y, x):
		r.cyclic = true
		return false
	case x.isVariable() && mayBind:
		b[variableName{x.name, x.use}] = y
		return true
	case x.isVariable() || x.name != y.name:
		return false
	}
	for i := range x.args {
		if !r.unify(x.args[i], y.args[i], b, mayBind) {
			return false
		}
	}
	return true
}

// passes runs a test, and returns the bindings after it.
func (r *runs) passes(test *tree, before bindings) (bindings, bool) {
	after := maps.Clone(before)
	switch test.name {
	case "=":
		return after, r.unify(test.args[0], test.args[1], after, true)
	case `\=`:
		return before, !r.unify(test.args[0], test.args[1], after, true)
	case "==", `\==`:
		return before, r.unify(test.args[0], test.args[1], before, false) == (test.name == "==")
	}
	return before, before.walk(test.args[0]).isVariable() == (test.name == "var")
}

// fails returns the probability that goals have no solution. Each alternative makes draws of its own.
func (r *runs) fails(b bindings, goals ...*tree) float64 {
	if len(goals) == 0 {
		return 0
	}
	goal := goals[0]
	then := func(b bindings, first ...*tree) float64 { return r.fails(b, append(first, goals[1:]...)...) }
	var alternatives []float64
	switch {
	case goal.name == ",":
		return then(b, goal.args[:len(goal.args):len(goal.args)]...)
	case goal.name == ";" && goal.args[0].name == "->":
		if after, holds := r.passes(goal.args[0].args[0], b); holds {
			return then(after, goal.args[0].args[1])
		}
		return then(b, goal.args[1])
	case goal.name == ";":
		for _, branch := range goal.args {
			alternatives = append(alternatives, then(b, branch))
		}
	case goal.name == "not":
		inner := r.fails(b, goal.args[0])
		return 1 - inner + inner*then(b)
	case goal.name == "msw":
		total := 0.0
		for outcome, p := range r.probs[goal.args[0].name] {
			total += p * then(b, node("=", goal.args[1], node(fmt.Sprint(outcome))))
		}
		return total
	case r.clauses[goal.name] != nil:
		for _, clause := range r.clauses[goal.name] {
			r.uses++
			alternatives = append(alternatives,
				then(b, node("=", goal, clause[0].renamed(r.uses)), clause[1].renamed(r.uses)))
		}
	default:
		if after, holds := r.passes(goal, b); holds {
			return then(after)
		}
		return 1
	}
	all, possible := 1.0, 0
	for _, p := range alternatives {
		all *= p
		if p < 1-1e-12 {
			possible++
		}
	}
	r.overlapping = r.overlapping || possible > 1
	return all
}

// openProgram writes predicates whose answers have variables, some of them repeated, in some runs and not in others.
type openProgram struct {
	*rand.Rand
	runs
	text strings.Builder
}

func (g *openProgram) pick(names ...string) string { return names[g.IntN(len(names))] }

func (g *openProgram) variable() *tree { return node(g.pick("A", "B", "C", "D")) }

func (g *openProgram) term() *tree {
	switch g.IntN(10) {
	case 0, 1:
		return node(g.pick("a", "b"))
	case 2:
		return node("f", g.term())
	case 3:
		return node("g", g.variable(), g.term())
	}
	return g.variable()
}

func (g *openProgram) test() *tree {
	name := g.pick("=", "=", "=", "=", `\=`, "==", `\==`, "var", "nonvar")
	if strings.HasSuffix(name, "var") {
		return node(name, g.variable())
	}
	return node(name, g.variable(), g.term())
}

func (g *openProgram) goal(level int) *tree {
	switch kind := g.IntN(12); {
	case kind < 5 && level > 0:
		return node(fmt.Sprint("p", g.IntN(level)), g.term(), g.term())
	case kind == 5:
		return node(g.pick("entry", "same"), g.term(), g.term())
	case kind == 6:
		return node("chain", node("s", node("s", node("z"))), g.variable())
	case kind == 7:
		return node(";", node("->", g.test(), g.goal(level)), g.goal(level))
	case kind == 8 && level > 0:
		// The second variable occurs only here, so that the negation shares nothing that is open.
		g.uses++
		return node("not", node(fmt.Sprint("p", g.IntN(level)), node(g.pick("a", "b")), node(fmt.Sprint("_L", g.uses))))
	case kind == 9:
		return g.test()
	}
	return node("=", g.variable(), g.term())
}

func (g *openProgram) add(head *tree, body ...*tree) {
	whole := node(",", append(body, node("=", node("a"), node("a")))...)
	g.clauses[head.name] = append(g.clauses[head.name], [2]*tree{head, whole})
	fmt.Fprintf(&g.text, "%s :- %s.\n", head, whole)
}

func (g *openProgram) draw(name string) *tree {
	p := 0.1 + 0.8*g.Float64()
	g.probs[name] = []float64{p, 1 - p}
	fmt.Fprintf(&g.text, "values(%s, [0,1], [%v,%v]).\n", name, p, 1-p)
	return node("msw", node(name), node("V"))
}

func newOpenProgram(seed uint64) *openProgram {
	g := &openProgram{Rand: rand.New(rand.NewPCG(seed, 13))}
	g.clauses, g.probs = map[string][][2]*tree{}, map[string][]float64{}
	outcome := func(n string, goals ...*tree) *tree {
		return node(",", append([]*tree{node("=", node("V"), node(n))}, goals...)...)
	}
	a, b, c := node("A"), node("B"), node("C")
	g.text.WriteString("chance(Goal, P) :- prob(Goal, P), ! ; P = 0.0.\nfailure :- not(success).\nagain :- " +
		"not(failure).\n")
	g.add(node("same", a, a))
	g.add(node("entry", node("a"), g.term()))
	g.add(node("entry", node("f", a), g.term()))
	// A chain is as long as asked for, and any of its cells may stay open.
	g.add(node("chain", node("z"), a))
	g.add(node("chain", node("s", c), node("g", a, b)), g.draw("cell"),
		node(";", outcome("0"), outcome("1", node("=", a, node("a")))), node("chain", c, b))
	const levels = 3
	for level := range levels {
		g.add(node(fmt.Sprint("p", level), a, g.term()), g.draw(fmt.Sprint("s", level)),
			node(";", outcome("0", g.goal(level)), outcome("1", g.goal(level), g.goal(level))))
	}
	g.add(node("success"), node("p2", a, g.term()), g.goal(levels), node("p1", g.term(), g.term()))
	return g
}

func TestNegationOfOpenAnswersAgreesWithEnumeratedRuns(t *testing.T) {
	tried, opened := 0, 0
	forSeeds(t, 300, func(t *testing.T, seed uint64) {
		g := newOpenProgram(seed)
		failure, text := g.fails(bindings{}, node("success")), g.text.String()
		if g.cyclic {
			return
		}
		s := start(t, text, io.Discard)
		compiled, err := s.CompileFile(file(t, text))
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		tried++
		if failure > 0.01 && failure < 0.99 && strings.Contains(string(compiled), "foc_copy") {
			opened++
		}
		wanted := map[string]float64{"failure": failure, "again": 1 - failure}
		if !g.overlapping {
			wanted["success"] = 1 - failure
		}
		for _, s := range []*Session{s, start(t, string(compiled), io.Discard)} {
			for goal, want := range wanted {
				query := "chance(" + goal + ", Out)"
				if !s.Model.Probabilistic(term.NewFunctor(goal, 0)) {
					// The compiler has seen that every run fails before its first draw.
					query = goal + " -> Out = 1.0 ; Out = 0.0"
				}
				if got := solve(t, s, query).Float(); math.Abs(got-want) > 1e-12 {
					t.Fatalf("seed %d: P(%s) = %v, want %v, in\n%s", seed, goal, got, want, compiled)
				}
			}
		}
		const samples = 500
		got := solve(t, s, fmt.Sprintf("set_seed(1), get_truth_frequencies(%d, failure, [Out|_])", samples)).Float()
		if math.Abs(got-failure) > 5*math.Sqrt(max(0, failure*(1-failure))/samples)+2.0/samples {
			t.Fatalf("seed %d: failure is sampled with frequency %v, want %v, in\n%s", seed, got, failure, text)
		}
	})
	if opened < 30 {
		t.Errorf("only %d of %d programs had open answers and could both fail and succeed", opened, tried)
	}
}
