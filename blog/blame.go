package blog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"strings"
)

// blame fails with the cause of evidence that no sample fits. How often an observation has ruled a sample out says
// little, since any that is merely unlikely does so too. So it runs the model again on parts of the evidence, to find
// a few observations that cannot hold together.
func (m *Model) blame(groups []*group, o Options) {
	message := "no sample fits the evidence, which is impossible or needs more samples"
	if o.Engine == "exact" {
		message = "the evidence is impossible"
	}
	written := slices.SortedFunc(slices.Values(m.evidence), byPlace)
	if m.try(written, o).fits {
		for _, g := range groups {
			if dense := g.notes.needsDensity; dense != nil {
				fail(dense.pos, "rejection sampling can never hit the real value of this evidence; use another engine")
			}
		}
		message = "no sample fits the evidence, which is possible but needs more samples or another engine"
	} else if conflict := m.conflict(written, o); conflict != nil {
		m.blameConflict(message, conflict, o)
	}
	worst, most, all := written[0], 0, 0
	for _, observed := range written {
		own := 0
		for _, g := range groups {
			own += g.blame[observed]
		}
		all += own
		if own > most {
			worst, most = observed, own
		}
	}
	fail(worst.pos, fmt.Sprintf("%s; obs %s ruled out %d of %d", message, worst.text, most, all))
}

func byPlace(a, b *observation) int { return cmp.Compare(a.place, b.place) }

// blameConflict points at the observation whose probability is 0 given the others, or else at the last.
func (m *Model) blameConflict(message string, conflict []*observation, o Options) {
	const mostNamed = 5
	culprit, trial := conflict[len(conflict)-1], m.try(conflict, o)
	if dense := m.unweighable([]*group{trial.group}); dense != nil {
		fail(dense.pos, "no sample fits the evidence: the value of obs "+dense.text+" "+unweighableCause)
	}
	if len(trial.blame) == 1 {
		for only := range trial.blame {
			culprit = cmp.Or(only, culprit)
		}
	}
	var others []string
	for _, other := range conflict {
		place := fmt.Sprintf("line %d", other.pos.Line)
		if other.pos.File != culprit.pos.File {
			place = fmt.Sprintf("%s:%d", other.pos.File, other.pos.Line)
		}
		if other != culprit {
			others = append(others, fmt.Sprintf("obs %s (%s)", other.text, place))
		}
	}
	if len(others) > mostNamed {
		others = append(others[:mostNamed], fmt.Sprintf("%d more", len(others)-mostNamed))
	}
	message += "; obs " + culprit.text + " never holds"
	if others != nil {
		message += " together with " + strings.Join(others, " and ")
	}
	fail(culprit.pos, message)
}

// conflict returns a part of some impossible evidence that is impossible too, in the order given. Each member is the
// last of the shortest beginning that is impossible beside the members found so far.
func (m *Model) conflict(evidence []*observation, o Options) (found []*observation) {
	const mostSought, mostAlone = 6, 1000
	fails := func(part []*observation) bool { return !m.try(part, o).fits }
	for rest := evidence; len(rest) > 0 && (found == nil || !fails(found)); {
		if len(found) == mostSought {
			return slices.Concat(rest, found)
		}
		end := sort.Search(len(rest)-1, func(i int) bool { return fails(slices.Concat(rest[:i+1], found)) })
		// A sampler may fail on a beginning that is only unlikely, before an observation that is impossible alone.
		for i := end; found == nil && i < min(len(rest), end+mostAlone); i++ {
			if fails(rest[i : i+1]) {
				return rest[i : i+1]
			}
		}
		found, rest = slices.Insert(found, 0, rest[end]), rest[:end]
	}
	return found
}

// trial is a search for one world that fits some evidence.
type trial struct {
	*group
	fits bool
}

// try uses the engine that is best at finding such a world. Evidence fits if that cannot be decided, as where a
// variable that is no longer observed has no distribution to draw from.
func (m *Model) try(evidence []*observation, o Options) trial {
	const leastSamples, mostSamples, mostParticles = 10_000, 1_000_000, 20_000
	part := *m
	part.evidence, part.queries = inWeighingOrder(evidence), nil
	g := &group{model: &part, Options: o, samples: min(max(o.Samples, leastSamples), mostSamples), seeking: true}
	switch o.Engine {
	case "pf":
		g.samples = min(g.samples, mostParticles)
	case "mh", "rejection":
		g.Engine = "lw"
	}
	err := g.work()
	var halted halt
	if errors.As(err, &halted) {
		panic(halted)
	}
	if err != nil && o.Engine == "exact" {
		o.Engine = "lw"
		return m.try(evidence, o)
	}
	return trial{g, err != nil || g.evidence.total > 0}
}

// inWeighingOrder puts first the observations that may hand their values on to other variables, which must get them
// before anything draws them.
func inWeighingOrder(evidence []*observation) []*observation {
	rank := func(o *observation) float64 { return truth(o.term.callee == nil || !o.term.callee.copies).n }
	return slices.SortedStableFunc(slices.Values(evidence), func(a, b *observation) int {
		return cmp.Compare(rank(a), rank(b))
	})
}
