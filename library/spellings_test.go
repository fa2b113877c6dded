package library

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// spelling is a way of writing top(Words, Result). A ~ marks a place for another goal.
type spelling struct {
	name, text string
	reach      reach
}

// reach says what a spelling can do without listing its results. Each includes those before it.
type reach int

const (
	forBlanks reach = iota
	forMarginals
	// forLabelSums says that a result may be partly given in a sum, and forLabels also in a best explanation.
	forLabelSums
	forLabels
)

const (
	// The taggers draw a tag and a word in turn.
	tagAndWord = "~ msw(tag(L), T), msw(word(T), W), ~ "
	fromStart  = "top(Ws, Ts) :- ~ tags(Ws, Ts, start), ~ true.\n"
	noTags     = "tags([], [], _) :- ~ true.\n"
	noWords    = "tags([], start, []) :- ~ true.\n"
	fromEmpty  = "top(Ws, Ts) :- ~ tags(Ws, start, [], Ts), ~ true.\n"
	turned     = "top(Ws, Ts) :- ~ tags(Ws, start, [], R), ~ reverse(R, Ts), ~ true.\n"
	pushes     = "tags([W|Ws], L, Acc, Ts) :- " + tagAndWord + "tags(Ws, T, [T|Acc], Ts), ~ true.\n"
	handsBack  = "tags([], _, Ts, Ts) :- ~ true.\n"
	recurs     = "tags([W|Ws], Ts, L) :- " + tagAndWord + "tags(Ws, Us, T), ~ "

	plainTagger = fromStart + noTags + "tags([W|Ws], [T|Ts], L) :- " + tagAndWord + "tags(Ws, Ts, T).\n"
)

