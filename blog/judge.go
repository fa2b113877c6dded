package blog

import (
	"fmt"
	"math"
	"slices"
)

// This file decides which figures of a run can be trusted.

// The effective sizes below which a figure is not trusted.
const (
	// fewSamples is for weights, whose effective size is itself too high when it is low.
	fewSamples = 100
	// fewStates is for chains. The sixteen halves then differ from each other as much as they vary within.
	fewStates = 32
	// fewParticles is for ancestors, and for the size that comes from comparing filters.
	fewParticles = 50
	// fewForEvidence is for the log evidence, whose error is then about 0.2.
	fewForEvidence = 30
	// fewFilters is the effective number of filters below which the spread of their evidence shows no error.
	fewFilters = 3
)

// distrust marks the answers at some places as unreliable, and says why.
func (r *Result) distrust(queries []int, cause, advice string) {
	r.Unreliable = true
	for _, i := range queries {
		r.Queries[i].Unreliable = true
	}
	if cause != "" {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%s, so the estimates and their standard errors are unreliable; %s",
			cause, advice))
	}
}

func (r *Result) withholdEvidence(cause string) {
	if r.NotEstimated == nil {
		r.NotEstimated = []string{"log_evidence", "log_evidence_error"}
		r.Warnings = append(r.Warnings, "the log evidence is not estimated: "+cause)
	}
}

const moreSamples = "take more samples, or try another engine"

func fewEffective(size float64) string {
	return fmt.Sprintf("few effective samples: only about %.3g", size)
}

// judgeWeights is for independent samples.
func (m *Model) judgeWeights(r *Result) {
	if r.EffectiveSize < fewSamples {
		r.distrust(m.allQueries(), fewEffective(r.EffectiveSize), moreSamples)
	}
	if r.EffectiveSize < fewForEvidence {
		r.withholdEvidence("a few samples have nearly all the weight")
	}
}

// judgeChains takes a result that has the evidence and the effective size of the steps that drew everything anew.
func (m *Model) judgeChains(r *Result, groups []*group, attempts int) {
	var halves []*survey
	var likelihood moments
	lost, states, found := 0, 0, 0
	fewest, fresh := math.MaxInt, math.MaxInt
	for _, g := range groups {
		found += g.found
		if g.halves != nil {
			fewest = min(fewest, g.densities)
		}
		if g.evidence.total > 0 {
			fresh = min(fresh, g.evidence.densities)
		}
	}
	for _, g := range groups {
		if g.halves == nil || g.densities > fewest {
			lost++
			continue
		}
		for _, half := range g.halves {
			halves, states = append(halves, half), states+half.states
			likelihood.merge(half.likelihood)
		}
	}
	// Fresh draws may agree with each other, and yet all miss where the chains are. A state's share in their total
	// weight is then too large: in the posterior, the mean of that share is the reciprocal of their effective size.
	share := math.Exp(likelihood.mean - r.LogEvidence - math.Log(float64(attempts)))
	explored := r.EffectiveSize >= fewForEvidence && share <= 1.0/fewForEvidence && fresh == fewest
	steps, worst := float64(groups[0].Samples), disagreement(halves)
	r.EffectiveSize = steps * float64(len(groups)-lost) / float64(len(groups))
	for _, a := range r.Queries {
		r.EffectiveSize = min(r.EffectiveSize, a.impliedSize())
	}
	// Only every few states are surveyed, so a size near their number says nothing.
	if worst.size < float64(states)/4 {
		r.EffectiveSize = min(r.EffectiveSize, worst.size)
	}
	// Variables that the evidence ties together cannot change one at a time. Unless many fresh draws fit, such a tie
	// looks the same as evidence that leaves them only one value.
	frozen := found < fewForEvidence && worst.constant > 0
	const advice = "take many more steps, or try another engine"
	all := m.allQueries()
	switch {
	case steps < fewSamples:
		r.distrust(all, fewEffective(r.EffectiveSize), advice)
	case worst.size < fewStates:
		r.EffectiveSize = min(r.EffectiveSize, worst.size)
		r.distrust(all, fmt.Sprintf("the chains have not converged: they disagree on %s, "+
			"with about %.0f effective samples", worst.name, worst.size), advice)
	case lost > 0:
		r.distrust(all, fmt.Sprintf("the chains have not converged: %d of %d found no world that the evidence "+
			"allows, or missed a mass that others found", lost, len(groups)), advice)
	case frozen && math.IsInf(worst.size, 1):
		r.EffectiveSize = float64(len(groups))
		r.distrust(all, "the chains have not moved", advice)
	}
	// A query can show a disagreement that no feature does. That is no reason to doubt the other answers.
	for i, a := range r.Queries {
		switch size := a.impliedSize(); {
		case a.Unreliable:
		case size < fewStates:
			r.distrust([]int{i}, fmt.Sprintf("the chains disagree on the query %s, with about %.0f effective samples",
				a.Query, size), advice)
		case frozen && math.IsInf(size, 1):
			r.EffectiveSize = min(r.EffectiveSize, float64(found))
			r.distrust([]int{i}, "the chains may be stuck: some variables have never changed, "+
				"nor has the query "+a.Query, advice)
		}
	}
	if !explored {
		r.withholdEvidence("mh has it only from the steps that draw everything anew, and too few of those fit")
	}
}

// impliedSize is the number of independent samples that would give an answer its standard error.
func (a *Answer) impliedSize() float64 {
	variance, squared := 0.0, 0.0
	for _, text := range a.Values {
		variance += a.Distribution[text] * (1 - a.Distribution[text])
		squared += square(a.StandardErrors[text])
	}
	for i := range a.Mean {
		variance += a.Variance[i]
		squared += square(a.StandardError[i])
	}
	if squared <= 1e-20 {
		return math.Inf(1)
	}
	return variance / squared
}

