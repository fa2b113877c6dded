package gem

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/internal/parallel"
)

// Join returns a learner for the goals of two problems that have the same switches, and graphs of their own. With more
// than one thread their passes run side by side, since one of them may be a single goal that cannot use all cores.
func Join(a, b *Learner, threads int) *Learner {
	p := a.Problem
	p.Graph, p.Goals = nil, slices.Concat(a.Goals, b.Goals)
	crew := parallel.NewCrew(max(1, min(threads, 2)))
	all := &joined{parts: [2]passes{a.all, b.all}, split: len(a.Goals), crew: crew}
	all.partsScaled = []*bool{a.scaled(), b.scaled()}
	best := &joined{parts: [2]passes{a.best, b.best}, split: len(a.Goals), crew: crew}
	return &Learner{Problem: p, all: all, best: best, Team: a.Team}
}

// joined is the passes of two problems.
type joined struct {
	parts [2]passes
	// split is the number of the first part's goals.
	split int
	crew  *parallel.Crew
	// The parts give up plain doubles together, from the pass after one of them has, so that a checkpoint's one flag
	// says how both go on.
	scaled      bool
	partsScaled []*bool
	// counts is room for those of the second part.
	counts []float64
}

func (j *joined) expect(theta []float64, into *expectation) {
	if j.counts == nil {
		j.counts = make([]float64, len(theta))
	}
	clear(j.counts)
	a := expectation{weights: into.weights[:j.split], probabilities: into.probabilities[:j.split], counts: into.counts}
	b := expectation{weights: into.weights[j.split:], probabilities: into.probabilities[j.split:], counts: j.counts}
	a.brief, b.brief = into.brief, into.brief
	for _, own := range j.partsScaled {
		*own = j.scaled
	}
	// The caller starts first, and takes the second part, which as a rule is failure and takes longer.
	j.crew.Each(2, func(_, piece int) {
		if piece == 0 {
			j.parts[1].expect(theta, &b)
		} else {
			j.parts[0].expect(theta, &a)
		}
	})
	for _, own := range j.partsScaled {
		j.scaled = j.scaled || *own
	}
	floats.Add(into.counts, b.counts)
	into.logLikelihood, into.odd = a.logLikelihood+b.logLikelihood, a.odd
	for _, place := range b.odd {
		into.odd = append(into.odd, j.split+place)
	}
}