var taggers = []spelling{
	{"unification after the call", fromStart + noTags + recurs + "Ts = [T|Us], ~ true.\n", forLabels},
	{"two unifications", fromStart + noTags + recurs + "Ts = Vs, ~ Vs = [T|Us].\n", forLabels},
	{"helper", fromStart + noTags + recurs + "cons(T, Us, Ts).\ncons(X, Xs, [X|Xs]).\n", forLabels},
	{"length first", "top(Ws, Ts) :- length(Ws, N), length(Us, N), ~ tags(Ws, Us, start), ~ Ts = Us.\n" + noTags +
		"tags([W|Ws], [T|Ts], L) :- " + tagAndWord + "tags(Ws, Ts, T).\n", forLabels},
	{"green cut", fromStart + "tags([], [], _) :- ~ !.\n" + recurs + "Ts = [T|Us].\n", forLabels},
	{"if-then-else", fromStart + "tags(Vs, Ts, L) :- ~ ( Vs == [] -> ~ Ts = [] ; Vs = [W|Ws], " + tagAndWord +
		"tags(Ws, Us, T), ~ Ts = [T|Us] ), ~ true.\n", forLabels},
	{"step as a predicate", fromStart + noTags + "step(L, T, W) :- " + tagAndWord + "true.\n" +
		"tags([W|Ws], Ts, L) :- ~ step(L, T, W), ~ tags(Ws, Us, T), ~ Ts = [T|Us].\n", forLabels},
	{"counter and red cut", "top(Ws, Ts) :- length(Ws, N), ~ tags(1, N, Ws, start, Ts).\n" +
		"tags(I, N, _, _, []) :- ~ I > N, !.\n" +
		"tags(I, N, [W|Ws], L, Ts) :- " + tagAndWord +
		"J is I+1, tags(J, N, Ws, T, Us), ~ Ts = [T|Us].\n", forMarginals},
	{"append after the call", fromStart + noTags + recurs + "append([T], Us, Ts), ~ true.\n", forLabels},
	{"condition after the call", fromStart + noTags + recurs +
		"( T == a -> ~ Ts = [a|Us] ; ~ Ts = [T|Us] ).\n", forLabels},
	{"helper with a condition", fromStart + noTags + recurs + "add(T, Us, Ts).\n" +
		"add(T, Us, Ts) :- ( T == a -> ~ Ts = [a|Us] ; Ts = [T|Us] ).\n", forLabels},
	{"helper of two clauses", fromStart + noTags + recurs + "add(T, Us, Ts), ~ true.\n" +
		"add(a, Us, [a|Us]) :- ~ true.\nadd(b, Us, [b|Us]).\n", forLabels},
	{"helper with a cut", fromStart + noTags + recurs + "add(T, Us, Ts), ~ true.\n" +
		"add(a, Us, [a|Us]) :- ~ !.\nadd(T, Us, Ts) :- ~ T \\== a, Ts = [T|Us].\n", forMarginals},
	{"list from a built-in", fromStart + noTags + "tags([W|Ws], Ts, L) :- " + tagAndWord +
		"atom_chars(T, Cs), ~ tags(Ws, Us, T), ~ append(Cs, Us, Ts).\n", forBlanks},
	{"path without its start", "top(Ws, Ts) :- ~ tags(Ws, Path, start), ~ Path = [_|Ts], ~ true.\n" +
		"tags([], [L], L) :- ~ true.\ntags([W|Ws], [L|Ts], L) :- " + tagAndWord + "tags(Ws, Ts, T).\n", forLabels},
	{"backwards", "top(Ws, Ts) :- tags(Ws, R, start), ~ turn(R, Ts).\n" +
		noTags + recurs + "conc(Us, [T], Ts), ~ true.\n" +
		"conc([], L, L).\nconc([X|A], B, [X|C]) :- conc(A, B, C).\n" +
		"turn([], []).\nturn([X|A], C) :- turn(A, B), conc(B, [X], C).\n", forBlanks},
	{"path without its start, and a red cut", "top(Ws, Ts) :- ~ tags(Ws, Path, start), ~ Path = [_|Ts].\n" +
		"tags([W|Ws], [L|Ts], L) :- ~ !, " + tagAndWord + "tags(Ws, Ts, T).\ntags(_, [L], L) :- ~ true.\n", forBlanks},
	{"pairs joined by a helper", "top(Ws, Ts) :- ~ tags(Ws, Ts-[], start), ~ true.\n" +
		"tags([], X-X, _) :- ~ true.\n" + recurs + "cat([T|Z]-Z, Us, Ts), ~ true.\ncat(A-B, B-C, A-C).\n", forBlanks},
	{"pairs taken apart", "top(Ws, Ts) :- ~ tags(Ws, Pair, start), ~ Pair = Ts-[].\n" +
		"tags([], Pair, _) :- ~ Pair = X-X, ~ true.\n" +
		"tags([W|Ws], [T|A]-B, L) :- " + tagAndWord + "tags(Ws, Us, T), ~ Us = A-B, ~ true.\n", forBlanks},
	{"reversed twice", "top(Ws, Ts) :- reverse(Ws, Vs), ~ tags(Vs, _, R), ~ reverse(R, Ts).\n" + noWords +
		"tags([W|Ws], T, [T|Us]) :- ~ tags(Ws, L, Us), " + tagAndWord + "true.\n", forLabelSums},
	{"added at the end", "top(Ws, Ts) :- reverse(Ws, Vs), ~ tags(Vs, _, Ts).\n" + noWords +
		"tags([W|Ws], T, Ts) :- ~ tags(Ws, L, Us), " + tagAndWord + "append(Us, [T], Ts), ~ true.\n", forLabelSums},
	{"accumulator reversed at the end", fromEmpty + pushes +
		"tags([], _, Acc, Ts) :- ~ reverse(Acc, Ts), ~ true.\n", forLabelSums},
	{"accumulator reversed by a wrapper", turned + handsBack + pushes, forLabelSums},
	{"accumulator with cut and own reverse", fromEmpty + "tags([], _, Acc, Ts) :- ~ !, rev(Acc, Ts).\n" + pushes +
		"rev(A, B) :- rev(A, [], B).\nrev([], L, L).\nrev([X|A], B, C) :- rev(A, [X|B], C).\n", forLabelSums},
	{"accumulator by append", fromEmpty + handsBack +
		"tags([W|Ws], L, Acc, Ts) :- " + tagAndWord +
		"append(Acc, [T], More), ~ tags(Ws, T, More, Ts).\n", forLabelSums},
	{"mutual recursion", turned + handsBack +
		"tags([W|Ws], L, Acc, Ts) :- ~ msw(tag(L), T), More = [T|Acc], ~ emit(W, Ws, T, More, Ts).\n" +
		"emit(W, Ws, T, Acc, Ts) :- ~ msw(word(T), W), tags(Ws, T, Acc, Ts), ~ true.\n", forLabelSums},
	{"threaded accumulator", turned + handsBack + "step(L, T, W, Acc, [T|Acc]) :- " + tagAndWord + "true.\n" +
		"tags([W|Ws], L, Acc, Ts) :- ~ step(L, T, W, Acc, More), ~ tags(Ws, T, More, Ts).\n", forLabelSums},
	{"two accumulators", "top(Ws, Ts) :- ~ tags(Ws, start, [], R, [], _), ~ reverse(R, Ts).\n" +
		"tags([], _, Ts, Ts, Seen, Ps) :- ~ reverse(Seen, Ps).\n" +
		"tags([W|Ws], L, Acc, Ts, Seen, Ps) :- " + tagAndWord +
		"tags(Ws, T, [T|Acc], Ts, [W-T|Seen], Ps).\n", forBlanks},
}

// skippers leave out each tag a, so their results have many lengths.
var skippers = []spelling{
	{"condition", fromStart + noTags + recurs + "( T == a -> ~ Ts = Us ; ~ Ts = [T|Us] ), ~ true.\n", forLabels},
	{"two clauses", fromStart + noTags + recurs + "add(T, Us, Ts).\n" +
		"add(a, Us, Us).\nadd(b, Us, [b|Us]) :- ~ true.\n", forLabels},
	{"red cut", fromStart + noTags + recurs + "add(T, Us, Ts), ~ true.\n" +
		"add(a, Us, Us) :- ~ !.\nadd(T, Us, [T|Us]).\n", forMarginals},
	{"accumulator", turned + handsBack + "tags([W|Ws], L, Acc, Ts) :- " + tagAndWord +
		"( T == a -> tags(Ws, T, Acc, Ts) ; ~ tags(Ws, T, [T|Acc], Ts) ).\n", forLabelSums},
}

