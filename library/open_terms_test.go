package library

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/term"
)

// An open model is written as users write: with open and repeated variables, answers that are not ground, tests for
// variables, and parameters of 0. Each predicate pN/2 has a twin eN//2 in plain Prolog, which lists the draws of every
// run by backtracking, with no table and no graph.
type openModel struct {
	r    *rand.Rand
	text strings.Builder
	// theta has the probability of each draw, by its text.
	theta map[string]float64
}

const openLevels = 4

// The variable W stands only inside f/1, so no unification makes a cyclic term.
var openArguments = []string{"X", "X", "Y", "Y", "Z", "_", "a", "b", "f(W)", "f(a)"}

func newOpenModel(r *rand.Rand) *openModel {
	p := &openModel{r: r, theta: map[string]float64{}}
	p.text.WriteString("e(S, V, [msw(S,V)|Ds], Ds) :- get_values1(S, Vs), member(V, Vs).\n")
	p.declare("guess", "a", "b")
	p.declare("gauge", "a", "b")
	for level := range openLevels {
		outcomes := []string{"1", "2", "3"}[:2+r.IntN(2)]
		p.declare(fmt.Sprintf("s(%d)", level), outcomes...)
		var searched, listed string
		// Each clause has its own outcome, so the explanations exclude each other.
		for _, outcome := range outcomes {
			head := fmt.Sprintf("%d(%s,%s)", level, p.argument(), p.argument())
			body := []string{fmt.Sprintf("<draw>(s(%d),%s)", level, outcome)}
			for range r.IntN(3) {
				body = append(body, p.goal(level))
			}
			clause := "<call>" + head + " <neck> " + strings.Join(body, ", ") + ".\n"
			searched += strings.NewReplacer("<call>", "p", "<draw>", "msw", "<neck>", ":-", "{", "", "}", "").Replace(clause)
			listed += strings.NewReplacer("<call>", "e", "<draw>", "e", "<neck>", "-->").Replace(clause)
		}
		p.text.WriteString(searched + listed)
	}
	return p
}

func (p *openModel) declare(name string, outcomes ...string) {
	weights, total := make([]int, len(outcomes)), 0
	for i := range weights {
		weights[i] = 1 + p.r.IntN(20)
	}
	if p.r.IntN(5) == 0 {
		weights[p.r.IntN(len(weights))] = 0
	}
	for _, weight := range weights {
		total += weight
	}
	var ratio []string
	for i, weight := range weights {
		p.theta[fmt.Sprintf("msw(%s,%s)", name, outcomes[i])] = float64(weight) / float64(total)
		ratio = append(ratio, fmt.Sprint(weight))
	}
	fmt.Fprintf(&p.text, "values(%s, [%s], %s).\n", name, strings.Join(outcomes, ","), strings.Join(ratio, ":"))
}

func (p *openModel) argument() string { return openArguments[p.r.IntN(len(openArguments))] }

func (p *openModel) call(below int) string {
	return fmt.Sprintf("<call>%d(%s,%s)", p.r.IntN(below), p.argument(), p.argument())
}

func (p *openModel) goal(level int) string {
	variable := []string{"X", "Y"}[p.r.IntN(2)]
	switch kind := p.r.IntN(8); {
	case kind == 0:
		return fmt.Sprintf("{%s = %s}", variable, p.argument())
	case kind == 1 && level > 0:
		return fmt.Sprintf("( {var(%s)} -> %s ; %s )", variable, p.call(level), p.call(level))
	case kind <= 2 || level == 0 && kind <= 4:
		return fmt.Sprintf("( {var(%s)} -> <draw>(guess,%[1]s) ; <draw>(gauge,%[1]s) )", variable)
	case level == 0:
		return "<draw>(guess," + variable + ")"
	}
	return p.call(level)
}

// listedRun is the instance that a run proves, and its draws in order.
type listedRun struct {
	instance string
	draws    []string
	p        float64
}

func (p *openModel) product(s *Session, draws []Word) (texts []string, product float64) {
	product = 1
	for _, draw := range draws {
		texts = append(texts, s.Text(draw))
		product *= p.theta[s.Text(draw)]
	}
	return texts, product
}

