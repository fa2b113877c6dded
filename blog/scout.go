package blog

import (
	"math"

	"github.com/refract-plp/refract/internal/source"
)

// Resampling is final: a value of a static parameter that the early evidence speaks against dies out, and cannot come
// back when later evidence speaks for it. All filters then agree on the wrong value, so comparing them shows nothing.
//
// A scout is a small filter that descends from one particle. It is bound to the parameters that this particle drew, and
// competes with no other scout, so no value dies out among the scouts. The mean of their estimates of the evidence is
// unbiased. By Markov's inequality it is a thousand times the truth in at most one run of a thousand, so a filter that
// falls as far behind them has lost the worlds that matter.
const (
	// loneSteps have one particle. The parameters of a transition are not drawn before the second step.
	loneSteps = 2
	scoutLead = 1000
)

// scoutSizes gives the particles of each scout, which are a tenth of the filter's in all. Large scouts can follow a
// state that moves, and many small ones try more values.
func (g *group) scoutSizes() (sizes []int) {
	const mostScouts, particlesPerScout = 8, 150
	for i := range min(g.samples/particlesPerScout, mostScouts) {
		sizes = append(sizes, max(1, g.samples/20>>i))
	}
	return sizes
}

// sendScouts adds the scouts' evidence to the surveys of a filter that has run.
func (g *group) sendScouts(moments []*moment, window int) {
	if len(moments) <= loneSteps || len(g.surveys) == 0 || g.seeking {
		return
	}
	for i, size := range g.scoutSizes() {
		scout := &group{model: g.model, Options: g.Options, network: g.network, samples: size}
		scout.number = (i+1)<<16 + g.number
		scout.reset()
		scout.scout(moments, window, g.surveys)
	}
}

func (g *group) scout(moments []*moment, window int, surveys map[int]*survey) {
	// A scout strays into worlds that the evidence has all but ruled out. What goes wrong there only ends the scout.
	defer catch[*source.Diagnostic]()
	defer catch[forgotten]()
	defer catch[cyclic]()
	particles, resampler := g.newPopulation(), newResampler(g.samples)
	resampler.strata[0].parents = resampler.parents[:1]
	for step, now := range moments {
		g.propagate(particles, resampler, step, &moment{time: now.time, evidence: now.evidence}, window)
		children := g.samples
		if step+1 < loneSteps {
			children = 1
		}
		if resampler.resample(g.random, children) == 0 {
			return
		}
		if s := surveys[step]; s != nil {
			s.scouted.weigh(resampler.strata[0].total())
		}
	}
}

// outscouted reports whether the evidence up to a step is far likelier by the scouts than by the filters.
func outscouted(groups []*group, step int) bool {
	var filters, scouts tally
	particles, sent := 0, 0
	for _, g := range groups {
		particles += g.samples
		sent += len(g.scoutSizes())
		if s := g.surveys[step]; s != nil {
			filters.weigh(s.weight)
			if s.scouted.total > 0 {
				scouts.weigh(mass{1, s.scouted.logTotal(), s.scouted.densities})
			}
		}
	}
	switch {
	case scouts.total == 0:
		return false
	case scouts.densities != filters.densities:
		return scouts.densities < filters.densities
	}
	return scouts.logTotal()-filters.logTotal() > math.Log(scoutLead*float64(sent)/float64(particles))
}