const plainSkipper = fromStart + noTags + "tags([W|Ws], Ts, L) :- " + tagAndWord +
	"( T == a -> Ts = Us ; Ts = [T|Us] ), tags(Ws, Us, T).\n"

const (
	// The parsers choose for each category between a word and two categories.
	parseAll = "top(Ws, Tree) :- ~ s(a, Tree, Ws, []), ~ true.\n"
	leafRule = "s(C, Tree, L0, L) :- L0 = [_|_], ~ msw(rule(C), R),\n" +
		"( R = word, L0 = [W|L], msw(word(C), W), ~ "
	twoParts = " ; R = X+Y, s(X, A, L0, L1), ~ s(Y, B, L1, L), ~ "

	plainParser = parseAll + leafRule +
		"Tree = leaf(W) ; R = X+Y, Tree = node(C,A,B), s(X, A, L0, L1), s(Y, B, L1, L) ).\n"
	plainFringe = "top(Ws, Ts) :- s(a, Ts, [], Ws, []).\n" +
		"s(C, T0, T, L0, L) :- L0 = [_|_], msw(rule(C), R), ( R = word, L0 = [W|L], msw(word(C), W), T0 = [C|T]\n" +
		"; R = X+Y, s(X, T0, T1, L0, L1), s(Y, T1, T, L1, L) ).\n"
)

var parsers = []spelling{
	{"node after the calls", parseAll + leafRule + "Tree = leaf(W)" + twoParts +
		"Tree = node(C,A,B) ), ~ true.\n", forLabels},
	{"known functor", parseAll + leafRule + "Tree =.. [leaf,W]" + twoParts + "Tree =.. [node,C,A,B] ).\n", forLabels},
	{"open functor", parseAll + leafRule + "Tree = leaf(W)" + twoParts + "Tree =.. [C,A,B], ~ true ).\n", forLabels},
	{"list of children", parseAll + leafRule + "Kids = [W]" + twoParts +
		"Kids = [A,B] ), ~ Tree =.. [C|Kids].\n", forBlanks},
	{"fringe by append", parseAll + leafRule + "Tree = [C]" + twoParts + "append(A, B, Tree), ~ true ).\n",
		forLabelSums},
	{"fringe in an accumulator", "top(Ws, Ts) :- s(a, [], R, Ws, []), ~ reverse(R, Ts).\n" +
		"s(C, Acc, Ts, L0, L) :- L0 = [_|_], msw(rule(C), R),\n" +
		"( R = word, L0 = [W|L], msw(word(C), W), ~ Ts = [C|Acc]\n" +
		"; R = X+Y, ~ s(X, Acc, More, L0, L1), ~ s(Y, More, Ts, L1, L) ).\n", forLabelSums},
}

const spelledSwitches = `
values(tag(start), [a,b], [0.61,0.39]).  values(tag(a), [a,b], [0.27,0.73]).  values(tag(b), [a,b], [0.57,0.43]).
values(word(a), [x,y], [0.83,0.17]).  values(word(b), [x,y], [0.31,0.69]).
values(rule(a), [word,a+b,b+a], [0.53,0.29,0.18]).  values(rule(b), [word,b+a], [0.77,0.23]).
values(side, [1,2], [0.9,0.1]).
% If there are more, ties would decide which are left out.
instances(Goal, Sorted) :-
    findall(Goal-P, n_viterbig(500, Goal, P), All), ( length(All, 500) -> Sorted = many ; in_order(All, Sorted) ).
words(N, Ws) :- findall(W, ( between(1, N, I), ( I*I mod 7 < 2 -> W = x ; W = y ) ), Ws).
`

func (s spelling) plainly() string { return strings.ReplaceAll(s.text, "~", "") + spelledSwitches }

const firstOf = "first([]) :- !.\nfirst(a) :- !.\nfirst(_).\n"

var (
	clauseVariable = regexp.MustCompile(`\b[A-Z]\w*`)
	// Those that draw make what they have seen show in the probability.
	intrusions = []string{
		"( var(<1>) -> msw(side, 1) ; msw(side, 2) )", "( ground(<1>) -> msw(side, 1) ; msw(side, 2) )",
		"( <1> == <2> -> msw(side, 1) ; msw(side, 2) )", "( <1> = [a|_] -> msw(side, 1) ; msw(side, 2) )",
		`( \+ <1> = [] -> msw(side, 1) ; msw(side, 2) )`, `<1> \== [b]`, `<1> \= [_,a|_]`, "nonvar(<1>)", "!", "!",
		"first(<1>)", "_ = f(<1>)", "( <1> == [a,b] -> throw(seen) ; true )", "( atom(<1>) -> true ; <1> = <1> )",
	}
)

