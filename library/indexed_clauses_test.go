package library

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file writes programs whose clauses are random: they pass outcomes on, inspect them, branch on them and cut.

// generated is a program, with goals to ask and patterns for hindsight.
type generated struct {
	text     string
	goals    []string
	controls []string
}

// writer builds the text of a program.
type writer struct {
	*rand.Rand
	strings.Builder
}

func (w *writer) line(format string, args ...any) { fmt.Fprintf(&w.Builder, format+"\n", args...) }

func (w *writer) oneIn(n int) bool { return w.IntN(n) == 0 }

func (w *writer) pick(choices ...string) string { return choices[w.IntN(len(choices))] }

// some returns at least one of the values, in any order.
func (w *writer) some(values []string) []string {
	values = slices.Clone(values)
	w.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
	return values[:1+max(w.IntN(len(values)), w.IntN(len(values)))]
}

func listText(elements []string) string { return "[" + strings.Join(elements, ",") + "]" }

// declare gives a switch random parameters, now and then with a zero.
func (w *writer) declare(name string, outcomes []string) {
	weights, total := make([]float64, len(outcomes)), 0.0
	for i := range weights {
		if i == 0 || !w.oneIn(40) {
			weights[i] = 0.1 + w.Float64()
		}
		total += weights[i]
	}
	var probs []string
	for _, weight := range weights {
		probs = append(probs, fmt.Sprintf("%.17f", weight/total))
	}
	w.line("values(%s, %s, %s).", name, listText(outcomes), listText(probs))
}

// declareFamily declares a switch for each argument. They have the same outcomes, or each has some.
func (w *writer) declareFamily(name string, arguments, outcomes []string) {
	differ := w.oneIn(2)
	for _, argument := range arguments {
		own := outcomes
		if differ {
			own = w.some(outcomes)
		}
		w.declare(name+"("+argument+")", own)
	}
}

func pairsOf(format string, firsts, seconds []string) (pairs []string) {
	for _, first := range firsts {
		for _, second := range seconds {
			pairs = append(pairs, fmt.Sprintf(format, first, second))
		}
	}
	return pairs
}

var vocabularies = [][]string{
	{"0", "1", "2"}, {"1", "2", "3", "4"}, {"a", "b", "c"}, {"a", "b", "c", "d", "e", "f"},
	{"0.5", "1.0", "1", "100000000000000000000"}, {"f(a)", "f(b)", "g(a,b)", "a", "b"},
	{"[]", "[a]", "[a,b]", "a", "b"}, {"a", "1", "f(1)", "f(f(1))"}, {"a-a", "a-b", "b-a", "a", "b"},
}

const ordinaryHelpers = `
same(X, X).
swap(A+B, B+A).
either(X, _, X).
either(_, Y, Y).
inner(f(X), X).
inner([X|_], X).
inner(X-_, X).
least(X, Y, X) :- X @< Y, !.
least(_, Y, Y).
`

// clauseWriter writes predicates pN(In, In, Out), each of which may call those before it.
type clauseWriter struct {
	writer
	states    []string
	numeric   bool
	level     int
	variables int
}

func randomClauses(r *rand.Rand) generated {
	w := &clauseWriter{writer: writer{Rand: r}}
	vocabulary := r.IntN(len(vocabularies))
	w.states, w.numeric = vocabularies[vocabulary], vocabulary < 2
	w.declarations()
	const levels = 3
	for w.level = range levels {
		w.predicate()
	}
	w.line("top(Y) :- msw(s, A), msw(t(A), B), p2(%s, %s, Y).", w.pick("A", "B"), w.pick("A", "B", w.state()))
	w.line("top :- top(_).\nseq :- seq([%s]).", w.state())
	w.line("seq(Ws) :- msw(s, S), seq(Ws, S).\nseq([], _).")
	w.line("seq([W|Ws], S) :- %s, seq(Ws, N).", w.pick("p1(S, W, N)", "p1(S, S, N), msw(t(N), W)", "p0(W, S, N)"))
	goals := []string{"top(_)", "top(" + w.state() + ")", "top(" + w.state() + ")"}
	goals = append(goals, "seq("+listText([]string{w.state(), w.state(), w.state()})+")")
	return generated{w.String(), goals, []string{"p1(query,_,_)", "p0(_,atom,query)"}}
}

func (w *clauseWriter) declarations() {
	w.declare("s", w.states)
	w.declare("r", w.some(w.states))
	w.declare("pair", w.some(pairsOf("(%s)+(%s)", w.states, w.states)))
	w.declareFamily("t", w.states, w.states)
	w.declareFamily("u", pairsOf("%s,%s", w.states, w.states), w.states)
	w.declareFamily("v", w.states, w.some(pairsOf("k(%s,%s)", w.states, w.states)))
	if !w.oneIn(8) {
		w.line("values(t(_), %[1]s).\nvalues(u(_,_), %[1]s).", listText(w.states))
		w.line("values(v(_), [k(%s,%s)]).", w.state(), w.state())
	}
	for _, state := range w.some(w.states) {
		w.line("good(%s).", state)
	}
	for _, pair := range w.some(pairsOf("%s,%s", w.states, w.states)) {
		w.line("edge(%s).", pair)
	}
	for _, state := range w.states {
		w.line("next(%s,%s).", state, w.state())
	}
	w.WriteString(ordinaryHelpers)
}

