package blog

import (
	"math"
	"slices"
)

// moment is the evidence and the queries of one time step.
type moment struct {
	time     int
	evidence []*observation
	queries  []int
}

// oneMoment has all the evidence and queries.
func (m *Model) oneMoment() []*moment {
	all := &moment{evidence: m.evidence}
	for i := range m.queries {
		all.queries = append(all.queries, i)
	}
	return []*moment{all}
}

// moments puts evidence at the last time step that it mentions, and timeless queries after all evidence.
func (m *Model) moments() (all []*moment) {
	at := map[int]*moment{}
	find := func(time int) *moment {
		if at[time] == nil {
			at[time] = &moment{time: time}
			all = append(all, at[time])
		}
		return at[time]
	}
	last := -1
	for _, o := range m.evidence {
		last = max(last, o.time)
		find(o.time).evidence = append(find(o.time).evidence, o)
	}
	find(last)
	for i, q := range m.queries {
		if q.time < 0 || q.time > last {
			at[last].queries = append(at[last].queries, i)
		} else {
			find(q.time).queries = append(find(q.time).queries, i)
		}
	}
	slices.SortFunc(all, func(a, b *moment) int { return a.time - b.time })
	return all
}

// filter is a particle filter. It forgets all but the last time step. If one that it has forgotten turns out to be
// needed, it starts again and remembers twice as many, so the result never depends on what was forgotten.
func (g *group) filter() {
	moments := g.moments()
	for window := 1; !g.filterWithin(moments, window); window *= 2 {
		g.reset()
	}
}

func (g *group) filterWithin(moments []*moment, window int) (finished bool) {
	defer catch[forgotten]()
	w, n, logEvidence := g.world, g.samples, 0.0
	parents, weights, shares, particles := make([]int32, n), make([]mass, n), make([]float64, n), g.newPopulation()
	g.attempts, g.least, g.forgetful = n, float64(n), window < len(moments)/2 || window <= 4
	for step, now := range moments {
		for i, parent := range parents {
			if particles.advance(parent, step, now, now.time-window, logEvidence) && step == len(moments)-1 {
				g.evidence.weigh(w.weight)
			}
			weights[i] = w.weight
		}
		if particles.turn(); g.stopped() {
			return true
		}
		if logEvidence = g.resample(weights, shares, parents); math.IsInf(logEvidence, -1) {
			return true
		}
	}
	return true
}

// resample picks parents at equal distances along the weights, and returns the logarithm of the mean weight.
func (g *group) resample(weights []mass, shares []float64, parents []int32) float64 {
	top, total, squares, last := math.Inf(-1), 0.0, 0.0, 0
	for _, m := range weights {
		if m.factor > 0 && m.log > top {
			top = m.log
		}
	}
	for i, m := range weights {
		if shares[i] = m.factor; m.factor > 0 && m.log != top {
			shares[i] *= math.Exp(m.log - top)
		}
		if total, squares = total+shares[i], squares+shares[i]*shares[i]; shares[i] > 0 {
			last = i
		}
	}
	if total == 0 {
		return top
	}
	g.least = min(g.least, total*total/squares)
	distance := total / float64(len(parents))
	parent, ahead := 0, shares[0]-g.random.Float64()*distance
	for i := range parents {
		for ; ahead <= 0 && parent < last; ahead += shares[parent] {
			parent++
		}
		parents[i], ahead = int32(parent), ahead-distance
	}
	return top + math.Log(distance)
}

func (m *Model) describeFilter(r *Result, groups []*group, total float64) {
	spread := 0.0
	for _, g := range groups {
		spread += square(g.evidence.total/total) / g.least
	}
	r.EffectiveSize = 1 / spread
	moments := m.moments()
	for i, q := range m.queries {
		if q.time >= 0 && q.time < moments[len(moments)-1].time {
			r.Queries[i].Until = &q.time
		}
	}
	if slices.ContainsFunc(r.Queries, func(a Answer) bool { return a.Until != nil }) {
		r.Warnings = append(r.Warnings, "filtered answers: a query on an earlier time step is given only the evidence up to that step; the other engines use all of it")
	}
	if slices.ContainsFunc(groups, func(g *group) bool { return !g.forgetful }) {
		r.Warnings = append(r.Warnings, "long memory: the model looks far back in time, so the particles keep their history")
	}
}