// runs lists those of a goal, the most probable first.
func (p *openModel) runs(t *testing.T, s *Session, goal string) (runs []listedRun, total float64) {
	found := solve(t, s, fmt.Sprintf("G = %s, G =.. [_|As], E =.. [e%c|As], findall(G-Ds, phrase(E, Ds), Out)", goal, goal[1]))
	for _, pair := range s.Machine.ListArg(found) {
		draws, product := p.product(s, s.Machine.ListArg(pair.Arg(1)))
		runs = append(runs, listedRun{s.Text(pair.Arg(0)), draws, product})
		total += product
	}
	slices.SortStableFunc(runs, func(a, b listedRun) int { return int(math.Copysign(1, b.p-a.p)) })
	return runs, total
}

func (p *openModel) someGoals(n int) (goals []string) {
	for range n {
		goals = append(goals, fmt.Sprintf("p%d(%s,%s)", 1+p.r.IntN(openLevels-1), p.argument(), p.argument()))
	}
	return goals
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-9*math.Abs(want) }

func TestOpenTermsAgreeWithPlainProlog(t *testing.T) {
	forSeeds(t, 120, func(t *testing.T, seed uint64) {
		p := newOpenModel(rand.New(rand.NewPCG(seed, 11)))
		s := start(t, p.text.String(), io.Discard)
		for _, goal := range p.someGoals(6) {
			runs, total := p.runs(t, s, goal)
			got := solve(t, s, "prob("+goal+", Out)")
			if (got == 0) != (runs == nil) || got != 0 && !near(got.Float(), total) {
				t.Fatalf("%s should have probability %v in\n%s", goal, total, &p.text)
			}
			if total > 0 {
				p.checkBest(t, s, goal, runs)
				p.checkExplanations(t, s, goal, runs)
				p.checkHindsight(t, s, goal)
			} else {
				checkNoInstance(t, s, goal)
			}
		}
	})
}

func parsed(t *testing.T, s *Session, goal string) Word {
	clause, err := s.Parse(goal)
	if err != nil {
		t.Fatal(err)
	}
	return clause.Term
}

// checkBest wants a run that exists, with its own instance and draws, and none that is more probable.
func (p *openModel) checkBest(t *testing.T, s *Session, goal string, runs []listedRun) {
	instance, choices, best, _ := s.Best(s.Machine, parsed(t, s, goal))
	draws, product := p.product(s, choices)
	exists := slices.ContainsFunc(runs, func(r listedRun) bool { return r.instance == s.Text(instance) && slices.Equal(r.draws, draws) })
	if !exists || !near(product, best.Value) || !near(best.Value, runs[0].p) {
		t.Errorf("the best of %s is given as %s, %v and %v; want %v in\n%s", goal, s.Text(instance), draws, best.Value, runs[0], &p.text)
	}
}

// checkExplanations multiplies the draws of each explanation back to the probability that comes with it.
func (p *openModel) checkExplanations(t *testing.T, s *Session, goal string, runs []listedRun) {
	m := s.Machine
	ranked := solve(t, s, "n_viterbif(4, "+goal+", Es), findall(P-Ds, (member(v_expl(_,P,E), Es), viterbi_switches(E, Ds)), Out)")
	if len(m.ListArg(ranked)) != min(4, len(runs)) {
		t.Fatalf("%s has %d runs, and the best four are %s", goal, len(runs), s.Text(ranked))
	}
	for rank, pair := range m.ListArg(ranked) {
		if _, product := p.product(s, m.ListArg(pair.Arg(1))); !near(product, pair.Arg(0).Float()) || !near(product, runs[rank].p) {
			t.Errorf("rank %d of %s is %s; want %v", rank, goal, s.Text(pair), runs[rank])
		}
	}
	leaves := solve(t, s, "viterbit("+goal+", _, Tree), flatten(Tree, Parts), findall(msw(S,V), member(msw(S,V), Parts), Out)")
	if _, product := p.product(s, m.ListArg(leaves)); !near(product, runs[0].p) {
		t.Errorf("the best tree of %s has the draws %s; want %v", goal, s.Text(leaves), runs[0])
	}
	drawn, product := p.product(s, m.ListArg(solve(t, s, "posterior_sample("+goal+", E), viterbi_switches(E, Out)")))
	slices.Sort(drawn)
	isDrawn := func(r listedRun) bool { return slices.Equal(slices.Sorted(slices.Values(r.draws)), drawn) }
	if product == 0 || !slices.ContainsFunc(runs, isDrawn) {
		t.Errorf("%v was drawn for %s, and is no possible run of it", drawn, goal)
	}
}