// disturbed puts goals in some of the places, on variables of their clauses.
func (s spelling) disturbed(random *rand.Rand) string {
	var text strings.Builder
	places := strings.Count(s.text, "~")
	for _, clause := range strings.SplitAfter(s.text, ".\n") {
		names := clauseVariable.FindAllString(clause, -1)
		names = append(names, "_")
		for i, piece := range strings.Split(clause, "~") {
			if i > 0 && random.IntN(2*places) < 3 {
				own := strings.NewReplacer("<1>", names[random.IntN(len(names))], "<2>", names[random.IntN(len(names))])
				text.WriteString(own.Replace(intrusions[random.IntN(len(intrusions))]) + ", ")
			}
			text.WriteString(piece)
		}
	}
	return text.String() + firstOf + spelledSwitches
}

var (
	spelledWords   = []string{"[x,y,y]", "[y,x]", "[x,_,y]", "[V,y,V]", "[x]", "[y,x,x,y]"}
	spelledResults = []string{"_", "_", "_", "[_,b,_]", "[a|_]", "[U,U|_]", "[V|_]", "[b,a]", "[_,_,_]",
		"[b]", "[a,b,b]", "[]",
		"node(_,leaf(_),_)", "node(_,U,U)", "a(_,leaf(V))", "node(a,node(b,_,_),leaf(y))"}
)

// compareSpelled leaves out the explanations if the explicit ones have a subgoal with a variable that a later goal
// binds, since a filled one shows its value.
func (r routes) compareSpelled(goal string) {
	r.Helper()
	if strings.Contains(r.explicit.ask(r.T, "prob("+goal+", R)"), "resource_error(memory)") {
		r.Skip("a result is cyclic, which only the explicit search has to store")
	}
	answer := r.agree(0, "prob(%s, R)", goal)
	if !floatText.MatchString(answer) || strings.HasPrefix(answer, "error") {
		return
	}
	r.agree(0, "instances(%s, R)", goal)
	r.agree(0, "G = %s, probf(G, [_|Nodes]), ( ground(Nodes) -> best(3, G, R) ; true )", goal)
}

func TestSpellingsAgreeWithExplicitSearch(t *testing.T) {
	all := slices.Concat(taggers, skippers, parsers)
	forSeeds(t, seedsFor(uint64(6*len(all))), func(t *testing.T, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 17))
		own := all[int(seed)%len(all)]
		text := own.disturbed(random)
		if int(seed) < len(all) {
			text = own.plainly()
		}
		r := startRoutes(t, text)
		r.compareSpelled("top([x,y,x], _)")
		for range 6 {
			words := spelledWords[random.IntN(len(spelledWords))]
			result := spelledResults[random.IntN(len(spelledResults))]
			r.compareSpelled(fmt.Sprintf("top(%s, %s)", words, result))
		}
		r.agree(0, "marginals(top([x,_,y], Result), Result, R)")
		r.agree(0, "marginals(top([x,y,y], [b|Rest]), Rest, R)")
		for _, result := range []string{"_", "[_,b]", "node(_,leaf(_),_)"} {
			// The graph of the sum is kept, but may not have the program's own subgoals.
			r.agree(0, "G = top([x,y], %s), prob(G, _), hindsight(G, _, Ps), in_order(Ps, R)", result)
		}
		r.agree(1e-3, "possible([top([x,y,y], _), top([y,_], _), top([x,x], [a|_]), top([y,x], [b,b])], Gs), "+
			"Gs = [_|_], learned([max_iterate=2, init=none], learn(Gs), R)")
	})
}