// verdict is the effective size of the particles at a moment, and why they cannot be trusted, if they cannot.
type verdict struct {
	size  float64
	cause string
}

// judgeParticles takes the effective size that the weights of the last steps leave.
func judgeParticles(groups []*group, step int, size float64) verdict {
	var surveys []*survey
	particles, fewest := 0.0, math.MaxInt
	for _, g := range groups {
		if s := g.surveys[step]; s != nil {
			fewest = min(fewest, s.weight.densities)
		}
	}
	for _, g := range groups {
		if s := g.surveys[step]; s != nil && s.weight.densities == fewest {
			surveys, particles = append(surveys, s), particles+float64(s.states)
		}
	}
	v := verdict{size: size}
	ancestors, worst := ancestry(surveys), disagreement(surveys)
	// Only some particles are surveyed, so a size near their number says nothing.
	for _, own := range []float64{ancestors.size, worst.size} {
		if own < max(particles/8, fewParticles) {
			v.size = min(v.size, own)
		}
	}
	switch {
	case ancestors.size < fewParticles:
		v.cause = fmt.Sprintf("the filter has collapsed: its particles have %s from only about %.0f ancestors",
			ancestors.name, ancestors.size)
	case size < fewSamples:
		v.cause = fewEffective(size)
	case worst.size < fewParticles:
		v.cause = fmt.Sprintf("the filters disagree on %s, with about %.0f effective samples", worst.name, worst.size)
	case len(surveys) < len(groups):
		v.cause = fmt.Sprintf("%d of %d filters have lost every particle that the evidence allows",
			len(groups)-len(surveys), len(groups))
	case outscouted(groups, step):
		v.size = 1
		v.cause = "the filter has collapsed: early evidence has wiped out the particles that later evidence favours"
	}
	return v
}

// judgeFilters returns the verdict on each moment that has queries, and on the last.
func judgeFilters(moments []*moment, groups []*group) (verdicts map[*moment]verdict, least float64) {
	// recovery is how much a step is taken to restore of what an earlier one's weights have lost. Where the state
	// forgets more slowly than that, the filters go on to disagree.
	const recovery = 1.5
	verdicts, least = map[*moment]verdict{}, math.Inf(1)
	recent := least
	for step, now := range moments {
		size := 0.0
		for _, g := range groups {
			if step < len(g.sizes) {
				size += g.sizes[step]
			}
		}
		least, recent = min(least, size), min(recent*recovery, size)
		if now.queries != nil || step == len(moments)-1 {
			checkStop(groups[0].Stop)
			verdicts[now] = judgeParticles(groups, step, recent)
		}
	}
	return verdicts, least
}

// effectiveGroups is the effective number of groups, if each counts by its weight.
func effectiveGroups(tallies []*tally) float64 {
	// Aligning the tallies themselves could make one underflow.
	var copies []*tally
	for _, t := range tallies {
		copies = append(copies, &tally{reference: t.reference, total: t.total, densities: t.densities})
	}
	_, total := align(copies)
	squares := 0.0
	for _, t := range copies {
		squares += square(t.total / total)
	}
	return 1 / squares
}

// answerFilters gives the answers and the verdicts of particle filters.
func (m *Model) answerFilters(r *Result, groups []*group, evidence []*tally) {
	moments := m.moments()
	verdicts, least := judgeFilters(moments, groups)
	last, warned := moments[len(moments)-1], false
	r.Queries, r.EffectiveSize = make([]Answer, len(m.queries)), math.Inf(1)
	for _, now := range moments {
		v, judged := verdicts[now]
		if !judged {
			continue
		}
		for _, i := range now.queries {
			tallies := talliesOf(groups, i)
			// The filters' estimates of the evidence drift apart with every step, also about steps that the state has
			// long forgotten. Where they agree on the state, weighting by those would only hide all but one.
			if v.cause == "" && effectiveGroups(tallies) < float64(len(groups))/2 {
				equalise(tallies)
			}
			r.Queries[i] = m.summarise(m.queries[i], tallies, groups[0].Stop)
			if q := m.queries[i]; q.time >= 0 && q.time < last.time {
				r.Queries[i].Until = &q.time
			}
		}
		r.EffectiveSize = min(r.EffectiveSize, v.size)
		if v.cause == "" || now.queries == nil {
			continue
		}
		if now.time >= 0 {
			v.cause = fmt.Sprintf("at @%d, %s", now.time, v.cause)
		}
		// One warning is enough, since each answer is marked.
		if warned {
			v.cause = ""
		}
		r.distrust(now.queries, v.cause, "take many more particles, or try another engine")
		warned = true
	}
	if verdicts[last].cause != "" || least < fewForEvidence {
		r.withholdEvidence("at some step a few particles have nearly all the weight")
	} else if effectiveGroups(evidence) < fewFilters {
		r.withholdEvidence("the filters disagree on it; take more particles")
	}
	if slices.ContainsFunc(r.Queries, func(a Answer) bool { return a.Until != nil }) {
		r.Warnings = append(r.Warnings, "filtered answers: a query on an earlier time step is given only the evidence "+
			"up to that step; the other engines use all of it")
	}
	if slices.ContainsFunc(groups, func(g *group) bool { return !g.forgetful }) {
		r.Warnings = append(r.Warnings,
			"long memory: the model looks far back in time, so the particles keep their history")
	}
}
