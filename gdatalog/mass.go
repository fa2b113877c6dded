package gdatalog

import "math"

// A mass is a probability with an exponent of its own, which much evidence cannot underflow.
type mass struct {
	fraction float64
	exponent int
}

func massOf(x float64, exponent int) mass {
	fraction, shift := math.Frexp(x)
	return mass{fraction, exponent + shift}
}

// massOfLog is the mass with a logarithm, which may be -Inf.
func massOfLog(x float64) mass {
	if plain := math.Exp(x); plain >= leastNormal || math.IsInf(x, -1) {
		return massOf(plain, 0)
	}
	whole, part := math.Modf(x / math.Ln2)
	return massOf(math.Exp2(part), int(whole))
}

func (a mass) divided(b mass) mass { return massOf(a.fraction/b.fraction, a.exponent-b.exponent) }

func (a mass) times(b mass) mass { return massOf(a.fraction*b.fraction, a.exponent+b.exponent) }

func (a mass) plus(b mass) mass {
	if a.fraction == 0 || b.fraction != 0 && a.exponent < b.exponent {
		a, b = b, a
	}
	return massOf(a.fraction+math.Ldexp(b.fraction, b.exponent-a.exponent), a.exponent)
}

func (a mass) over(b mass) float64 { return math.Ldexp(a.fraction/b.fraction, a.exponent-b.exponent) }

func (a mass) log() float64 { return math.Log(2*a.fraction) + float64(a.exponent-1)*math.Ln2 }
