package library

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const smallSwitches = `
values(s, [a,b,c], [0.5,0.3,0.2]).
values(t(a), [a,b,c], [0.1,0.2,0.7]).
values(t(b), [c,a], [0.4,0.6]).
values(t(c), [b,c], [0.45,0.55]).
values(coin, [h,t], [0.25,0.75]).
`

const listGrammar = `
d(A, L, R) :- ( memberchk(A, [x,y,z]) -> L = [A|R] ; msw(r(A), Side), side(Side, L, R) ).
side([], L, L).
side([A|As], L, R) :- d(A, L, M), side(As, M, R).`

// Each program must be indexed, and its query must give a result that is worked out by hand.
func TestIndexedSearchInCorners(t *testing.T) {
	for _, c := range []struct{ name, program, query, want string }{
		{"a difference that waits for an index",
			"g :- dif(X-Y, a-a), msw(s, X), ( Y = a -> msw(coin, h) ; Y = b, msw(coin, t) ), msw(t(X), Z), k(Z).\n" +
				"k(Z) :- msw(t(Z), _).",
			"prob(g, R)", "0.5"},
		{"a difference that is given an index",
			"g :- msw(s, X), dif(U-Y, a-a), U = X, ( Y = a -> msw(coin, h) ; Y = b, msw(coin, t) ), " +
				"msw(s, Z), k(Z).\nk(Z) :- msw(t(Z), _).",
			"prob(g, R)", "0.5"},
		{"a difference and a remembered test",
			"g :- dif(X, a), msw(s, X), atom(X).\nh :- msw(s, X), atom(X), k(X).\nk(X) :- msw(t(X), _).",
			"prob(g, P), prob(h, Q), R = [P,Q]", "[0.5,1.0]"},
		{"a test that reads a global variable",
			"g :- msw(s, X), low(X), k(X).\nlow(X) :- global_get(most, Y), X @=< Y.\nk(X) :- msw(t(X), _).",
			"global_set(most, b), prob(g, P), global_set(most, c), prob(g, Q), R = [P,Q]", "[0.8,1.0]"},
		{"a name that is read from a global variable",
			"g :- msw(s, X), k(X).\nk(X) :- capped(X, Y), msw(t(Y), c).\n" +
				"capped(X, Y) :- global_get(most, Z), ( X @< Z -> Y = X ; Y = Z ).",
			"global_set(most, a), prob(g, P), global_set(most, b), prob(g, Q), R = [P,Q]", "[0.7,0.55]"},
		{"a test that reads facts",
			":- dynamic low/1.\nlow(a).\nlow(b).\ng :- msw(s, X), low(X), k(X).\nk(X) :- msw(t(X), _).",
			"prob(g, P), assertz(low(c)), prob(g, Q), retract(low(a)), prob(g, S), R = [P,Q,S]", "[0.8,1.0,0.5]"},
		{"outcomes that change",
			":- dynamic sides/1.\nsides([a,b]).\nvalues(die, L) :- sides(L).\n" +
				"g :- msw(die, X), k(X).\nk(X) :- msw(t(X), c).",
			"prob(g, P), retract(sides(_)), assertz(sides([b,c])), prob(g, Q), R = [P,Q]", "[0.55,0.475]"},
		{"parameters that change",
			"g :- msw(s, X), k(X).\nk(X) :- msw(t(X), c).",
			"prob(g, P), set_sw(s, [0,1,0]), prob(g, Q), viterbi(g, V), " +
				"set_sw(t(b), [1,0]), viterbi(g, W), R = [P,Q,V,W]",
			"[0.58,0.4,0.4,1.0]"},
		{"a query after an error",
			"g(Y) :- msw(s, X), ( X == Y -> throw(oops) ; k(X) ).\nk(X) :- msw(t(X), c).",
			"catch(prob(g(b), _), oops, true), forget_refusals, prob(g(d), R)", "0.58"},
		{"a soft cut before a cut",
			"g :- msw(s, X), k(X).\nk(X) :- ( ( true ; X = a ) *-> true ; fail ), !, msw(t(X), _).",
			"prob(g, R)", "1.0"},
		{"a condition with a cut, in a branch",
			"g :- msw(s, X), k(X).\nk(X) :- ( ( true -> fail, ! ), true ; X = a, ! ), msw(coin, h).\n" +
				"k(_) :- msw(coin, t).",
			"prob(g, R)", "0.5"},
		{"unary rules among right sides that are lists",
			"values(r(s), [[n],[s,n],[n,v],[v,s],[v,v],[x]]).\nvalues(r(n), [[v],[n,n],[s,v],[y]]).\n" +
				"values(r(v), [[z],[s,s]]).\n" + listGrammar,
			"prob(d(s,[z],[]), P), R is 48*P", "1.0"},
		{"unary rules among many domains",
			"values(r(s), [[y],[x],[z],[v,s],[n(1),v],[2],[v],[n(1)]]).\nvalues(r(v), [[z],[y],[x],[s,s]]).\n" +
				"values(r(n(1)), [[x],[y],[2,s],[v,v],[v,n(1)],[v,2],[s,v],[2,2],[n(1),v],[s,n(1)],[2],[v]]).\n" +
				"values(r(2), [[y],[x],[z],[2,2],[2,n(1)],[2,v],[n(1),n(1)],[v,s],[v]]).\n" + listGrammar,
			"prob(d(s,[z,y,z,z,y],[]), _), prob(d(s,[z,z,y],_), _), prob(d(2,[z],[]), P), R is 36*P", "5.0"},
		{"two chains, whose best path is no slower than its steps",
			"values(_, [1-6]).\ng(N) :- w(N, 1, 1).\nw(0, _, _) :- !.\n" +
				"w(N, A, B) :- msw(u(A,B), C), msw(v(A,B), D), M is N-1, w(M, C, D).",
			"viterbi(g(12), P), posterior_sample(g(12)), R is P*6**24", "1.0"},
		{"a class that is far behind at both ends of a goal",
			"values(k, [a,b]).\nvalues(e(a), [x,y], [0.999,0.001]).\nvalues(e(b), [x,y], [0.001,0.999]).\n" +
				"g :- msw(k, C), w(1, C).\nw(1001, _) :- !.\n" +
				"w(T, C) :- ( T > 200, T =< 800 -> W = x ; W = y ), msw(e(C), W), U is T+1, w(U, C).",
			"log_prob(g, P), set_prism_flag(init, none), fix_sw(e(b)), learn([g]), get_sw(e(a), [_,_,Ps]), " +
				"Q is P-log(0.5)-600*log(0.999), S is Q/log(0.001), R = [S|Ps]", "[400.0,0.6,0.4]"},
		{"explanations that overlap",
			"g :- msw(s, X), k(X).\nk(X) :- msw(t(X), _).\nk(_) :- msw(coin, h).",
			"prob(g, R)", overlapWarning + "1.25"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := startRoute(t, smallSwitches+c.program+"\n", "on", 1)
			r.program.Define("forget_refusals", 0, func(*machine, []Word) bool {
				clear(r.Model.Report.Refusals)
				return true
			})
			if got := r.ask(t, c.query); !alike(got, c.want+"\n", 0) {
				t.Errorf("%s gives %s, want %s", c.query, got, c.want)
			}
			if !r.wasIndexed() {
				t.Errorf("it was not indexed: %v", r.Model.Report.Refusals)
			}
		})
	}
}

