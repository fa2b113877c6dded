package library

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// This file writes the usual models, each in many spellings.

var words = []string{"x", "y", "z"}

func (w *writer) sentence(length int) string {
	var sentence []string
	for range length {
		sentence = append(sentence, w.pick(words...))
	}
	return listText(sentence)
}

// chains are the spellings of text/1. The first three need only move/2 and emit/2, and their switches.
var chains = []string{
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([], _).
walk([W|Ws], S) :- msw(out(S), W), msw(tr(S), N), walk(Ws, N).`,
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([W], S) :- !, emit(S, W).
walk([W|Ws], S) :- move(S, N), emit(N, W), walk(Ws, N).`,
	`text(Ws) :- reverse(Ws, Back), walk(Back, _).
walk([], S) :- msw(init, S).
walk([W|Ws], S) :- walk(Ws, Last), move(Last, S), emit(S, W).`,
	`text(Ws) :- length(Ws, N), msw(init, S), walk(1, N, S, Ws).
walk(T, N, _, []) :- T > N, !.
walk(T, N, S, [W|Ws]) :- emit(S, W), move(S, Next), U is T+1, walk(U, N, Next, Ws).`,
	`text(Ws) :- msw(init, A), move(A, B), walk(Ws, A-B).
walk([], _).
walk([W|Ws], P) :- P = A-B, msw(tr2(A,B), C), emit(C, W), shift(P, C, Q), walk(Ws, Q).
shift(_-B, C, B-C).`,
	`text(Ws) :- msw(init, A), msw(init, B), walk(Ws, A, B).
walk([], _, _).
walk([W|Ws], A, B) :- msw(out2(A,B), W), move(A, C), msw(tr2(A,B), D), walk(Ws, C, D).`,
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([], _).
walk([W|Ws], S) :- msw(arc(S), N/W), walk(Ws, N).`,
	`text(Ws) :- msw(init, A), move(A, B), walk(Ws, s(A,B)).
walk([], _).
walk([W|Ws], S) :- msw(shift(S), N), N = s(_,C), emit(C, W), walk(Ws, N).`,
	`text(Ws) :- msw(first, S), walk(Ws, S).
walk([], _).
walk([W|Ws], S) :- msw(shift(S), N), S = s(A,B), msw(out2(A,B), W), walk(Ws, N).`,
	`text(Ws) :- msw(init, A), msw(init, B), walk(Ws, A, B).
walk([], _, _).
walk([W|Ws], A, B) :- emit(B, W), msw(tr2(A,B), C), C \== A, walk(Ws, B, C).`,
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([], S) :- \+ good(S).
walk([W|Ws], S) :- move(S, N), ( N @< S -> emit(S, W) ; emit(N, W) ), walk(Ws, N).`,
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([], S) :- good(S).
walk([W|Ws], S) :- emit(S, W), move(S, N), ( N == S -> msw(out(N), _) ; true ), walk(Ws, N).`,
	`text(Ws) :- msw(init, S), walk(Ws, S).
walk([], _).
walk([W|Ws], S) :- ( good(S) -> emit(S, W) ; W = x ), move(S, N), N \= S, walk(Ws, N).`,
	`text(Ws) :- msw(init, C), walk(Ws, C).
walk([], _).
walk([W|Ws], C) :- msw(tr(C), Topic), msw(out2(C,Topic), W), walk(Ws, C).`,
	`text(Ws) :- msw(init, S), walk(S, Ws, []).
walk(_, Ws, Ws).
walk(S, [W|Ws], Rest) :- emit(S, W), move(S, N), walk(N, Ws, Rest).`,
}

func (w *writer) chainSwitches() {
	states := vocabularies[w.IntN(len(vocabularies))]
	pairs := pairsOf("%s,%s", states, states)
	w.declare("init", w.some(states))
	w.declareFamily("tr", states, states)
	w.declareFamily("out", states, words)
	w.declareFamily("tr2", pairs, states)
	w.declareFamily("out2", pairs, words)
	w.declareFamily("arc", states, pairsOf("(%s)/%s", states, words))
	w.declare("first", w.some(pairsOf("s(%s,%s)", states, states)))
	for _, second := range states {
		shared := []string{second}
		w.declareFamily("shift", pairsOf("s(%s,%s)", states, shared), pairsOf("s(%s,%s)", shared, states))
	}
	for _, state := range w.some(states) {
		w.line("good(%s).", state)
	}
	w.line("move(S, N) :- msw(tr(S), N).\nemit(S, W) :- msw(out(S), W).")
	if w.oneIn(2) {
		w.line(":- p_not_table %s.", w.pick("move/2", "emit/2", "move/2, emit/2"))
	}
}

func randomChain(r *rand.Rand) generated {
	w := &writer{Rand: r}
	w.chainSwitches()
	w.line("%s\ntext :- text([_,_]).", w.pick(chains...))
	goals := []string{"text([x,_])", "text(" + w.sentence(1) + ")"}
	for range 2 {
		goals = append(goals, "text("+w.sentence(2+w.IntN(5))+")")
	}
	return generated{w.String(), goals, []string{"walk(length,query)", "move(_,query)"}}
}

// randomConstraint writes a chain whose runs may fail, with failure/0 written by hand or compiled from a negation.
func randomConstraint(r *rand.Rand) generated {
	w := &writer{Rand: r}
	w.chainSwitches()
	test := w.pick(`N \== S`, `N \= S`, "good(N)", "N = S", `\+ good(S)`, "S @=< N")
	w.line("text(Ws) :- msw(init, S), walk(3, S, Ws).\ntext :- text(_).")
	w.line("walk(T, S, Ws) :- ( T =:= 0 -> Ws = []")
	w.line("    ; Ws = [W|Rest], emit(S, W), move(S, N), %s, U is T-1, walk(U, N, Rest) ).", test)
	if w.oneIn(2) {
		w.line("failure :- not(success).\nsuccess :- text(_).")
	} else {
		w.line("failure :- msw(init, S), fails(3, S).")
		w.line("fails(T, S) :- T > 0, emit(S, _), move(S, N), ( %s -> U is T-1, fails(U, N) ; true ).", test)
	}
	var goals []string
	for range 3 {
		goals = append(goals, "text("+w.sentence(3)+")")
	}
	return generated{w.String(), append(goals, "failure"), []string{"walk(integer,query,_)"}}
}

// turns are the steps of a loop over the words W of a record with the classes A and B. Most make no new index.
var turns = []string{
	"msw(out(A), W)", "emit(B, W)", "msw(out2(A,B), W)", "( W == x -> true ; emit(A, W) )", "emit(A, W), msw(tr(A), B)",
	"( good(A) -> msw(out(A), W) ; msw(out(B), W) )", "( W = x, good(B) ; msw(out(A), W) )", "msw(out(A), _)", "true",
	"( W == y -> A = B ; msw(out(B), W) )", "msw(out(A), W), ( true ; W = z )", "move(A, C), emit(C, W)",
	"( I mod 2 =:= 0 -> msw(out(A), W) ; msw(out(B), W) )",
}

// randomRecords writes a mixture, whose loop learning may run without tables.
func randomRecords(r *rand.Rand) generated {
	w := &writer{Rand: r}
	w.chainSwitches()
	w.line("text(Ws) :- msw(init, A), %s, walk(Ws, 1, A, B).", w.pick("move(A, B)", "msw(init, B)", "B = A"))
	w.line("text :- text([_,_]).")
	clauses := []string{
		"walk([], _, A, B) :- " + w.pick("true", "!", "good(A)", "move(A, B)", "( A = B ; good(B), emit(B, x) )"),
		"walk([W|Ws], I, A, B) :- " + w.pick(turns...) + ", J is I+1, walk(Ws, J, " +
			w.pick("A, B", "A, B", "B, A", "A, A") + ")",
	}
	if w.oneIn(2) {
		clauses = append(clauses, "walk([z|Ws], I, A, B) :- "+w.pick("!, ", "", "good(B), !, ")+"walk(Ws, I, A, B)")
	}
	w.Shuffle(len(clauses), func(i, j int) { clauses[i], clauses[j] = clauses[j], clauses[i] })
	w.line("%s.", strings.Join(clauses, ".\n"))
	goals := []string{"text([x,_])"}
	for _, length := range []int{2, 5, 20} {
		goals = append(goals, "text("+w.sentence(length)+")")
	}
	return generated{w.String(), goals, []string{"walk(_,integer,query,_)"}}
}

// grammars are the spellings of derive/3, each with the forms of a word, a unary rule and a binary one.
var grammars = []struct{ word, unary, binary, text string }{
	{"w(%s%.0s)", "u(%s%.0s)", "f(%s,%s)",
		`derive(A, L, R) :- msw(rule(A), Rule),
    ( Rule = w(W), L = [W|R] ; Rule = u(B), derive(B, L, R) ; Rule = f(B,C), derive(B, L, M), derive(C, M, R) ).`},
	{"%s%.0s", "u(%s%.0s)", "f(%s,%s)",
		`derive(A, L, R) :- msw(rule(A), Rule),
    ( Rule = f(B,C) -> derive(B, L, M), derive(C, M, R) ; Rule = u(B) -> derive(B, L, R) ; L = [Rule|R] ).`},
	{"[%s%.0s]", "[%s%.0s]", "[%s,%s]",
		`derive(A, L, R) :- ( word(A) -> L = [A|R] ; msw(rule(A), Side), side(Side, L, R) ).
side([], L, L).
side([A|As], L, R) :- derive(A, L, M), side(As, M, R).`},
	{"[%s%.0s]", "[%s%.0s]", "[%s,x,%s]",
		`derive(A, [A|R], R) :- word(A), !.
derive(A, L, R) :- \+ word(A), msw(rule(A), Side), side(Side, L, R).
side([A], L, R) :- !, derive(A, L, R).
side([A|As], L, R) :- derive(A, L, M), side(As, M, R).`},
	{"w(%s%.0s)", "u(%s%.0s)", "f(%s,%s)",
		`derive(A, L, R) :- append(Span, R, L), span(A, Span).
span(A, [W]) :- msw(rule(A), w(W)).
span(A, Ws) :- Ws = [_|_], msw(rule(A), u(B)), span(B, Ws).
span(A, Ws) :- append([U|Us], [V|Vs], Ws), msw(rule(A), f(B,C)), span(B, [U|Us]), span(C, [V|Vs]).`},
}

// randomGrammar writes one that is left-recursive. Its unary rules lead to later symbols, except in a few with cycles.
func randomGrammar(r *rand.Rand) generated {
	w := &writer{Rand: r}
	grammar, symbols := grammars[r.IntN(len(grammars))], []string{"s", "n(1)", "2", "v"}[:2+r.IntN(3)]
	hasUnary, hasCycles := w.oneIn(2), w.oneIn(8)
	for i, symbol := range symbols {
		binary := w.some(pairsOf(grammar.binary, symbols, symbols))
		rules := slices.Concat(w.some(pairsOf(grammar.word, words, []string{""})), binary[:1+w.IntN(len(binary))])
		below := symbols[i+1:]
		if hasCycles {
			below = symbols
		}
		if hasUnary && len(below) > 0 {
			rules = append(rules, w.some(pairsOf(grammar.unary, below, []string{""}))...)
		}
		w.declare("rule("+symbol+")", rules)
	}
	if strings.Contains(grammar.text, "side(") && w.oneIn(2) {
		w.line(":- p_not_table side/3.")
	}
	w.line("word(x).\nword(y).\nword(z).\ntext(Ws) :- derive(s, Ws, []).\ntext :- text([_,_]).\n%s", grammar.text)
	goals := []string{"derive(s," + w.sentence(3) + ",_)"}
	for range 3 {
		goals = append(goals, "text("+w.sentence(1+w.IntN(5))+")")
	}
	return generated{w.String(), goals, []string{"derive(query,length,length)"}}
}
