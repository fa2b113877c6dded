package library

import (
	_ "embed"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/indexed"
)

//go:embed testdata/enumerate.pl
var enumerator string

// blankModel is a program with open goals.
type blankModel struct {
	text  string
	goals []string
	// labelled has goals for a CRF, each with the same goal without its label.
	labelled [][2]string
	// depth bounds that of the tabled calls in any run of the goals.
	depth int
}

// enumerated is a session that has listed the runs of a model's goals.
type enumerated struct {
	route
	t     *testing.T
	model blankModel
	// summed has the checks that have summed over blanks.
	summed map[string]bool
}

func startEnumerated(t *testing.T, model blankModel, flag string, threads int) *enumerated {
	e := &enumerated{startRoute(t, model.text+enumerator, flag, threads), t, model, map[string]bool{}}
	var tabled, helpers []string
	for _, pred := range e.program.Preds() {
		f := pred.Functor
		// The checks draw nothing themselves, but they mention msw/2.
		if !e.Model.Probabilistic(f) || !strings.Contains(model.text, f.Name()) {
			continue
		}
		if indicator := fmt.Sprintf("%s/%d", f.Name(), f.Arity()); e.Model.Tabled(f) {
			tabled = append(tabled, indicator)
		} else {
			helpers = append(helpers, indicator)
		}
	}
	solve(t, e.Session, fmt.Sprintf("copy_model(%s, %s)", listText(tabled), listText(helpers)))
	solve(t, e.Session, "set_seed(1), set_prism_flag(max_search_steps, 2000000)")
	return e
}

// list notes the runs of a goal under a key. It reports false if they are too many, or if one of them has an error.
func (e *enumerated) list(key int, goal string) bool {
	const mostRuns, mostSteps = 300, 1_000_000
	m := e.Machine
	defer m.LimitSteps(m.LimitSteps(mostSteps))
	text := fmt.Sprintf("list_runs(%d, %s, %d, Count), Count =< %d", key, goal, e.model.depth, mostRuns)
	query := m.Query(parsed(e.t, e.Session, text))
	defer query.Close()
	found, err := query.Next()
	return found && err == nil
}

func (e *enumerated) check(name, format string, args ...any) {
	e.t.Helper()
	query := fmt.Sprintf(format, args...)
	e.Model.Forget()
	e.Model.Report = indexed.NewReport()
	result := solve(e.t, e.Session, "catch(( "+query+" -> Out = ok ; Out = failed ), Out, true)")
	if result != term.Atom("ok") {
		flag := e.Text(e.flag(e.Machine, "indexed_search"))
		e.t.Fatalf("%s, with indexed_search %s:\n%.3000s\nin\n%s", query, flag, e.Text(result), e.model.text)
	}
	for _, usage := range e.Model.Report.Predicates {
		if slices.Contains(usage.Summed, true) && len(e.Model.Report.Refusals) == 0 {
			e.summed[name] = true
		}
	}
	for _, reason := range e.Model.Report.Refusals {
		e.t.Log("refused:", query, reason)
	}
}

func (e *enumerated) checkAll() {
	var data, labelled []string
	goals := slices.Clone(e.model.goals)
	for key := 0; key < len(goals); key++ {
		goal := goals[key]
		if !e.list(key, goal) {
			continue
		}
		// Random patterns seldom fit a deep term, so some goals are made from the runs of others.
		if key < len(e.model.goals) && key%2 == 0 {
			query := fmt.Sprintf("set_seed(%d), Out = %s, partly_known(%d, Out)", len(e.model.text), goal, key)
			if known := solve(e.t, e.Session, query); known != 0 {
				goals = append(goals, e.Text(known))
			}
		}
		for _, name := range []string{"prob", "best", "drawn", "hindsight", "aggregates", "marginals"} {
			e.check(name, "check(%s, %d, %s)", name, key, goal)
		}
		data = append(data, fmt.Sprintf("%d-%s", key, goal))
	}
	for i, pair := range e.model.labelled {
		key := len(goals) + 2*i
		if e.list(key, pair[0]) && e.list(key+1, pair[1]) {
			labelled = append(labelled, fmt.Sprintf("labelled(%s, %d, %d)", pair[0], key, key+1))
		}
	}
	e.check("em", "check_learning(ml, %s)", listText(data))
	e.check("vt", "check_learning(ml_vt, %s)", listText(data))
	e.check("crf", "check_crf(%s)", listText(labelled))
}

