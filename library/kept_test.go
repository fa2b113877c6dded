package library

import (
	"io"
	"testing"

	"github.com/refract-plp/refract/engine"
)

const keptModel = `
values(coin, [h, t]).
values(die, [1, 2, 3], fix@[0.5, 0.25, 0.25]).
:- dynamic allowed/1.
allowed(1).
toss(X) :- probe, msw(coin, X).
roll :- probe, msw(die, X), allowed(X).
counted :- msw(die, X), global_get(most, N), X =< N, probe.
noisy :- probe, write(''), msw(coin, h).
game(X) :- toss(X), low.
low :- msw(die, X), X < 3.
failure :- probe, toss(_), msw(die, 3).
`

// Each case says how many times its goal runs a clause with probe in it.
func TestGraphIsSearchedAgainOnlyIfItMayDiffer(t *testing.T) {
	for _, c := range []struct {
		goal   string
		probes int
	}{
		{"prob(toss(h), _), set_sw(coin, [0.25, 0.75]), prob(toss(h), 0.25), probf(toss(h), [node(toss(h), _)])", 1},
		{"prob(toss(h), _), prob(toss(t), _), prob(toss(h), _)", 3},
		{"prob(roll, 0.5), assertz(allowed(2)), prob(roll, 0.75)", 2},
		{"global_set(most, 1), prob(counted, 0.5), global_set(most, 2), prob(counted, 0.75)", 3},
		// The first search starts again when it meets the side effect.
		{"prob(noisy, _), prob(noisy, _)", 3},
		{"learn([toss(h), toss(t)]), learn([toss(h), count(toss(t), 3)]), get_sw(coin, [_, _, [0.25, 0.75]])", 2},
		{"learn([toss(h), toss(t)]), learn([toss(t), toss(h)])", 4},
		{"prob(failure, _), learn([failure, toss(h)]), learn([failure, toss(h)])", 3},
		{"learn([failure, toss(h)]), learn_statistics(num_switches, 2), " +
			"learn([toss(h)]), learn_statistics(num_switches, 1)", 3},
		// The graphs of failure and of the data share toss(h): there are 5 subgoals and not 6.
		{"learn([failure, game(h)]), graph_statistics(num_subgraphs, 5), graph_statistics(num_nodes, 10)", 6},
	} {
		t.Run(c.goal, func(t *testing.T) {
			s, probes := start(t, keptModel, io.Discard), 0
			s.options.Threads = 1
			s.program.Pure(func() {
				s.program.Define("probe", 0, func(*engine.Machine, []Word) bool {
					probes++
					return true
				})
			})
			if solve(t, s, c.goal) == 0 {
				t.Error("the goal fails")
			}
			if probes != c.probes {
				t.Errorf("%d probes, want %d", probes, c.probes)
			}
		})
	}
}

// A graph that only sums has no fillings, and may have subgoals that the program has not.
func TestAGraphForSumsServesNoOtherQuestion(t *testing.T) {
	r := startRoutes(t, `values(tag(_), [a,b]). values(word(a), [x,y], [0.2,0.8]). values(word(b), [x,y], [0.7,0.3]).
		tagged(Ws, Ts) :- walk(Ws, start, [], Back), reverse(Back, Ts).
		walk([], _, Ts, Ts).
		walk([W|Ws], S, Ts, All) :- msw(tag(S), T), msw(word(T), W), walk(Ws, T, [T|Ts], All).
	`)
	for _, goal := range []string{"tagged([x,y], [a,b])", "tagged([x,y], [a,_])", "tagged([x,y], _)"} {
		r.agree(0, "G = %s, prob(G, _), hindsight(G, _, Ps), in_order(Ps, R)", goal)
		r.agree(0, "G = %s, prob(G, _), viterbif(G, _, R)", goal)
	}
}