// In each of these a rewriting that was done regardless would show.
func TestRewritingInCorners(t *testing.T) {
	const (
		late = "top(In, T) :- q(In, X), T = n(X).\n"
		side = " -> msw(side, 1) ; msw(side, 2) )"
	)
	for name, c := range map[string]struct{ text, goals string }{
		"red cut": {
			late + "q(0, a) :- !, msw(side, 1).\nq(_, b) :- msw(side, 2).", "top(0,n(b)) top(0,n(a)) top(1,n(b))",
		},
		"cut in a helper": {late + "q(_, X) :- first(X), msw(side, 1).", "top(0,n(a)) top(0,n([]))"},
		"var":             {late + "q(_, X) :- ( var(X)" + side + ", X = a.", "top(0,n(a)) top(0,n(_))"},
		"identity":        {late + "q(In, X) :- X \\== In, msw(tag(a), X).", "top(a,n(a))"},
		"condition":       {late + "q(_, X) :- ( X = a" + side + ", msw(tag(a), X).", "top(0,n(a)) top(0,n(b))"},
		"negation":        {late + "q(_, X) :- ( \\+ X = a" + side + ", X = b.", "top(0,n(b))"},
		"alias":           {late + "q(In, a) :- ( var(In)" + side + ".", "top(V,V) top(V,n(V)) top(V,_)"},
		"alias of a part": {"top(In, T) :- q(In, X), T = n(a,X).\nq(In, a) :- ( var(In)" + side + ".", "top(V,n(V,_))"},
		"open answer":     {late + "q(_, X) :- msw(side, S), ( S = 1, X = a ; S = 2 ).", "top(0,n(a)) top(0,n(b))"},
		"error": {
			late + "q(N, X) :- msw(tag(a), X), ( X == a -> _ is 1/N ; true ).", "top(0,n(b)) top(1,n(b))",
		},
		"growing call": {
			"top(a) :- msw(side, 1).\ntop(T) :- msw(side, 2), q(X), T = n(X).\nq(X) :- top(n(n(X))).", "top(n(a))",
		},
		"dif": {
			"top(T) :- dif(T, n(a)), msw(tag(a), X), q(Y), T = n(X,Y).\nq(Y) :- msw(side, Y).", "top(_)",
		},
		"name that is no atom": {
			"top(C, T) :- q(X), T =.. [C,X].\nq(X) :- msw(side, X).",
			"top(f,_) top(1,_) top(_,_) top(_,f(1)) top(f(x),_)",
		},
		"accumulator that is no list": {
			"top(0, Acc, T) :- reverse(Acc, T).\ntop(1, Acc, T) :- msw(side, X), top(0, [X|Acc], T).",
			"top(1,[],_) top(1,c,_) top(1,[_|c],_) top(1,[_,V,V],_)",
		},
		"outcome that is a list": {
			"values(l, [[a],[b]]).\nq([X]) :- msw(l, [X]).\ntop(T) :- msw(l, L), q(L), p(L, [], T).\n" +
				"p(L, Acc, T) :- msw(side, X), r(L, [X|Acc], T).\nr(L, Acc, T) :- q(L), r2(L, Acc, T).\n" +
				"r2(L, Acc, T) :- append(L, Acc, T), msw(word(a), x), L \\== [].", "top(_)",
		},
		"helper whose cut sees the result": {
			"top(T) :- msw(tag(a), X), q(Y), add(X, Y, T).\nq([]) :- msw(side, 1).\nq([a]) :- msw(side, 2).\n" +
				"add(a, L, L) :- !.\nadd(X, L, [X|L]).", "top(_) top([a]) top([a,a]) top([_|_])",
		},
		"choice that the call decides": {
			"top(X, T) :- q(X, Y), ( X == a -> T = Y ; T = n(Y) ).\nq(X, Y) :- msw(tag(a), X), msw(side, Y).",
			"top(_,_) top(a,_) top(_,n(1)) top(V,V)",
		},
		"choice that fails after an error": {
			"top(X, T) :- q(X, Y), ( X = a, T = Y ; X = b, T = n(Y) ).\nq(X, Y) :- msw(side, Y), _ is X.",
			"top(c,_) top(1,_)",
		},
		"result that is taken apart": {
			"top(T) :- q(P), P = [_|T].\nq(P) :- ( var(P)" + side + ", P = [a,b].", "top(_) top([b])",
		},
		"result that is taken apart in a recursion": {
			"top([a]) :- msw(side, 1).\ntop(T) :- msw(side, 2), q(P), P = [_|T].\nq([X|P]) :- msw(tag(a), X), top(P).",
			"top([b]) top([])",
		},
		"pair whose end is bound": {
			"top(S, T) :- q(S, T-[]).\nq(S, R) :- r(S, P), P = A-B, R = [c|A]-B.\n" +
				"r(_, X-X) :- msw(side, 1).\nr(S, [a|S]-S) :- msw(side, 2).", "top([b],_) top([],_) top(_,_)",
		},
		"pair whose front is its end": {
			"top(T) :- q(T-[]).\nq(A-B) :- r(P), P = A-B, ( var(A)" + side + ".\nr(X-X) :- msw(side, 1).", "top(_)",
		},
		"pairs that closing makes equal": {
			"top(T) :- q(T-[]).\nq(X-X) :- msw(side, 1).\nq([]-[]) :- msw(side, 1).", "top(_)",
		},
		"result of another shape": {
			"top(T) :- q(P), P = [_|T].\nq([a]) :- msw(side, 1).\nq([]) :- msw(side, 2).", "top(_)",
		},
		"given result and a red cut": {
			"top(A, [x|A]) :- !, msw(side, 1).\ntop(A, T) :- msw(side, 2), q([y|A], T).\nq(A, T) :- reverse(A, T), " +
				"msw(side, 1).\np(T) :- top([], T).\nr(T) :- top([], A), reverse(A, T).", "p([y]) p([x]) r([y]) r([x])",
		},
		"two proofs of one list": {
			"top(T) :- q(A), append(A, [a], T).\ntop([a|A]) :- q(A).\nq([X]) :- msw(tag(a), X).",
			"top([a,a]) top([a,_]) top([_,_])",
		},
		"two accumulators for one list": {
			"top([a|T]) :- q([], T).\ntop(T) :- q([a], T).\nq(A, T) :- msw(tag(a), X), append(A, [X], T).",
			"top([a,a]) top([a,_])",
		},
		"untabled step": {
			":- p_not_table q/2.\ntop(T) :- q([], A), q(A, B), reverse(B, T).\nq(A, [X|A]) :- msw(side, X).",
			"top(_) top([1|_])",
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := startRoutes(t, c.text+"\n"+firstOf+spelledSwitches)
			for _, goal := range strings.Fields(c.goals) {
				r.compareSpelled(goal)
			}
		})
	}
}

