package blog

import "math"

// choice is a variable's part in a state of a chain.
type choice struct {
	// state is the sample that made the state.
	state      uint64
	value      value
	log        float64
	continuous bool
}

type chosen struct {
	*variable
	choice
}

// chain is Metropolis-Hastings over the part of a world that the evidence needs (Wingate et al., 2011). A step draws
// one variable anew and evaluates the evidence again. Other variables keep their values if they are still needed, and
// are drawn if they have become so; that makes the step reversible as objects come and go. Some steps draw everything
// anew, which reaches worlds that no single change can, and estimates the evidence.
type chain struct {
	*group
	state, proposal []chosen
	// stateID is the sample that made the state, or 0, and likelihood is its weight with the factor 1.
	stateID    uint64
	likelihood mass
	// changed is the variable that the step draws anew, or nil for all.
	changed *variable
	// ratio is the logarithm of the acceptance ratio, but for the evidence.
	ratio float64
}

// choose gives a variable its value in the proposal.
func (c *chain) choose(v *variable, d *distribution) value {
	w := c.world
	own := choice{state: w.sample, value: v.before.value, continuous: d.continuous}
	stays := c.changed != nil && v != c.changed && v.before.state == c.stateID && v.before.continuous == d.continuous
	kept := stays && !own.value.isBlurred()
	if !kept {
		own.value = d.sample(w)
	}
	own.log = d.score(w, own.value).logarithm()
	if kept && own.log != v.before.log {
		c.ratio += own.log - v.before.log
	}
	// A blurred value is drawn anew instead of scored. The step back would do so only if the new one is blurred too.
	if kept && math.IsInf(own.log, -1) || stays && !kept && !own.value.isBlurred() {
		w.rule(nil)
	}
	c.proposal = append(roomFor(c.proposal, 1, "variables of a chain"), chosen{v, own})
	return own.value
}

// step reports whether it has moved, so that the world holds the state.
func (c *chain) step(fresh bool) bool {
	w := c.world
	c.changed = nil
	c.proposal, c.ratio = c.proposal[:0], 0
	if !fresh && len(c.state) > 0 {
		c.changed = c.state[w.random.IntN(len(c.state))].variable
	}
	w.begin()
	possible := c.weighEvidence(c.model.evidence)
	if c.changed != nil {
		c.ratio += math.Log(float64(len(c.state)) / float64(len(c.proposal)))
	} else {
		c.attempts++
	}
	if possible && c.changed == nil {
		c.evidence.weigh(w.weight)
		c.found++
	}
	if !possible || c.stateID != 0 && !c.accepts(w.weight) {
		return false
	}
	c.state, c.proposal = c.proposal, c.state
	c.stateID, c.likelihood = w.sample, w.weight.inLogarithm()
	for _, own := range c.state {
		own.before = own.choice
	}
	return true
}

func (c *chain) accepts(likelihood mass) bool {
	if likelihood.densities != c.likelihood.densities {
		return likelihood.densities < c.likelihood.densities
	}
	return -c.random.ExpFloat64() < c.ratio+(likelihood.logarithm()-c.likelihood.log)
}

// restore gives the world the state again, after a proposal that was refused.
func (c *chain) restore() {
	c.begin()
	for _, own := range c.state {
		own.restore(c.sample, own.choice.value)
	}
	c.weighEvidence(c.model.evidence)
}

func (g *group) runChain() {
	const leastTries = 100_000
	c := &chain{group: g}
	g.chooser = c.choose
	for tries := 0; c.stateID == 0; tries++ {
		if tries > max(leastTries, g.samples) {
			return
		}
		c.step(true)
	}
	for settled := false; !settled; {
		settled = c.run()
	}
	for _, half := range g.halves {
		half.close()
	}
}

// run is the burn-in and the steps that count. It reports false as soon as it finds a state with fewer densities,
// beside which all earlier ones weigh nothing. The tallies drop those by themselves.
func (c *chain) run() (settled bool) {
	const freshEvery, burnInShare, mostSurveyed = 8, 10, 2048
	surveyEvery := max(4, c.samples/mostSurveyed)
	c.densities = c.likelihood.densities
	c.halves = []*survey{newSurvey(), newSurvey()}
	for i := -c.samples / burnInShare; i < c.samples; i++ {
		moved := c.step(i%freshEvery == 0)
		if c.likelihood.densities < c.densities {
			return false
		}
		if i < 0 {
			continue
		}
		if !moved {
			c.restore()
		}
		if i%surveyEvery == 0 {
			c.record(c.halves[i/((c.samples+1)/2)])
		}
		for q := range c.queries {
			c.ask(q, mass{factor: 1, densities: c.densities})
		}
	}
	return true
}

func (c *chain) record(s *survey) {
	s.held = s.held[:0]
	for _, own := range c.state {
		s.held = append(s.held, keptValue{own.variable, own.choice.value})
	}
	s.record(c.world)
	s.recordLikelihood(c.likelihood)
}
