package library

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

// learned returns all that a session says about learning a model on so many cores.
func learned(t *testing.T, model, data string, threads int) string {
	var output strings.Builder
	s := start(t, model, &output)
	s.options.Threads = threads
	s.Model.Seed(1)
	if err := s.SetFlag("max_iterate", "3"); err != nil {
		t.Fatal(err)
	}
	report, err := learnFile(s, data)
	if err != nil {
		return err.Error()
	}
	solve(t, s, "graph_statistics, flush_output")
	report.Failure = nil
	return fmt.Sprint(report, &output)
}

func TestLearningIsTheSameOnAnyNumberOfCores(t *testing.T) {
	for name, c := range map[string]struct{ model, want string }{
		"chain":   {chainModel(5), "num_subgraphs"},
		"mixture": {mixtureModel, "num_subgraphs"},
		"grammar": {grammarModel, "num_subgraphs"},
		// Which call of a left-recursive group comes first depends on the goal.
		"tangled": {`values(rule(_), [a-a, a-b, b-a, b-b, 1, 2, 3, 4]).
			g([X|L]) :- ( X < 3 -> d(a, L, []) ; d(b, L, []) ).
			d(A, L, R) :- L = [_|_], msw(rule(A), Rule), ( L = [Rule|R] ; Rule = B-C, d(B, L, M), d(C, M, R) ).`, "num_subgraphs"},
		"compound names": {`values(s(_), [f(1), f(2), f(3), f(4)]). g([_]). g([X,Y|L]) :- msw(s([X]), f(Y)), g([Y|L]).`, "num_subgraphs"},
		"large table": {`values(c, [1-4]). g([]). g([X|L]) :- t(X, Y), msw(c, Y), g(L).
			:- dynamic t/2. :- forall(between(1, 40, I), (J is 1 + I mod 4, assertz(t(I, J)))).`, "num_subgraphs"},
		"side effect": {`values(c, [1-4]). g([]). g([X|L]) :- msw(c, X), ( L = [4,4] -> write(X) ; true ), g(L).`, "num_subgraphs"},
		// The answer h(1) has one path when called open, and another when called ground.
		"modes": {`values(c, [1-4]). g([_,X|_]) :- ( X == 4 -> h(_) ; h(1) ).
			h(X) :- ( var(X) -> X = 1, msw(c, 2) ; msw(c, 1) ).`, "num_subgraphs"},
		"random switches": {`:- set_prism_flag(default_sw, random), set_prism_flag(init, none). ` + mixtureModel, "num_subgraphs"},
		"error":           {`values(c, [1-4]). g([]). g([X|L]) :- msw(c, X), ( L = [4,4] -> _ is X/0 ; true ), g(L).`, "zero divisor"},
		"cycle":           {`values(c, [1-4]). g([]). g([X|L]) :- msw(c, X), ( g(L) ; X == 4, g([X|L]) ).`, "cyclic"},
		"no explanation":  {`values(c, [1-3]). g([]). g([X|L]) :- msw(c, X), g(L).`, "4 is not a declared outcome"},
	} {
		t.Run(name, func(t *testing.T) {
			data := file(t, randomGoals("g", 300, 6, 4))
			want := learned(t, c.model, data, 1)
			if !strings.Contains(want, c.want) {
				t.Fatalf("no %q in %s", c.want, want)
			}
			for _, threads := range []int{2, 3, 8} {
				if got := learned(t, c.model, data, threads); got != want {
					t.Errorf("on %d cores:\n%s\non one:\n%s", threads, got, want)
				}
			}
		})
	}
}

func TestOpenGoalsThatShareVariablesAreSearchedTogether(t *testing.T) {
	const goal = `findall(X, (between(1, 200, I), X is 1 + I mod 4), Xs), foldl(add(V), Xs, [], Goals),
		set_prism_flag(init, none), learn(Goals), var(V), learn_statistics(log_likelihood, Out)`
	var results []float64
	for _, threads := range []int{1, 4} {
		s := start(t, chainModel(3)+"add(V, X, Gs, [g([X,V,V])|Gs]).", io.Discard)
		s.options.Threads = threads
		results = append(results, solve(t, s, goal).Float())
	}
	if results[0] != results[1] {
		t.Errorf("log likelihoods %v", results)
	}
}

func TestDrawsFollowTheirDistribution(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, seed uint64) {
		const draws = 20000
		r := rand.New(rand.NewPCG(seed, 8))
		weights := []string{"1"}
		for range 1 + r.IntN(12) {
			weights = append(weights, fmt.Sprint(r.IntN(2)*r.IntN(50)))
		}
		s := start(t, fmt.Sprintf("values(c, [1-%d], %s).", len(weights), strings.Join(weights, ":")), io.Discard)
		gaps, _ := solve(t, s, fmt.Sprintf(`set_seed(1), findall(X, (between(1, %d, _), msw(c, X)), Xs), get_sw(c, [_, _, Ps]),
			findall(I, (nth1(I, Ps, P), include(==(I), Xs, Is), length(Is, N), abs(N - %[1]d*P) > 5*sqrt(%[1]d*P*(1-P))), Out)`, draws)).Elements()
		if len(gaps) > 0 {
			t.Errorf("outcome %d of %v is drawn too often or too seldom", gaps[0].Int(), weights)
		}
	})
}

func TestInterruptedLearningKeepsTheBestSoFar(t *testing.T) {
	data := file(t, randomGoals("g", 20, 10, 4))
	run := func(limit string, stopAt int) *Report {
		s := start(t, chainModel(3)+":- set_seed(1), set_prism_flag(max_iterate, "+limit+").", io.Discard)
		s.options.Progress = func(stage string, done, _ int, _ string) {
			if stage == "update" && done == stopAt {
				s.program.Interrupt()
			}
		}
		report, err := learnFile(s, data)
		if err != nil {
			t.Fatal(err)
		}
		return report
	}
	stopped, limited := run("inf", 2), run("3", -1)
	if !stopped.Interrupted || stopped.Converged || stopped.LogLikelihood != limited.LogLikelihood || fmt.Sprint(stopped.Switches) != fmt.Sprint(limited.Switches) {
		t.Errorf("got %v, want %v", stopped, limited)
	}
}