// builderClause writes a clause of pN(In, Out, Other) that makes lists of lists. Its variables are mostly used as their
// modes suggest.
type builderClause struct {
	*rand.Rand
	bound, all []string
	goals      []string
}

func (c *builderClause) pick(choices ...string) string { return choices[c.IntN(len(choices))] }

func (c *builderClause) input() string {
	if c.IntN(25) == 0 {
		return c.pick(c.all...)
	}
	known := c.pick(c.bound...)
	return c.pick(known, known, known, "[E|"+known+"]", "[E]")
}

func (c *builderClause) output() string {
	if c.IntN(25) == 0 {
		return c.pick(c.input(), "_", "[_|_]")
	}
	name := fmt.Sprintf("V%d", len(c.all))
	c.bound, c.all = append(c.bound, name), append(c.all, name)
	return name
}

// build adds a goal that binds an output, which it asks for after the inputs.
func (c *builderClause) build(output func() string) {
	a, b := c.input(), c.input()
	c.goals = append(c.goals, strings.NewReplacer("<1>", a, "<2>", b, "<3>", output()).Replace(c.pick(
		"<3> = <1>", "<1> = <3>", "<3> = [<1>|<2>]", "append(<1>, <2>, <3>)", "reverse(<1>, <3>)",
		"( E == a -> <3> = <1> ; append(<2>, [E], <3>) )", "( E = a, <3> = [] ; E = b, <3> = <2> )",
		"add(E, <1>, <3>)", "skip(E, <1>, <3>)", "<1> = [_|<3>]", "msort([E,c], <3>)",
	)))
}

func randomBuilders(random *rand.Rand) string {
	const levels = 3
	var text strings.Builder
	for level := range levels {
		for _, outcome := range []string{"a", "b"} {
			c := &builderClause{Rand: random, bound: []string{"In"}, all: []string{"In", "Out", "Other", "E"}}
			for range 1 + c.IntN(3) {
				switch kind := c.IntN(12); {
				case kind == 0:
					own := strings.NewReplacer("<1>", c.pick(c.all...), "<2>", c.pick(c.all...))
					c.goals = append(c.goals, own.Replace(c.pick(intrusions...)))
				case kind < 8 && level > 0:
					call := fmt.Sprintf("p%d(%s, %s, %s)", c.IntN(level), c.input(), c.output(), c.output())
					c.goals = append(c.goals, call)
				default:
					c.build(c.output)
				}
			}
			c.build(func() string { return "Out" })
			c.build(func() string { return "Other" })
			if last, other := len(c.goals)-1, c.IntN(len(c.goals)); c.IntN(6) == 0 {
				c.goals[last], c.goals[other] = c.goals[other], c.goals[last]
			}
			element := c.pick("E = a", "E = b", "msw(tag(b), E)")
			fmt.Fprintf(&text, "p%d(In, Out, Other) :- msw(tag(a), %s), %s, %s.\n",
				level, outcome, element, strings.Join(c.goals, ", "))
		}
	}
	return text.String() + builderHelpers + firstOf + spelledSwitches
}

const builderHelpers = "add(a, L, L).\nadd(b, L, [b|L]).\nskip(a, L, L) :- !.\nskip(X, L, [X|L]).\n"

// randomJoins writes predicates pN(In, Out, Other) whose Out mostly has each of their lists once, in some order.
func randomJoins(random *rand.Rand) string {
	const levels = 3
	var text strings.Builder
	for level := range levels {
		usesIn := random.IntN(3) == 0
		for _, outcome := range []string{"a", "b"} {
			c := &builderClause{Rand: random, all: []string{"In", "Out", "E"}}
			list := c.pick("[]", "[E]", "[E,c]")
			if usesIn {
				list = c.pick("In", "[E|In]")
			}
			for range c.IntN(4) {
				next, own := fmt.Sprint("V", len(c.all)), fmt.Sprint("U", len(c.all))
				c.all = append(c.all, next)
				steps := []string{"append(<1>, [E], <2>)", "<2> = [E|<1>]", "reverse(<1>, <2>)", "add(E, <1>, <2>)"}
				if level > 0 {
					joined := "<p>([], <3>, _), append(<1>, <3>, <2>)"
					steps = append(steps, joined, joined, joined, "<p>(<1>, <2>, _)", "<p>(<1>, <2>, _)",
						"<p>([], <3>, _), append(<3>, <1>, <2>)", "<p>([], <3>, _), <3> = [_|<2>]")
				}
				step := c.pick(steps...)
				if c.IntN(12) == 0 {
					step = strings.ReplaceAll(c.pick(intrusions...), "<1>", c.pick(c.all...)) + ", " + step
				}
				callee := fmt.Sprint("p", c.IntN(max(level, 1)))
				names := strings.NewReplacer("<1>", list, "<2>", next, "<3>", own, "<p>", callee)
				c.goals, list = append(c.goals, names.Replace(step)), next
			}
			fmt.Fprintf(&text, "p%d(In, Out, c) :- msw(tag(a), %s), %s, %s.\n", level, c.pick(outcome, outcome, "a"),
				c.pick("E = a", "E = b", "msw(tag(b), E)"), strings.Join(append(c.goals, "Out = "+list), ", "))
		}
	}
	return text.String() + builderHelpers + firstOf + spelledSwitches
}