// A test against the last state leaves the next one another domain for each. A call for each would list them all again.
func TestIndexedCallsDoNotMultiply(t *testing.T) {
	const states, steps = 40, 30
	for _, test := range []string{`N \== S`, "N >= S", "N =< S"} {
		r := startRoutes(t, fmt.Sprintf("values(_, [1-%d]).\ng :- msw(init, S), w(%d, S).\nw(0, _) :- !.\n"+
			"w(T, S) :- msw(tr(S), N), %s, U is T-1, w(U, N).\n", states, steps, test))
		r.agree(0, "set_prism_flag(max_search_steps, inf), prob(g, R)")
		paths := 0
		for _, usage := range r.indexed.Model.Report.Predicates {
			paths += usage.Paths
		}
		if !r.indexed.wasIndexed() || paths > 5*states*steps {
			t.Errorf("with %s there are %d paths; refusals: %v", test, paths, r.indexed.Model.Report.Refusals)
		}
	}
}

// Each of these steps reads or moves the state, and must still be one path.
func TestIndexesSurviveNamingAndMoving(t *testing.T) {
	const program = `values(tr(_), [1-6]).
values(Name, [x,y]) :- Name \= tr(_).
kind(1, a). kind(2, b). kind(3, a). kind(4, c). kind(5, a). kind(6, b).
shift([_|Rest], S, Next) :- append(Rest, [S], Next).
add([], S, [S]).
add([A|As], S, [A|Bs]) :- add(As, S, Bs).
w([], _).
w([W|Ws], Last) :- msw(tr(Last), S), %s, w(Ws, Next).
g(Ws) :- w(Ws, [1,1]).
`
	const shift = ", Last = [_,B], Next = [B,S]"
	for _, step := range []string{
		"K is S mod 4, msw(e(K), W)" + shift,
		"kind(S, K), msw(e(K), W)" + shift,
		"kind(S, K), atom_concat(e, K, Name), msw(Name, W)" + shift,
		"Last = [_,A], K is abs(S-A), msw(e(K), W)" + shift,
		"msw(e(S), W), Last = [_|Rest], append(Rest, [S], Next)",
		"msw(e(S), W), shift(Last, S, Next)",
		"msw(e(S), W), length(Last, N), ( N < 2 -> Rest = Last ; Last = [_|Rest] ), add(Rest, S, Next)",
		"Name =.. [e,S], last(Last, A), msw(Name, W), reverse([S,A], Next)",
	} {
		r := startRoutes(t, fmt.Sprintf(program, step))
		const goal = "g([x,y,y,x,x,y])"
		r.agree(0, "prob(%s, R)", goal)
		if usage := r.indexed.Model.Report; !r.indexed.wasIndexed() || len(usage.Listings) > 0 {
			t.Errorf("with %s the search lists %v; refusals: %v", step, usage.Listings, usage.Refusals)
		}
		r.agree(0, "findall(N, get_sw(N, _), Ns), msort(Ns, Names), forall(nth1(I, Names, Name), "+
			"( Name = tr(_) -> true ; P is 1/(1+I), Q is 1-P, set_sw(Name, [P,Q]) )), best(3, %s, R)", goal)
		r.agree(1, "learned([init=none,max_iterate=3], learn([%s,g([y,y,x])]), R)", goal)
	}
}