// checkHindsight wants each subgoal once, and p0 used as often as the runs draw from its switch.
func (p *openModel) checkHindsight(t *testing.T, s *Session, goal string) {
	runs, _ := p.runs(t, s, goal)
	var got, want float64
	for _, run := range runs {
		for _, draw := range run.draws {
			if strings.HasPrefix(draw, "msw(s(0),") {
				want += run.p
			}
		}
	}
	seen := map[string]bool{}
	for _, pair := range s.Machine.ListArg(solve(t, s, "hindsight("+goal+", p0(_,_), Out)")) {
		subgoal := s.Text(pair.Arg(0))
		if seen[subgoal] {
			t.Errorf("hindsight of %s gives %s twice", goal, subgoal)
		}
		seen[subgoal] = true
		got += pair.Arg(1).Arg(0).Float()
	}
	if !near(got, want) {
		t.Errorf("hindsight of %s adds up to %v for p0, want %v", goal, got, want)
	}
}

func checkNoInstance(t *testing.T, s *Session, goal string) {
	given := parsed(t, s, goal)
	if instance, draws, _, possible := s.Best(s.Machine, given); possible || draws != nil || !term.Identical(instance, given) {
		t.Errorf("the impossible %s has the best instance %s", goal, s.Text(instance))
	}
	for _, query := range []string{"viterbig(%s, _)", "viterbif(%s, _, _)", "viterbit(%s, _, _)", "n_viterbig(2, %s, _)"} {
		if solve(t, s, fmt.Sprintf(query, goal)+", Out = yes") != 0 {
			t.Errorf(query+" succeeds for an impossible goal", goal)
		}
	}
}

// learnOnce returns the log likelihood of some goals under the model's own parameters, and the expected counts.
func learnOnce(t *testing.T, model string, goals []string, threads int) (logLikelihood float64, counts map[string]float64, shown string) {
	var output strings.Builder
	s := start(t, model, &output)
	s.options.Threads = threads
	data := file(t, strings.Join(goals, ".\n")+".\n")
	solve(t, s, "set_prism_flag(init, none), set_prism_flag(max_iterate, 1)")
	var fit *Report
	s.options.Progress = func(stage string, done, _ int, detail string) {
		if stage == "update" && done == 0 {
			_, score, _ := strings.Cut(detail, "score ")
			if _, err := fmt.Sscan(score, &logLikelihood); err != nil {
				t.Error(err)
			}
		}
	}
	fit, err := learnFile(s, data)
	if err != nil {
		t.Fatalf("%v in\n%s", err, model)
	}
	counts = map[string]float64{}
	for _, sw := range s.Model.Switches() {
		for i, count := range sw.Expected {
			counts[s.Text(s.Machine.NewStruct(mswTerm, sw.Name, sw.Outcomes[i]))] = count
		}
	}
	output.Reset()
	solve(t, s, "graph_statistics, flush_output")
	return logLikelihood, counts, fmt.Sprint(fit.LogLikelihood, fit.Switches, &output)
}

// checkLearning wants the sum of the goals' own log probabilities, and on any number of cores the same bits.
func checkLearning(t *testing.T, model string, goals []string, want float64) (counts map[string]float64) {
	got, counts, alone := learnOnce(t, model, goals, 1)
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("the log likelihood of %v is %v, want %v in\n%s", goals, got, want, model)
	}
	for _, threads := range []int{2, 3} {
		if _, _, together := learnOnce(t, model, goals, threads); together != alone {
			t.Errorf("on %d cores:\n%s\non one:\n%s\nin\n%s", threads, together, alone, model)
		}
	}
	return counts
}

