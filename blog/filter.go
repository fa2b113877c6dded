package blog

import "slices"

// moment is the evidence and the queries of one time step.
type moment struct {
	time     int
	evidence []*observation
	queries  []int
}

// oneMoment has all the evidence and queries.
func (m *Model) oneMoment() []*moment {
	return []*moment{{evidence: m.evidence, queries: m.allQueries()}}
}

func (m *Model) allQueries() (places []int) {
	for i := range m.queries {
		places = append(places, i)
	}
	return places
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
	moments, remembered := g.moments(), map[string]bool{}
	for window := 1; ; window *= 2 {
		needed := g.filterWithin(moments, window, remembered)
		if needed == "" {
			g.sendScouts(moments, window)
			return
		}
		remembered[needed] = true
		g.reset()
	}
}

// filterWithin returns the name of the forgotten variable that has ended it, if one has. remembered has the names of
// those that ended earlier tries.
func (g *group) filterWithin(moments []*moment, window int, remembered map[string]bool) (needed string) {
	// A particle has a weight, a share, a parent, and the starts of its variables in two generations.
	const bytesPerParticle = 24 + 8 + 4 + 2*8
	afford(g.samples, bytesPerParticle, "particles of one filter")
	particles, resampler := g.newPopulation(), newResampler(g.samples)
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case forgotten:
			needed = particles.names().describe(thrown.needed)
		default:
			panic(thrown)
		}
	}()
	g.attempts, g.forgetful = g.samples, window < len(moments)/2 || window <= 4
	g.sizes, g.surveys = nil, map[int]*survey{}
	for step, now := range moments {
		last := step == len(moments)-1
		g.propagate(particles, resampler, step, now, window)
		for i := 0; last && i < len(resampler.weights); i++ {
			if weight := resampler.weights[i]; weight.factor > 0 {
				g.evidence.weigh(weight)
			}
		}
		size := resampler.resample(g.random, g.samples)
		if size == 0 {
			break
		}
		g.sizes = append(g.sizes, size)
		if len(moments) == 1 {
			// These particles are independent samples, whose weights say all.
			g.surveys[step] = &survey{weight: resampler.strata[0].total()}
		} else if last || now.queries != nil {
			g.surveys[step] = surveyParticles(particles, resampler.strata[0], now.time, remembered)
		}
	}
	return ""
}

// propagate takes the particles through a moment, and leaves their weights in the resampler.
func (g *group) propagate(particles population, r *resampler, step int, now *moment, window int) {
	w, weights := g.world, r.weights[:0]
	for _, s := range r.strata {
		for _, parent := range s.parents {
			particles.advance(parent, step, now, now.time-window, s.weight)
			weights = append(weights, w.weight)
		}
	}
	r.weights = weights
	particles.turn()
}

// surveyParticles looks at evenly spaced particles. Of the earlier steps' variables it takes only those that the model
// has looked back to: the ancestry of the others has narrowed in every filter, and does no harm.
func surveyParticles(particles population, from stratum, time int, remembered map[string]bool) *survey {
	const mostSurveyed = 256
	s, w := newSurvey(), particles.names()
	s.weight = from.total()
	ignored := map[*variable]bool{}
	isIgnored := func(own keptValue) bool {
		if own.time < 0 || own.time >= time {
			return false
		}
		if _, known := ignored[own.variable]; !known {
			ignored[own.variable] = !remembered[w.describe(own.variable)]
		}
		return ignored[own.variable]
	}
	count := min(len(from.parents), mostSurveyed)
	for i := range count {
		s.held = slices.DeleteFunc(particles.held(from.parents[i*len(from.parents)/count], s.held[:0]), isIgnored)
		s.record(w)
	}
	s.close()
	return s
}