func TestBlanksAgreeWithEnumeration(t *testing.T) {
	for _, kind := range []struct {
		name     string
		generate func(*rand.Rand) blankModel
		seeds    uint64
		// leastShare is that of the programs in which each check must have summed over blanks.
		leastShare float64
	}{
		{"taggers", randomTagger, 20, 0.6},
		{"carriers", randomCarriers, 24, 0.6},
		{"rows", randomRow, 10, 0.6},
		{"long clauses", randomLongClause, 16, 0.6},
		{"parsers", randomParser, 8, 0.6},
		{"terms", randomTerms, 40, 0.25},
	} {
		t.Run(kind.name, func(t *testing.T) {
			ran, summed := 0, map[string]int{}
			forSeeds(t, seedsFor(kind.seeds), func(t *testing.T, seed uint64) {
				model := kind.generate(rand.New(rand.NewPCG(seed, 17)))
				// The explicit search has its own way to marginals, and shows that the enumeration is right.
				if seed%4 == 0 {
					startEnumerated(t, model, "off", 1).checkAll()
				}
				e := startEnumerated(t, model, "on", 1+int(seed%2))
				e.checkAll()
				ran++
				for name := range e.summed {
					summed[name]++
				}
			})
			t.Logf("of %d programs, these have summed over blanks: %v", ran, summed)
			names := []string{"prob", "best", "drawn", "marginals", "em", "vt"}
			if kind.name == "taggers" {
				names = append(names, "crf")
			}
			for _, name := range names {
				if ran > 1 && float64(summed[name]) < kind.leastShare*float64(ran) {
					t.Errorf("too few have done so for %s", name)
				}
			}
		})
	}
}

// Each cell is yes or no with even chances, so a row of blanks has the probability 1 and one answer halves that.
func TestLongClausesTakeManyBlanks(t *testing.T) {
	for _, step := range []string{
		"msw(a(C), Y#), code(Y#, X#)", "msw(a(C), Y#), X# = Y#", "msw(a(X@), X#)", "msw(a(C-X@), X#)",
		"msw(a(C), Y#), ( Y# == yes -> msw(a(#), X#) ; msw(a(C), X#) )",
	} {
		cells, goals := []string{"X0"}, []string{"msw(a(0), C)", "msw(a(C), X0)"}
		for i := 1; i <= 80; i++ {
			cells = append(cells, fmt.Sprint("X", i))
			goals = append(goals, strings.NewReplacer("#", fmt.Sprint(i), "@", fmt.Sprint(i-1)).Replace(step))
		}
		s := start(t, fmt.Sprintf("values(a(_), [yes,no]). code(yes, no). code(no, yes).\nrow(%s) :- %s.",
			strings.Join(cells, ","), strings.Join(goals, ", ")), io.Discard)
		solve(t, s, "set_prism_flag(max_search_steps, 200000)")
		const row = "functor(G, row, 81), arg(40, G, yes), "
		if p := solve(t, s, row+"prob(G, Out)").Float(); !near(p, 0.5) {
			t.Errorf("with %s the row has the probability %v", step, p)
		}
		if solve(t, s, row+"viterbig(G, _, [_,_]), ground(G), Out = yes") == 0 {
			t.Errorf("with %s the best row is not filled in, or has other subgoals than itself", step)
		}
	}
}

// A draw that nothing reads afterwards is a node of its own, but it is the same draw as that of another proof.
func TestMarginalsCountEqualProofsOnce(t *testing.T) {
	e := startEnumerated(t, blankModel{depth: 1, goals: []string{"bare(_)", "inside(_)"}, text: `
		values(c, [a,b], [0.3,0.7]).
		bare(W) :- ( msw(c, W) ; msw(c, W), W == a ).
		inside(f(W)) :- ( msw(c, W) ; msw(c, W), W == a ).
	`}, "on", 1)
	for key, goal := range e.model.goals {
		if !e.list(key, goal) {
			t.Fatal("cannot list the runs of", goal)
		}
		e.check("marginals", "check(marginals, %d, %s)", key, goal)
	}
}