func (w *clauseWriter) state() string { return w.pick(w.states...) }

func (w *clauseWriter) fresh() string {
	w.variables++
	return fmt.Sprint("V", w.variables)
}

// value is mostly one of the latest variables.
func (w *clauseWriter) value(known []string) string {
	if len(known) == 0 || w.oneIn(8) {
		return "(" + w.state() + ")"
	}
	return known[max(w.IntN(len(known)), w.IntN(len(known)))]
}

func (w *clauseWriter) predicate() {
	if w.oneIn(4) {
		w.line(":- p_not_table p%d/3.", w.level)
	}
	clauses, cuts := 1+w.IntN(3), !w.oneIn(4)
	for i := range clauses {
		inputs, known := "A, B", []string{"A", "B"}
		var goals []string
		if i < clauses-1 {
			inputs, known = w.head()
			if w.oneIn(2) {
				goals = append(goals, w.condition(known, 2))
			}
			if cuts {
				goals = append(goals, "!")
			}
		}
		if w.oneIn(10) {
			goals = append(goals, w.cuttingBranches(known))
		}
		drawn := w.fresh()
		goals = append(goals, w.draw(known, drawn), w.body(append(known, drawn), "Out", 2))
		w.line("p%d(%s, Out) :- %s.", w.level, inputs, strings.Join(goals, ", "))
	}
}

func (w *clauseWriter) head() (inputs string, known []string) {
	switch w.IntN(6) {
	case 0:
		return "A, A", []string{"A"}
	case 1:
		return w.state() + ", B", []string{"B"}
	case 2:
		return "A, " + w.pick("f(B)", "[B|_]", "B-_", "g(B,_)", "B-A"), []string{"A", "B"}
	case 3:
		return "A, " + w.state(), []string{"A"}
	}
	return "A, B", []string{"A", "B"}
}

func (w *clauseWriter) cuttingBranches(known []string) string {
	form := w.pick("( %s, ! ; %s ; %s )", "( %s -> %s, ! ; %s )", "( %s -> %s ; %s, ! )", "( %s *-> %s ; %s ), !",
		"( ( %s -> %s, ! ), true ; %s, ! ; true )", "( %s *-> %s, ! ; %s )")
	return fmt.Sprintf(form, w.condition(known, 2), w.condition(known, 1), w.condition(known, 1))
}

// body ends by binding a variable.
func (w *clauseWriter) body(known []string, result string, depth int) string {
	var goals []string
	for range w.IntN(depth + 1) {
		if w.oneIn(5) {
			goals = append(goals, w.condition(known, 1))
			continue
		}
		made := w.fresh()
		goals = append(goals, w.producer(known, made, depth))
		known = append(slices.Clip(known), made)
	}
	if w.oneIn(60) {
		// The answer is not ground.
		return strings.Join(append(goals, w.pick("true", result+" = f(_)")), ", ")
	}
	return strings.Join(append(goals, w.producer(known, result, depth)), ", ")
}

func (w *clauseWriter) producer(known []string, result string, depth int) string {
	switch n := w.IntN(10); {
	case n < 3 && depth > 0:
		return w.branches(known, result, depth-1)
	case n < 7:
		return w.draw(known, result)
	}
	return w.computation(known, result)
}

func (w *clauseWriter) branches(known []string, result string, depth int) string {
	then, otherwise := w.body(known, result, depth), w.body(known, result, depth)
	condition := w.condition(known, 2)
	switch w.IntN(10) {
	case 0:
		return fmt.Sprintf("( %s ; %s )", then, otherwise)
	case 1:
		return fmt.Sprintf("( %s, %s ; %s, %s )", condition, then, w.condition(known, 0), w.pick(then, otherwise))
	case 2, 3:
		return fmt.Sprintf(`( %[1]s, %[2]s ; \+ %[1]s, %[3]s )`, condition, then, otherwise)
	case 4:
		return fmt.Sprintf("( %s *-> %s ; %s )", condition, then, otherwise)
	case 5, 6:
		part := w.fresh()
		condition, then = w.computation(known, part), w.body(append(slices.Clip(known), part), result, depth)
		return fmt.Sprintf("( %s %s %s ; %s )", condition, w.pick("->", "->", "*->"), then, otherwise)
	}
	return fmt.Sprintf("( %s -> %s ; %s )", condition, then, otherwise)
}

// fill puts values for X and Y, a state for C, a result for R and a new variable for T in a form.
func (w *clauseWriter) fill(form string, known []string, result string) string {
	return strings.NewReplacer("X", w.value(known), "Y", w.value(known), "C", "("+w.state()+")", "R", result,
		"T", w.fresh(), "L", listText(w.some(w.states))).Replace(form)
}