// randomPairs writes predicates pN(In, Pair) that mostly join difference lists.
func randomPairs(random *rand.Rand) string {
	const levels = 3
	var text strings.Builder
	c := &builderClause{Rand: random}
	// The first choice is the usual one.
	mostly := func(choices ...string) string {
		if c.IntN(10) > 0 {
			return choices[0]
		}
		return c.pick(choices...)
	}
	for level := range levels {
		for _, outcome := range []string{"a", "b"} {
			front, back, goals := "B", mostly("B", "In", "[]", "[c]", "E"), []string{"msw(tag(b), E)"}
			if level > 0 {
				front = "A"
				goals = append(goals, fmt.Sprintf("p%d(%s, P)", c.IntN(level), mostly("In", "A", "B")),
					"P = "+mostly("A-B", "A-A", "A-[]", "B-A", "[_|A]-B", "[A|B]", "A-In"))
			}
			result, pair := "R", c.pick(front, "[E|"+front+"]")+mostly("-", "+")+back
			if c.IntN(2) == 0 {
				result = pair
			} else {
				goals = slices.Insert(goals, c.IntN(len(goals)+1), "R = "+pair)
			}
			if c.IntN(6) == 0 {
				own := strings.NewReplacer("<1>", c.pick("A", "B", "P", "R"), "<2>", c.pick("A", "B", "In"))
				goals = slices.Insert(goals, c.IntN(len(goals)+1), own.Replace(c.pick(intrusions...)))
			}
			fmt.Fprintf(&text, "p%d(In, %s) :- msw(tag(a), %s), %s.\n",
				level, result, mostly(outcome, "a"), strings.Join(goals, ", "))
		}
	}
	const tops = "top(In, T) :- p2(In, T-[]).\napart(In, T) :- p2(In, P), P = T-_.\n"
	return text.String() + tops + firstOf + spelledSwitches
}

func TestPairsAgreeWithExplicitSearch(t *testing.T) {
	forSeeds(t, seedsFor(30), func(t *testing.T, seed uint64) {
		r := startRoutes(t, randomPairs(rand.New(rand.NewPCG(seed, 20))))
		for _, goal := range []string{"top([c],_)", "top(_,_)", "apart([c],_)", "top([],[a|_])", "p2([],_)"} {
			r.compareSpelled(goal)
		}
	})
}

func TestJoinsAgreeWithExplicitSearch(t *testing.T) {
	forSeeds(t, seedsFor(30), func(t *testing.T, seed uint64) {
		r := startRoutes(t, randomJoins(rand.New(rand.NewPCG(seed, 19))))
		solve(t, r.explicit.Session, "set_prism_flag(max_search_steps, 3000)")
		for _, result := range []string{"_", "[a|_]", "[_,b|_]", "[_,_,_]", "[X,X|_]", "[b,a]", "[]"} {
			r.agree(0, "prob(p2([], %s, _), R)", result)
		}
		r.compareSpelled("p2([], [_,b|_], _)")
		r.agree(0, "marginals(p2([], Out, _), Out, R)")
	})
}

func TestBuildersAgreeWithExplicitSearch(t *testing.T) {
	forSeeds(t, seedsFor(40), func(t *testing.T, seed uint64) {
		r := startRoutes(t, randomBuilders(rand.New(rand.NewPCG(seed, 18))))
		// Some programs append to a variable without end.
		solve(t, r.explicit.Session, "set_prism_flag(max_search_steps, 1500)")
		for _, args := range []string{"[],_,_", "[c],[_|_],_", "[c],_,[a|_]", "[],X,X", "c,_,_", "[X],_,[X|_]"} {
			r.compareSpelled("p2(" + args + ")")
			if strings.HasSuffix(args, "_,_") {
				r.agree(0, "G = p2(%s), arg(2, G, Out), marginals(G, Out, R)", args)
			}
		}
	})
}

