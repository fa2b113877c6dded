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

// chain is Metropolis-Hastings over the part of a world that the evidence needs (Wingate et al., 2011). A step draws one
// variable anew and evaluates the evidence again. Other variables keep their values if they are still needed, and are
// drawn if they have become so; that makes the step reversible as objects come and go. Some steps draw everything anew,
// which reaches worlds that no single change can, and estimates the evidence.
func (g *group) chain() {
	const freshEvery, burnInShare, leastTries = 8, 10, 100_000
	w := g.world
	var state, proposal []chosen
	var stateID uint64
	var changed *variable
	var stateLog, ratio float64
	w.chooser = func(v *variable, d *distribution) value {
		c := choice{state: w.sample, value: v.before.value, continuous: d.continuous}
		kept := changed != nil && v != changed && v.before.state == stateID && v.before.continuous == d.continuous
		if !kept {
			c.value = d.sample(w)
		}
		if c.log = d.score(w, c.value).logarithm(); kept {
			if ratio += c.log - v.before.log; math.IsInf(c.log, -1) {
				w.rule(nil)
			}
		}
		proposal = append(proposal, chosen{v, c})
		return c.value
	}
	// step reports whether it has moved, so that the world holds the state.
	step := func(fresh bool) bool {
		if changed, proposal, ratio = nil, proposal[:0], 0; !fresh && len(state) > 0 {
			changed = state[w.random.IntN(len(state))].variable
		}
		w.begin()
		possible := g.weighEvidence(g.Model.evidence)
		if changed != nil {
			ratio += math.Log(float64(len(state)) / float64(len(proposal)))
		} else if g.attempts++; possible {
			g.evidence.weigh(w.weight)
		}
		if !possible || stateID != 0 && !(-w.random.ExpFloat64() < ratio+w.weight.logarithm()-stateLog) {
			return false
		}
		state, proposal, stateID, stateLog = proposal, state, w.sample, w.weight.logarithm()
		for _, c := range state {
			c.before = c.choice
		}
		return true
	}
	for tries := 0; stateID == 0; tries++ {
		if tries > max(leastTries, g.samples) || g.stopped() {
			return
		}
		step(true)
	}
	for i := -g.samples / burnInShare; i < g.samples && !g.stopped(); i++ {
		if !step(i%freshEvery == 0) && i >= 0 {
			w.begin()
			for _, c := range state {
				c.made, c.variable.value, c.busy = w.sample, c.choice.value, false
			}
			g.weighEvidence(g.Model.evidence)
		}
		for q := 0; q < len(g.queries) && i >= 0; q++ {
			g.ask(q, mass{factor: 1})
		}
	}
}
