package gem

// Team is the learners that share the goals of one problem. They have the same switches, parameters and options, and so
// take the same steps.
type Team interface {
	// Sum replaces a vector with the sum of every member's.
	Sum(vector []float64)
}

// Alone is a team of one.
type Alone struct{}

// Sum leaves the vector as it is.
func (Alone) Sum([]float64) {}

// pass is an E step of the whole team, in one sum. It also tells all members whether any wants to stop.
func (p *Learner) pass(own passes, theta []float64, e *expectation) {
	own.expect(theta, e)
	e.failure = 0
	for i := len(p.Goals) - 1; i >= 0 && p.Goals[i].Failure; i-- {
		e.failure = max(e.failure, e.probabilities[i].Float())
	}
	n := len(e.counts)
	all := append(e.counts, e.logLikelihood, e.failure, e.stopping)
	p.Team.Sum(all)
	e.counts, e.logLikelihood, e.failure, e.stopping = all[:n], all[n], all[n+1], all[n+2]
}
