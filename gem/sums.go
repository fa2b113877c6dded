package gem

import "math"

// Sums computes the E steps of a problem that has no explicit graph.
type Sums interface {
	// Expect gives the scorer each goal's probability, and fills in the expected counts. With best it takes only the
	// most probable explanation of each goal.
	Expect(theta []float64, best bool, scorer Scorer, counts []float64) Score
}

// Score is what some goals add to an E step.
type Score struct {
	logLikelihood float64
	// product, unless it is 0, is that of some probabilities that are not in the sum yet. It saves a logarithm for
	// each.
	product float64
	odd     []int
}

// Add takes in the score of other goals.
func (s *Score) Add(other Score) {
	s.logLikelihood += other.total()
	s.odd = append(s.odd, other.odd...)
}

func (s *Score) total() float64 {
	if s.product == 0 {
		return s.logLikelihood
	}
	return s.logLikelihood + math.Log(s.product)
}

// Scorer takes the probabilities of an E step. Several goroutines may use it, for different goals.
type Scorer struct {
	goals []Goal
	into  *expectation
}

// Weight returns how often a goal counts.
func (s Scorer) Weight(goal int) float64 { return s.into.weights[goal] }

// Take adds a goal to a score, and returns the derivative of the log likelihood by its probability.
func (s Scorer) Take(score *Score, goal int, probability Scaled) (adjoint Scaled) {
	own := Goal{Count: s.into.weights[goal], Failure: s.goals[goal].Failure}
	gain, adjoint := own.weigh(probability)
	score.logLikelihood += gain
	score.odd = s.into.note(score.odd, goal, own, probability)
	return adjoint
}

// TakeQuickly is Take for the usual goal, which counts once and whose probability is neither tiny nor above 1. Its
// adjoint is the inverse of that. For any other goal it reports false, and does nothing.
func (s Scorer) TakeQuickly(score *Score, goal int, probability float64) bool {
	const tiny = 0x1p-500
	isUsual := probability >= tiny && probability <= 1
	if !isUsual || s.into.weights[goal] != 1 || !s.into.brief || s.goals[goal].Failure {
		return false
	}
	if score.product < tiny {
		score.logLikelihood, score.product = score.total(), 1
	}
	score.product *= probability
	return true
}

type summedPasses struct {
	sums  Sums
	goals []Goal
	best  bool
}

func (p summedPasses) expect(theta []float64, into *expectation) {
	score := p.sums.Expect(theta, p.best, Scorer{p.goals, into}, into.counts)
	into.logLikelihood, into.odd = score.total(), score.odd
}