func TestGoalsInOneGraphDoNotAffectEachOtherOnAnyCores(t *testing.T) {
	forSeeds(t, 80, func(t *testing.T, seed uint64) {
		p := newOpenModel(rand.New(rand.NewPCG(seed, 12)))
		s := start(t, p.text.String(), io.Discard)
		var goals []string
		logLikelihood, want := 0.0, map[string]float64{}
		for _, goal := range p.someGoals(30) {
			runs, total := p.runs(t, s, goal)
			if total == 0 {
				continue
			}
			goals = append(goals, goal)
			logLikelihood += math.Log(total)
			for _, run := range runs {
				for _, draw := range run.draws {
					want[draw] += run.p / total
				}
			}
		}
		if goals == nil {
			return
		}
		got := checkLearning(t, p.text.String(), goals, logLikelihood)
		for draw := range p.theta {
			if !near(got[draw], want[draw]) {
				t.Errorf("%s has the expected count %v, want %v", draw, got[draw], want[draw])
			}
		}
	})
}

// Left recursion makes calls that complete together, so an open and a bound one fill their nodes at the same time.
func TestLeftRecursiveGoalsDoNotAffectEachOtherOnAnyCores(t *testing.T) {
	forSeeds(t, 25, func(t *testing.T, seed uint64) {
		r := rand.New(rand.NewPCG(seed, 13))
		feature := func() string { return []string{"N", "N", "_", "sg", "pl"}[r.IntN(5)] }
		word := []string{"msw(guess, N)", "( var(N) -> msw(guess, N) ; msw(gauge, N) )", "msw(guess, G), ( G = sg ; G = pl, N = pl )"}[seed%3]
		model := "values(guess, [sg,pl], 1:4). values(gauge, [sg,pl], 3:2). values(rule(_), [word,first,second]).\n" +
			"d(A, N, L, R) :- L = [_|_], msw(rule(A), Rule), by(Rule, A, N, L, R).\n" +
			"by(word, A, N, [A|R], R) :- " + word + ".\n"
		for _, rule := range []string{"first, 0", "first, 1", "second, 0", "second, 1"} {
			model += fmt.Sprintf("by(%s, N, L, R) :- d(%d, %s, L, M), d(%d, %s, M, R).\n", rule, r.IntN(2), feature(), r.IntN(2), feature())
		}
		s := start(t, model, io.Discard)
		var goals []string
		logLikelihood := 0.0
		for range 40 {
			words := strings.Split(fmt.Sprintf("%b", 2+r.IntN(30))[1:], "")
			goal := fmt.Sprintf("d(%d, %s, [%s], [])", r.IntN(2), feature(), strings.Join(words, ","))
			if own := solve(t, s, "log_prob("+goal+", Out)"); own != 0 {
				goals = append(goals, goal)
				logLikelihood += own.Float()
			}
		}
		checkLearning(t, model, goals, logLikelihood)
	})
}

func TestCallsThatExplainAnAnswerAlikeShareItsNode(t *testing.T) {
	const model = `values(c, [h,t], [0.3,0.7]).
		toss(X) :- msw(c, X).
		twice :- toss(X), X == h, toss(h).
		either :- ( toss(X), X == h ; toss(h) ).
		open_then_bound(X) :- ( var(X) -> X = h, open_then_bound(h) ; msw(c, X) ).
		loop(X) :- msw(c, Y), ( Y = h, X = 1 ; Y = t, loop(X) ).
		loops :- loop(_), loop(1).`
	s := start(t, model, io.Discard)
	for goal, want := range map[string]float64{
		"probf(twice, G), length(G, N), Out is float(N)": 2,
		// The same path counts once, as in PRISM.
		"prob(either, Out)": 0.3,
		// The open call rests on the bound one, which is no cycle.
		"prob(open_then_bound(_), Out)":                       0.3,
		"lin_prob(loops, Out)":                                1,
		"lin_probfi(loops, G), length(G, N), Out is float(N)": 2,
	} {
		if got := solve(t, s, goal).Float(); !near(got, want) {
			t.Errorf("%s gives %v, want %v", goal, got, want)
		}
	}
}