// onLongInput returns what a query gives for some words Ws, within steps that an exponential search would pass.
func onLongInput(t *testing.T, s spelling, words int, query string) string {
	t.Helper()
	r := startRoute(t, s.plainly(), "on", 1)
	solve(t, r.Session, "set_prism_flag(max_search_steps, 3000000), set_prism_flag(log_scale, on)")
	answer := r.ask(t, fmt.Sprintf("words(%d, Ws), %s", words, query))
	if !floatText.MatchString(answer) || len(r.Model.Report.Refusals) > 0 {
		t.Fatalf("%s gives %s with the refusals %v", query, answer, r.Model.Report.Refusals)
	}
	return answer
}

func TestTaggersTakeLongInput(t *testing.T) {
	const (
		// Best paths may tie, so the tags are judged by their own probability.
		blank   = "prob(top(Ws, _), P), viterbig(top(Ws, Ts), V), ground(Ts), prob(plain(Ws, Ts), Own), R = [P,V,Own]"
		labels  = "findall(T, ( nth1(I, Ws, _), ( I mod 3 =:= 0 -> T = a ; true ) ), Ts), "
		partial = labels + "viterbig(top(Ws, Ts), R)"
		sums    = labels + "findall(b, member(_, Ws), Bs), prob(top(Ws, Ts), P), prob(top(Ws, Bs), Q), " +
			"learned([max_iterate=2, init=none], learn([top(Ws, Ts), top(Ws, Bs)]), Own), R = [P,Q,Own]"
		marginal = "marginals(top(Ws, Ts), Ts, R)"
		judge    = "plain(Ws, Ts) :- plain(Ws, Ts, start).\nplain([], [], _).\n" +
			"plain([W|Ws], [T|Ts], L) :- " + tagAndWord + "plain(Ws, Ts, T).\n"
	)
	queries := []string{forBlanks: blank, forMarginals: marginal, forLabelSums: sums, forLabels: partial}
	compareOnLongInput(t, taggers, plainTagger, judge, 200, queries)
}

// Nothing is blank in these goals, so only the rewriting shows that the explicit search would be exponential.
func TestLabelledGoalsAreIndexedUnasked(t *testing.T) {
	for _, s := range taggers {
		if s.reach < forLabelSums {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			r := startRoute(t, s.plainly(), "auto", 1)
			solve(t, r.Session, "set_prism_flag(max_search_steps, 100000), words(40, Ws), "+
				"findall(b, member(_, Ws), Ts), prob(top(Ws, Ts), _), learn([top(Ws, Ts)])")
		})
	}
}

func TestSkippersTakeLongInput(t *testing.T) {
	compareOnLongInput(t, skippers, plainSkipper, "", 40, []string{
		forBlanks:    "prob(top(Ws, _), P), viterbig(top(Ws, Ts), V), ground(Ts), R = [P,V]",
		forMarginals: "marginals(top(Ws, Ts), Ts, R)",
		forLabelSums: "length(Ts, 20), prob(top(Ws, Ts), R)",
		forLabels:    "length(Ts, 20), viterbig(top(Ws, Ts), R)",
	})
}

func TestFringesTakeLongInput(t *testing.T) {
	fringes := slices.DeleteFunc(slices.Clone(parsers), func(s spelling) bool { return s.reach != forLabelSums })
	compareOnLongInput(t, fringes, plainFringe, "", 25, []string{
		forBlanks:    "prob(top(Ws, _), R)",
		forMarginals: "marginals(top(Ws, Ts), Ts, R)",
		forLabelSums: "prob(top(Ws, [_,b,_,a|_]), R)",
	})
}

// compareOnLongInput takes a query for each reach, and clauses that those need.
func compareOnLongInput(t *testing.T, spellings []spelling, plain, clauses string, words int, queries []string) {
	for needed, query := range queries {
		want := onLongInput(t, spelling{text: plain + clauses}, words, query)
		for _, s := range spellings {
			if s.reach < reach(needed) {
				continue
			}
			t.Run(s.name, func(t *testing.T) {
				s.text += clauses
				if got := onLongInput(t, s, words, query); !alike(got, want, 0) {
					t.Errorf("%s gives %s, and in the plain spelling %s", query, got, want)
				}
			})
		}
	}
}

func TestParsersTakeLongInput(t *testing.T) {
	const (
		blank = "prob(top(Ws, _), P), viterbig(top(Ws, Tree), V), ground(Tree), R = [P,V]"
		given = "viterbig(top(Ws, Tree)), viterbi(top(Ws, Tree), V), prob(top(Ws, _), P), R = [P,V]"
	)
	want := onLongInput(t, spelling{text: plainParser}, 25, blank)
	for _, s := range parsers {
		t.Run(s.name, func(t *testing.T) {
			if got := onLongInput(t, s, 25, blank); !alike(got, want, 0) {
				t.Errorf("a blank gives %s, and in the plain spelling %s", got, want)
			}
			if s.reach < forLabels {
				return
			}
			if got := onLongInput(t, s, 25, given); !alike(got, want, 0) {
				t.Errorf("the best tree gives %s, and in the plain spelling %s", got, want)
			}
		})
	}
}
