package library

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// posterior is the last Markov chain, with the switches and priors of its problem.
type posterior struct {
	*gem.Chain
	switches []*msw.Switch
	problem  gem.Problem
}

func checkAlphas(m *machine, sw *msw.Switch) {
	if !(slices.Min(sw.Deltas) > -1) {
		msw.RuntimeError(m, "invalid_pseudo_counts", "the switch "+m.Show(sw.Name)+" has an alpha that is not positive")
	}
}

func (s *Session) bayesianData(m *machine, goals Word) *training {
	t := s.explainData(m, data{Data: ListedData(m, goals), kind: noCycles, explicit: true})
	t.refuseFailure("a Bayesian method")
	t.ignoreFixed()
	t.checkStart(gem.Options{Method: gem.Method{Variational: true}, NoisyPrior: true})
	return t
}

func (s *Session) chainOptions(m *machine, options Word) gem.ChainOptions {
	o := gem.ChainOptions{End: s.flag(m, "mcmc_e").Int(), BurnIn: s.flag(m, "mcmc_b").Int(), Skip: s.flag(m, "mcmc_s").Int()}
	eachOption(m, options, func(option Word) bool {
		field := map[string]*int{"end": &o.End, "burn_in": &o.BurnIn, "skip": &o.Skip}[option.Functor().Name()]
		if field == nil || len(option.Args()) != 1 {
			return false
		}
		*field = m.IntArg(option.Arg(0))
		return *field >= 0 && o.Skip > 0
	})
	if o.BurnIn > o.End {
		msw.RuntimeError(m, "invalid_argument", "the chain ends before its burn-in does, so it has no samples")
	}
	return o
}

func (s *Session) lastChain(m *machine) *posterior {
	if s.posterior == nil {
		msw.RuntimeError(m, "no_mcmc_samples", "there are no samples; run mcmc/1 first")
	}
	return s.posterior
}

func (s *Session) defineBayes() {
	p := s.program
	p.Define("mcmc", 2, func(m *machine, a []Word) bool {
		length, o := s.chainOptions(m, a[1]), s.learningOptions(m)
		s.posterior, o.NoisyPrior = nil, true
		t := s.bayesianData(m, a[0])
		defer s.enter(s.enter(updating))
		chain, err := t.plan().Sample(o, length)
		t.must(err)
		t.noteStatistics(&chain.Start)
		t.noteGoals()
		s.statistics.noteMCMC("mcmc_sample_time", t.began)
		s.posterior = &posterior{chain, t.switches, gem.Problem{Switches: t.Switches, Delta: t.Delta}}
		return true
	})
	p.Define("marg_mcmc", 1, func(m *machine, a []Word) bool {
		defer s.statistics.noteMCMC("mcmc_marg_time", time.Now())
		return m.Unify(a[0], floatList(m, []float64{s.lastChain(m).Start.Score, s.posterior.Marginal}))
	})
	p.Define("marg_exact", 2, func(m *machine, a []Word) bool {
		const shareOfMemory = 16
		t := s.bayesianData(m, a[0])
		marginal, err := t.ExactMarginal(int(p.MemoryLimit/shareOfMemory), p.Interrupted)
		if errors.Is(err, gem.ErrTooMany) {
			m.Explain(m.NewTerm("resource_error", term.Atom("memory")),
				"resource_error: the data has too many explanations for marg_exact; marg_mcmc_full estimates it")
		}
		t.must(err)
		s.statistics.noteMCMC("mcmc_exact_time", t.began)
		return m.Unify(a[1], m.NewFloat(marginal))
	})
	// '$predict'(+K, +Goal, -LogP, -Explanation) gives the best of K explanations under the samples.
	p.Define("$predict", 4, func(m *machine, a []Word) bool {
		defer s.statistics.noteMCMC("mcmc_pred_time", time.Now())
		candidates, chain := positive(m, a[0]), s.lastChain(m)
		return s.inferToShow(m, plain, a[1], func(q *inference) bool {
			d := q.rerank(candidates, chain)[0]
			return m.Unify(a[2], q.number(d.Value)) && m.Unify(a[3], q.explanation(d))
		})
	})
	p.Define("posterior_samples", 3, func(m *machine, a []Word) bool {
		n := positive(m, a[0])
		return s.inferToShow(m, plain, a[1], func(q *inference) bool { return m.Unify(a[2], q.draw(n)) })
	})
}

