package library

import (
	goflag "flag"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

var indexedSeeds = goflag.Uint64("indexed.seeds", 0, "the least number of programs in the tests of indexed search")

func seedsFor(usual uint64) uint64 {
	if testing.Short() {
		usual /= 2
	}
	return max(usual, *indexedSeeds)
}

// observers turn what a query gives into terms that both routes must agree on.
const observers = `
report(Goal, Out) :-
    catch(( call(Goal) -> Result = Out ; Result = failed ), Error, Result = Error),
    \+ \+ ( numbervars(Result, 0, _), writeq(Result), nl ).

% Subgoals with variables have no order of their own.
in_order(Pairs, Sorted) :- findall(Pair, ( member(Pair, Pairs), numbervars(Pair, 0, _) ), All), msort(All, Sorted).
numbers_in(Groups, Sorted) :- append(Groups, Pairs), findall(P, member([_,P], Pairs), Ps), msort(Ps, Sorted).

% is_real(Goal, Explanation, P): each step is a path of the explicit graph, perhaps with its variables filled in, and
% the draws multiply to P.
is_real(Goal, Explanation, P) :-
    probf(Goal, Graph),
    forall(( member(node(Head, Paths), Explanation), member(Path, Paths) ),
           ( member(node(Other, Others), Graph), subsumes_term(Other, Head),
             member(Own, Others), subsumes_term(Own, Path) )),
    viterbi_tree(Explanation, _), viterbi_switches(Explanation, Draws),
    foldl(times_parameter, Draws, 1.0, Product),
    ( var(P) -> Product > 0 ; abs(Product-P) =< 1.0e-9*P ).
times_parameter(msw(Name, Outcome), P0, P) :-
    get_sw(Name, [_, Outcomes, Ps]), nth0(I, Outcomes, Own), Own == Outcome, !, nth0(I, Ps, Q), P is P0*Q.

best(N, Goal, Ps) :-
    n_viterbif(N, Goal, Found), forall(member(v_expl(_, P, E), Found), is_real(Goal, E, P)),
    findall(P, member(v_expl(_, P, _), Found), Ps).
best_instance(Goal, P) :- copy_term(Goal, Instance), viterbig(Instance, P), subsumes_term(Goal, Instance).
drawn(Goal) :- posterior_samples(3, Goal, Es), forall(member(E, Es), is_real(Goal, E, _)).

% The best explanation is drawn as often as its share of the probability, within five standard deviations.
drawn_fairly(Goal) :-
    prob(Goal, P), viterbif(Goal, V, Best), set_seed(1), posterior_samples(200, Goal, Es),
    findall(x, ( member(E, Es), variant(E, Best) ), Hits), length(Hits, N),
    abs(N-200*V/P) < 2+5*sqrt(200*V/P).

% Data that is certain has the same likelihood everywhere, so rounding would choose among restarts.
possible(Goals, Possible) :-
    findall(G, ( member(G, Goals), catch(prob(G, P), _, fail), P > 0, abs(P-1) > 1.0e-9 ), Possible).
with_flags(Flags, Goal) :-
    findall(Flag=Old, ( member(Flag=_, Flags), get_prism_flag(Flag, Old) ), Olds),
    set_flags(Flags), set_seed(7), catch(Goal, Error, true), set_flags(Olds), ( var(Error) -> true ; throw(Error) ).
set_flags(Flags) :-
    forall(member(Flag=Value, Flags), set_prism_flag(Flag, Value)),
    get_prism_flag(default_sw_d, Count), forall(get_sw(Name, _), set_sw_d(Name, Count)).

% Each learner starts from the declared parameters. Only the switches that it has changed are shown.
learned(Flags, Learner, Statistics-Changed) :-
    findall(Name-Ps, get_sw(Name, [_, _, Ps]), Before),
    with_flags(Flags, Learner),
    Names = [lambda, log_likelihood, free_energy, bic, num_switches, num_parameters],
    findall(S=V, ( member(S, Names), learn_statistics(S, V) ), Statistics),
    findall(Name-Ps-Counts-Alphas,
            ( get_sw(Name, _, _, Ps, Counts), get_sw_a(Name, [_, _, Alphas]) ), Unsorted),
    msort(Unsorted, Changed),
    forall(member(Name-Ps, Before), ( sum_list(Ps, Sum), abs(Sum-1) < 1.0e-6 -> set_sw(Name, Ps) ; set_sw(Name) )).
`

// route is a session in which the flag indexed_search is set.
type route struct {
	*Session
	output *strings.Builder
}

func startRoute(t *testing.T, text, flag string, threads int) route {
	t.Helper()
	output := new(strings.Builder)
	s, err := New(Options{Stdin: strings.NewReader(""), Stdout: output, Stderr: output, Stats: true, Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	if err := s.Load(file(t, text+observers)); err != nil {
		t.Fatalf("%v\nin\n%s", err, text)
	}
	solve(t, s, "set_prism_flag(learn_message, none), set_prism_flag(max_search_steps, 30000)")
	solve(t, s, "set_prism_flag(indexed_search, "+flag+")")
	return route{s, output}
}

// The routes may differ in the names of variables and files, and in how many and which subgoals they blame for overlaps.
var (
	incidental = regexp.MustCompile(`\b_[A-Z]?\d+|\S*text\.psm`)
	lastOfKind = regexp.MustCompile(` \(further warnings.*`)
	overlaps   = regexp.MustCompile(`(warning: probability above 1: .*\n)+`)
)

const overlapWarning = "warning: overlap\n"

// ask returns the warnings of a query, and its value of R or its error.
func (r route) ask(t *testing.T, query string) string {
	t.Helper()
	r.output.Reset()
	r.BeginQuery()
	solve(t, r.Session, "report(("+query+"), R), flush_output")
	text := lastOfKind.ReplaceAllString(r.output.String(), "")
	return overlaps.ReplaceAllString(incidental.ReplaceAllString(text, "_"), overlapWarning)
}

// wasIndexed reports whether no search has been refused, and some argument has held an index.
func (r route) wasIndexed() bool {
	for _, usage := range r.Model.Report.Predicates {
		if argumentNumbers(usage.Indexed) != "none" {
			return len(r.Model.Report.Refusals) == 0
		}
	}
	return false
}

var floatText = regexp.MustCompile(` ?-?\d+\.\d+(e[-+]?\d+)?`)

// alike reports whether two texts differ only in the last digits of their floats.
func alike(a, b string, least float64) bool {
	if floatText.ReplaceAllString(a, "#") != floatText.ReplaceAllString(b, "#") {
		return false
	}
	others := floatText.FindAllString(b, -1)
	for i, own := range floatText.FindAllString(a, -1) {
		x, _ := strconv.ParseFloat(strings.TrimSpace(own), 64)
		y, _ := strconv.ParseFloat(strings.TrimSpace(others[i]), 64)
		if math.Abs(x-y) > 1e-9*max(math.Abs(x), least) {
			return false
		}
	}
	return true
}

// routes is a program on both.
type routes struct {
	*testing.T
	text              string
	indexed, explicit route
}

func startRoutes(t *testing.T, text string) routes {
	return routes{t, text, startRoute(t, text, "on", 1), startRoute(t, text, "off", 1)}
}

// agree ends the test unless a query gives the same on both routes, and returns that. Numbers below the least count as
// that.
func (r routes) agree(least float64, format string, args ...any) string {
	r.Helper()
	query := fmt.Sprintf(format, args...)
	want := r.explicit.ask(r.T, query)
	if strings.Contains(want, "search_steps") {
		r.Skip("the program is too large")
	}
	got := r.indexed.ask(r.T, query)
	if !strings.Contains(got, overlapWarning) {
		// A subgoal may be above 1 only as the sum of several answers with indexes, and then there is no warning.
		want = strings.ReplaceAll(want, overlapWarning, "")
	}
	if !alike(got, want, least) {
		r.Fatalf("%s\nindexed:  %sexplicit: %sin\n%s", query, got, want, r.text)
	}
	return want
}

func (r routes) compareQueries(s generated) {
	for i, goal := range s.goals {
		answer := r.agree(0, "prob(%s, R)", goal)
		if !floatText.MatchString(answer) || strings.HasPrefix(answer, "error") {
			continue
		}
		r.agree(1, "log_prob(%s, R)", goal)
		r.agree(0, "viterbi(%s, R)", goal)
		r.agree(0, "n_viterbi(7, %s, R)", goal)
		r.agree(1, "log_crf_prob(%s, P), crf_viterbi(%[1]s, V), R = [P,V]", goal)
		checks := []string{"best(1, G, R)", "best(4, G, R)", "best_instance(G, R)", "drawn(G)"}
		if i == 1 {
			checks = append(checks, "drawn_fairly(G)")
		}
		for _, check := range checks {
			answer = r.agree(0, "G = %s, prob(G, P), ( P > 0 -> %s ; true )", goal, check)
			if answer == "failed\n" {
				r.Errorf("%s fails on both routes for %s in\n%s", check, goal, r.text)
			}
		}
		r.agree(0, "hindsight(%s, _, Ps), in_order(Ps, R)", goal)
		for _, control := range s.controls {
			r.agree(0, "chindsight_agg(%s, %s, Groups), numbers_in(Groups, R)", goal, control)
		}
	}
}

var learnerFlags = []string{
	"max_iterate=1, init=none", "max_iterate=2", "max_iterate=3, default_sw_d=0.5", "max_iterate=3, learn_mode=vb",
	"max_iterate=2, learn_mode=both", "max_iterate=2, daem=on, itemp_init=0.4", "max_iterate=5, accelerate=on",
	"max_iterate=2, restart=3, default_sw_d=0.3", "max_iterate=1, learn_mode=ml_vt",
}

func (r routes) compareLearners(s generated, random *rand.Rand) {
	data := "possible(" + listText(s.goals) + ", Gs), Gs = [G|_]"
	for range 3 {
		chosen := learnerFlags[random.IntN(len(learnerFlags))]
		r.agree(1e-3, "%s, learned([%s], learn([count(G,2)|Gs]), R)", data, chosen)
	}
	r.agree(1, "%s, learned([max_iterate=1, learn_mode=vb, rerank=1], ( learn(Gs), viterbih(G, R) ), _)", data)
	r.agree(1e-3, "%s, learned([max_iterate=2, sgd_optimizer=sgd, sgd_learning_rate=0.1], rank_learn([Gs]), R)", data)
	r.agree(1e-3, "%s, findall(G1, (member(G1, Gs), ground(G1), compound(G1)), Ls), learned([max_iterate=2, "+
		"crf_init=random, crf_learn_mode=fg, crf_learning_rate=none, crf_epsilon=0.1], crf_learn(Ls), R)", data)
	r.agree(0, "set_prism_flag(max_iterate, 1), learn(%s), fail", listText(s.goals))
}

func TestIndexedSearchAgreesWithExplicit(t *testing.T) {
	for _, kind := range []struct {
		name     string
		generate func(*rand.Rand) generated
		seeds    uint64
		// leastShare is that of the programs that must have been indexed throughout.
		leastShare float64
	}{
		{"clauses", randomClauses, 80, 0.4},
		{"chains", randomChain, 30, 0.8},
		{"records", randomRecords, 20, 0.7},
		{"constraints", randomConstraint, 10, 0.7},
		{"grammars", randomGrammar, 20, 0.7},
	} {
		t.Run(kind.name, func(t *testing.T) {
			ran, indexed := 0.0, 0.0
			forSeeds(t, seedsFor(kind.seeds), func(t *testing.T, seed uint64) {
				random := rand.New(rand.NewPCG(seed, 16))
				s := kind.generate(random)
				r := startRoutes(t, s.text)
				r.compareQueries(s)
				r.compareLearners(s, random)
				ran++
				if r.indexed.wasIndexed() {
					indexed++
				}
				for _, reason := range r.indexed.Model.Report.Refusals {
					t.Log("refused:", reason)
				}
			})
			t.Logf("%v of %v programs were indexed", indexed, ran)
			if ran > 1 && indexed < kind.leastShare*ran {
				t.Error("too few were indexed")
			}
		})
	}
}