// In these chains some states are never left. Over a long run of one word their entries drift apart by thousands of
// binary places, and the words at the other end may then favour the state that was far behind.
func TestIndexedSearchOnLongGoals(t *testing.T) {
	forSeeds(t, seedsFor(12), func(t *testing.T, seed uint64) {
		w := &writer{Rand: rand.New(rand.NewPCG(seed, 17))}
		states := []string{"a", "b", "c"}
		w.declare("init", states)
		for i, state := range states {
			w.declare("tr("+state+")", [][]string{states, states[i:], states[i : i+1]}[seed%3])
			common, rare := 0.7+0.25*w.Float64(), w.pick("1.0e-7", "1.0e-7", "1.0e-40", "1.0e-200")
			outcomes := listText(slices.Concat(words[i:], words[:i]))
			w.line("values(out(%s), %s, [%f,%f,%s]).", state, outcomes, common, 1-common, rare)
		}
		w.line("move(S, N) :- msw(tr(S), N).\nemit(S, W) :- msw(out(S), W).\n%s", w.pick(chains[:3]...))
		var goals []string
		for range 3 {
			runs := ""
			for range 2 + w.IntN(3) {
				runs += strings.Repeat(w.pick(words...)+",", w.IntN(400))
			}
			goals = append(goals, "text(["+runs+w.sentence(1 + w.IntN(20))[1:]+")")
		}
		r := startRoutes(t, w.String())
		r.agree(0, "set_prism_flag(log_scale, on), set_prism_flag(max_search_steps, inf)")
		r.agree(1, "prob(%s, R)", goals[0])
		r.agree(1, "n_viterbi(3, %s, R)", goals[0])
		r.agree(1, "chindsight_agg(%s, walk(length,query), R)", goals[0])
		r.agree(1, "hindsight(%s, move(_,_), R)", goals[1])
		// Counts below 2^-170 have no sure digits on either route, so a state that is never visited needs a prior.
		for _, flags := range []string{"1, init=none", "3, init=none", "2, learn_mode=vb"} {
			r.agree(1e-3, "learned([default_sw_d=1.0e-9, max_iterate=%s], learn(%s), R)", flags, listText(goals))
		}
		if !r.indexed.wasIndexed() {
			t.Error("it was not indexed")
		}
	})
}

func TestIndexedLearningIsTheSameOnAnyNumberOfThreads(t *testing.T) {
	forSeeds(t, seedsFor(12), func(t *testing.T, seed uint64) {
		w := &writer{Rand: rand.New(rand.NewPCG(seed, 18))}
		text := []func(*rand.Rand) generated{randomChain, randomGrammar}[seed%2](w.Rand).text
		var goals []string
		for range 150 {
			goals = append(goals, "text("+w.sentence(1+w.IntN(6))+")")
		}
		query := fmt.Sprintf("possible(%s, Gs), learned([%s], learn(Gs), R)", listText(goals), w.pick(learnerFlags...))
		one, four := startRoute(t, text, "on", 1).ask(t, query), startRoute(t, text, "on", 4).ask(t, query)
		if one != four {
			t.Errorf("one thread:   %sfour threads: %sin\n%s", one, four, text)
		}
	})
}