// rerank takes the best explanations under the mean parameters, and orders them by their probability with the
// parameters integrated out: under the priors or, if it is not nil, under a chain's samples.
func (q *inference) rerank(candidates int, chain *posterior) []*gem.Derivation {
	var all gem.Problem
	var posteriors []float64
	places := map[*msw.Switch]gem.Switch{}
	if q.logScale = true; chain != nil {
		all.Switches, all.Delta, posteriors = slices.Clip(chain.problem.Switches), slices.Clip(chain.problem.Delta), slices.Clip(chain.Start.Alphas)
		for i, sw := range chain.switches {
			places[sw] = all.Switches[i]
		}
	}
	means := make([]float64, len(q.theta))
	for _, sw := range q.Switches(q.m) {
		if checkAlphas(q.m, sw); int(places[sw].Count) != len(sw.Outcomes) {
			places[sw] = gem.Switch{First: int32(len(all.Delta)), Count: int32(len(sw.Outcomes))}
			all.Switches, all.Delta, posteriors = append(all.Switches, places[sw]), append(all.Delta, sw.Deltas...), append(posteriors, shifted(sw.Deltas, 1)...)
		}
		own := means[sw.First:][:len(sw.Outcomes)]
		copy(own, places[sw].Of(posteriors))
		gem.Normalise(own)
	}
	if q.IsIndexed() {
		q.SetParameters(means, q.Model.NewVersion())
		q.selectBest(candidates)
	}
	found, urn := gem.NBest(&q.Graph, means, q.root, candidates), gem.NewUrn(all.Switches, all.Alphas())
	draws := make([][]int32, len(found))
	for i, d := range found {
		for _, parameter := range d.Parameters(&q.Graph) {
			sw, outcome := q.Model.Instance(parameter)
			draws[i] = append(draws[i], places[sw].First+int32(outcome))
		}
		slices.Sort(draws[i])
		d.Value = urn.Predict(draws[i])
	}
	if chain != nil {
		for i, mean := range chain.Predict(urn, draws) {
			found[i].Value = mean
		}
	}
	slices.SortStableFunc(found, func(a, b *gem.Derivation) int { return b.Value.Compare(a.Value) })
	return found
}

// draw lists n explanations, each drawn in proportion to its probability.
func (q *inference) draw(n int) Word {
	if math.IsNaN(q.condition().Log()) {
		msw.RuntimeError(q.m, "invalid_distribution", "cannot condition on "+q.m.Show(q.goal)+", which has a negative probability")
	}
	var drawn []Word
	for range n {
		d := q.drawOne()
		if d == nil && q.program.Interrupted() {
			engine.Raise(engine.ErrInterrupted)
		} else if d == nil {
			q.m.ResourceError("memory")
		}
		drawn = append(drawn, q.explanation(d))
	}
	return q.m.NewList(drawn...)
}

// drawOne returns nil if it is interrupted, or if the explanation is too large.
func (q *inference) drawOne() *gem.Derivation {
	const nodeBytes = 256
	switch {
	case !q.IsIndexed():
		return gem.Draw(&q.Graph, q.theta, q.inside(), q.root, q.Model.Rand, func(nodes int) bool {
			return q.program.Interrupted() || int64(nodes) > q.program.MemoryLimit/nodeBytes
		})
	case q.program.Interrupted():
		return nil
	}
	q.SelectDrawn(q.Model.Rand)
	q.root = q.Roots[0]
	return gem.Best(&q.Graph, q.theta, q.root)
}
