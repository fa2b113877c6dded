package blog

import (
	"math"

	"github.com/refract-plp/refract/internal/dist"
)

// mass is a probability or a density: factor * e^log, times an infinitesimal width for each real number that it is a
// density of. So a weight with fewer densities is infinitely greater than one with more, whatever their sizes.
type mass struct {
	factor, log float64
	densities   int
}

// leastFactor bounds the factor of a weight, which only probabilities are multiplied into.
const leastFactor = 1e-100

func indicator(holds bool) mass { return mass{factor: truth(holds).n} }

// probabilityOf takes a logarithm. It leaves only tiny probabilities so, since factors are quicker to multiply.
func probabilityOf(log float64) mass {
	const tiny = -100
	if log < tiny && !math.IsInf(log, -1) {
		return mass{factor: 1, log: log}
	}
	return mass{factor: math.Exp(log)}
}

func (m mass) logarithm() float64 { return dist.Log(m.factor) + m.log }

// inLogarithm returns the same mass with the factor 1.
func (m mass) inLogarithm() mass { return mass{1, m.logarithm(), m.densities} }

// absorbs is the usual case of world.multiply, short enough to be inlined. It reports whether it applies.
func (m *mass) absorbs(other mass) bool {
	product := m.factor * other.factor
	if other.log != 0 || other.densities != 0 || product < leastFactor {
		return false
	}
	m.factor = product
	return true
}

// multiply moves the weight's factor into its logarithm before it can underflow.
func (w *world) multiply(m mass, by *observation) {
	if m.factor == 0 || m.log < -math.MaxFloat64 || w.weight.factor == 0 {
		w.rule(by)
		return
	}
	if m.factor < leastFactor*leastFactor {
		m = m.inLogarithm()
	}
	w.weight = mass{w.weight.factor * m.factor, w.weight.log + m.log, w.weight.densities + m.densities}
	if w.weight.factor < leastFactor {
		w.weight = w.weight.inLogarithm()
	}
	if w.weight.log < -math.MaxFloat64 {
		w.rule(by)
	} else if !(w.weight.log < math.MaxFloat64) {
		// The world may yet prove impossible, so it needs a weight to go on with.
		w.weight.log = 0
		fail(by.pos, "the density of this evidence is infinite")
	}
}

// rule gives the sample the weight 0.
func (w *world) rule(by *observation) {
	w.weight = mass{}
	if w.blamed == nil {
		w.blamed = by
	}
}
