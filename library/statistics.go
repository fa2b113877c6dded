package library

import (
	"slices"
	"time"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/msw"
)

// statistic is a count, a measure or, if it has a way to build one, a term.
type statistic struct {
	name    string
	value   float64
	measure bool
	build   func(m *machine) Word
}

func count(name string, n int) statistic       { return statistic{name: name, value: float64(n)} }
func measure(name string, x float64) statistic { return statistic{name: name, value: x, measure: true} }

func (s statistic) term(m *machine) Word {
	switch {
	case s.build != nil:
		return s.build(m)
	case s.measure:
		return m.NewFloat(s.value)
	}
	return term.Int(int(s.value))
}

// statistics describe the last graph, the last learning and the last other inference.
type statistics struct {
	// graphSize is nil until there is a graph. It may have to search, so it is called only when it is asked for.
	graphSize                 func(m *machine) msw.GraphSize
	learning, inference, mcmc []statistic
}

// graph returns the statistics of the last graph, or none if they are not wanted.
func (s *statistics) graph(m *machine, wanted func(statistic) bool) []statistic {
	describe := func(g msw.GraphSize) []statistic {
		return []statistic{count("num_subgraphs", g.Nodes), count("num_nodes", g.Items),
			count("num_goal_nodes", g.Children), count("num_switch_nodes", g.Items-g.Children),
			measure("avg_shared", float64(g.Children)/float64(g.Nodes))}
	}
	if s.graphSize == nil || !slices.ContainsFunc(describe(msw.GraphSize{}), wanted) {
		return nil
	}
	return describe(s.graphSize(m))
}

func (s *statistics) noteInference(search, calculation time.Duration) {
	s.inference = append(s.inference[:0], measure("infer_time", (search+calculation).Seconds()),
		measure("infer_search_time", search.Seconds()), measure("infer_calc_time", calculation.Seconds()))
}

func (s *statistics) noteLearning(p *gem.Problem, r *gem.Result, search, em time.Duration) {
	iterations := "num_iterations"
	s.learning = []statistic{measure("log_likelihood", r.LogLikelihood), measure("lambda", r.Score), measure("bic", r.BIC)}
	switch {
	case r.Alphas != nil:
		s.learning, iterations = []statistic{measure("free_energy", r.Score)}, "num_iterations_vb"
	case r.Counts == nil:
		s.learning = s.learning[1:2]
	case r.MAP:
		s.learning = append(s.learning, measure("log_prior", r.LogPrior), measure("log_post", r.Score), measure("cs", r.CS))
	}
	s.learning = append(s.learning, count("num_switches", len(p.Switches)), count("num_switch_values", len(p.Theta)),
		count("num_parameters", r.Parameters), count(iterations, r.Iterations), measure("learn_time", (search+em).Seconds()),
		measure("learn_search_time", search.Seconds()), measure("em_time", em.Seconds()))
}

// noteGoals keeps the distinct goals, to give them alone or as [Goal, Count, Percentage].
func (t *training) noteGoals() {
	// The functions outlive the training, and so must not hold it.
	goals, counts := t.goals, t.counts
	list := func(m *machine, element func(goal Word, count float64) Word) Word {
		elements := vmem.Make[Word](len(counts), len(counts))
		for i, count := range counts {
			elements[i] = element(goals.Build(i, &m.Heap), count)
		}
		return m.NewList(elements...)
	}
	alone := func(m *machine) Word { return list(m, func(goal Word, _ float64) Word { return goal }) }
	counted := func(m *machine) Word {
		size := gem.Sum(counts)
		return list(m, func(goal Word, count float64) Word {
			return m.NewList(goal, m.NewInt(int(count)), m.NewFloat(100*count/size))
		})
	}
	t.statistics.learning = append(t.statistics.learning,
		statistic{name: "goals", build: alone}, statistic{name: "goal_counts", build: counted})
}

// defineStatistics defines graph_statistics(?Name, ?Value) and its kin for learn, infer and, with all of them, prism.
func (s *Session) defineStatistics() {
	all := &s.statistics
	for name, groups := range map[string][]*[]statistic{
		"graph": nil, "learn": {&all.learning}, "infer": {&all.inference}, "mcmc": {&all.mcmc},
		"prism": {&all.learning, &all.inference, &all.mcmc},
	} {
		s.program.Define(name+"_statistics", 2, func(m *machine, a []Word) bool {
			asked := a[0]
			wanted := func(s statistic) bool { return asked.IsVar() || is(asked, s.name, 0) }
			var found []statistic
			if name == "graph" || name == "prism" {
				found = all.graph(m, wanted)
			}
			for _, group := range groups {
				found = append(found, *group...)
			}
			found = slices.DeleteFunc(found, func(s statistic) bool { return !wanted(s) })
			return m.Solutions(len(found), func(i int) bool {
				return m.Unify(m.Arg(0), term.Atom(found[i].name)) && m.Unify(m.Arg(1), found[i].term(m))
			})
		})
	}
}

func (s *statistics) noteMCMC(name string, since time.Time) {
	s.mcmc = append(slices.DeleteFunc(s.mcmc, func(old statistic) bool { return old.name == name }), measure(name, time.Since(since).Seconds()))
}