func (w *clauseWriter) draw(known []string, result string) string {
	if w.level > 0 && w.oneIn(2) {
		form := w.pick("(X, Y, R)", "(X, Y, R)", "(X, Y, R)", "(X, Y, R)", "(X, Y, X), R = Y", "(X, Y, C), R = X")
		return fmt.Sprint("p", w.IntN(w.level), w.fill(form, known, result))
	}
	return w.fill(w.pick("msw(s, R)", "msw(r, R)", "msw(t(X), R)", "msw(t(X), R)", "msw(t(X), R)", "msw(u(X,Y), R)",
		"msw(u(X,Y), R)", "msw(t(X), Y), R = X", "msw(t(X), C), R = Y", "msw(pair, T), T = R+_", "msw(pair, X+R)",
		"msw(pair, R+R)", "msw(v(X), k(T,R)), msw(t(T), _)", "msw(v(X), T), T = k(R,Y)", "msw(pair, T), swap(T, R+_)",
		"T = t(X), msw(T, R)",
		w.pick("next(X, T), msw(t(T), R)", "edge(X, T), msw(t(T), R)", "least(X, Y, T), msw(t(T), R)",
			"T =.. [t,X], msw(T, R)", "next(X, T), msw(u(T,Y), R)", "least(X, C, T), msw(u(X,T), Y), R = X",
			"next(X, T), least(T, C, TT), msw(t(TT), R)"),
		w.pick("dif(R, X), msw(s, R)", "dif(R-T, C-C), msw(s, R), ( T = C -> good(R) ; T = z )",
			"dif(R, C), msw(s, R), good(R), next(R, _T)", "msw(t(X), undeclared), R = X",
			"msw(t(R), X)"),
	), known, result)
}

func (w *clauseWriter) computation(known []string, result string) string {
	if w.numeric && w.oneIn(3) {
		form := w.pick("R is (X+Y) mod 3", "R is max(X,Y)", "R is X", "between(1, X, R)", "R is 2 // X")
		return w.fill(form, known, result)
	}
	return w.fill(w.pick("R = X", "R = X", "X = R", "same(X, R)", "next(X, R)", "edge(X, R)", "either(X, Y, R)",
		"least(X, Y, R)", "member(R, [X,Y])", "findall(T, edge(X,T), [R|_])", "call(next, X, R)", "X-Y = R-_",
		"( inner(X, R) -> true ; R = Y )", "( X =.. [_,R|_] -> true ; R = X )", "copy_term(X, R)",
		w.pick("append([X], [Y], [_,R])", "append([X], [Y], [C,R])", "last([X,Y], R)", "reverse([X,Y], [R,Y])",
			"nth1(2, [X,Y], R)", "nth0(0, [X,Y], Y), R = X", "arg(1, f(X,Y), R)", "f(R,Y) =.. [f,X,X]"),
		w.pick("inner(X, R)", "X = f(R)", "R = f(X)", "R = X-Y", "X = [R|_]", "X = R-R"),
	), known, result)
}

func (w *clauseWriter) condition(known []string, depth int) string {
	if depth > 0 && w.oneIn(2) {
		form := w.pick(`( \+ %[1]s )`, `( \+ %[1]s )`, "( %s, %s )", "( %s ; %s )", "( %s ; %s )", "( %s -> %s ; %s )",
			"( %s *-> %s ; %s )", `( \+ ( %s, !, %s ) )`, "( true ; %[1]s )")
		parts := []any{w.condition(known, depth-1), w.condition(known, depth-1), w.condition(known, depth-1)}
		return fmt.Sprintf(form, parts[:strings.Count(form, "%")]...)
	}
	if w.numeric && w.oneIn(3) {
		return w.fill(w.pick("X < Y", "X >= C", "X =:= Y", "X+Y > 2", "X mod 2 =:= 0"), known, "")
	}
	return w.fill(w.pick("X = Y", "X = C", "X = C", "X == Y", `X \== Y`, `X \== C`, `X \= Y`, `X \= C`,
		"X @< Y", "good(X)", "good(X)", "edge(X, Y)", "edge(X, _)", "member(X, L)", "memberchk(X, L)",
		"call(good, X)", "same(X, Y)", "X-Y = C-_", "either(X, Y, C)", "dif(X, Y)",
		"( T = X, good(T) )", "( T = good(X), T )",
		w.pick("last([X], Y)", "append([X], [Y], [C,_])", "( nth1(1, [X,Y], T), good(T) )"),
		w.pick("atom(X)", "integer(X)", "compound(X)", "atomic(X)", "var(X)", "nonvar(X)", "ground(X-Y)", "var(Out)"),
		w.pick("X = f(_)", "X = [_|_]", "X = T-T", "inner(X, Y)", "X = f(Y)", `X \= f(_)`, "Out = X", "inner(X, _)"),
	), known, "")
}
