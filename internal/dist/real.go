package dist

import (
	"math"
	"math/rand/v2"
)

// The doubles that stand for extreme numbers. Least and Most are each other's reciprocals.
const (
	Least     = 0x1p-1022
	Most      = 0x1p1022
	AlmostOne = 1 - 0x1p-53

	logMost = 1022 * math.Ln2
	// leastLog bounds logarithms, so that very many can be added.
	leastLog = -1e290
)

// Real is a number that may be extreme: too near to 0 or 1, or too large, for a double. Half of the draws of
// Gamma(0.001, 1) are. X is then AlmostOne, or else Least or Most with the number's sign.
type Real struct {
	X float64
	// Beyond is 0 unless the number is extreme. It is then the logarithm of its size, or of what it lacks to 1.
	Beyond float64
}

// Log is math.Log, which on amd64 gives one value for all subnormal numbers.
func Log(x float64) float64 {
	if x < Least {
		return math.Log(x*0x1p52) - 52*math.Ln2
	}
	return math.Log(x)
}

// Exp returns the number that has a logarithm.
func Exp(log float64) Real {
	switch {
	case log < -logMost:
		return Real{Least, max(log, leastLog)}
	case log > logMost:
		return Real{Most, min(log, -leastLog)}
	}
	return Real{X: math.Exp(log)}
}

// Share returns the number between 0 and 1 whose odds have a logarithm.
func Share(logOdds float64) Real {
	if logOdds <= 0 {
		return Exp(logOdds - math.Log1p(math.Exp(logOdds)))
	}
	return Share(-logOdds).Complement()
}

// Rounded is the number as a double, which may be 0 or infinite.
func (x Real) Rounded() float64 {
	if x.Beyond == 0 || x.X == AlmostOne {
		return x.X
	}
	return math.Copysign(math.Exp(x.Beyond), x.X)
}

// double keeps a tiny number above 0, and lets a huge one overflow.
func (x Real) double() float64 {
	if x.Beyond > 0 {
		return x.Rounded()
	}
	return x.X
}

// Log is the logarithm of a number that is not negative.
func (x Real) Log() float64 {
	switch {
	case x.Beyond == 0 || x.X < 0:
		return Log(x.X)
	case x.X == AlmostOne:
		return -math.Exp(x.Beyond)
	}
	return x.Beyond
}

// LogComplement is the logarithm of 1 - x.
func (x Real) LogComplement() float64 {
	if x.Beyond != 0 && x.X == AlmostOne {
		return x.Beyond
	}
	return math.Log1p(-x.X)
}

// Complement is 1 - x.
func (x Real) Complement() Real {
	switch {
	case x.Beyond != 0 && x.X == AlmostOne:
		return Exp(x.Beyond)
	case x.X > 0 && x.X < 1-AlmostOne:
		return Real{AlmostOne, x.Log()}
	}
	return Real{X: 1 - x.X}
}

// SampleGiven draws with parameters that may be extreme. Only scales and the ratio of two shapes need more than the
// doubles that stand for them: any other draw is then at an end of its range, or a count beyond 1e300.
func (s *Scalar) SampleGiven(r *rand.Rand, given [2]Real) Real {
	p := Params{given[0].X, given[1].X}
	switch {
	case given[1].Beyond != 0 && s.hasScale(given):
		standard := s.Sample(r, Params{0, 1})
		x := Exp(Log(math.Abs(standard)) + s.logScale(given[1]))
		x.X = math.Copysign(x.X, standard)
		if p[0] != 0 && x.Beyond <= 0 {
			return Real{X: p[0] + x.Rounded()}
		}
		return x
	case s.SampleReal == nil:
		return Real{X: max(-math.MaxFloat64, min(s.Sample(r, p), math.MaxFloat64))}
	case s == exponential && given[0].Beyond != 0:
		return Exp(sampleExponential(r, Params{1}).Log() - given[0].Log())
	case s == Gamma && given[1].Beyond != 0:
		return Exp(sampleGamma(r, Params{p[0], 1}).Log() - given[1].Log())
	case s == beta:
		SpreadShapes(given[:], p[:])
	}
	return s.SampleReal(r, p)
}

// hasScale reports whether a value is the first parameter, plus a standard draw times a scale that the second gives.
func (s *Scalar) hasScale(given [2]Real) bool {
	return s == Gaussian || s == laplace || s == UniformReal && given[0].X == 0
}

func (s *Scalar) logScale(second Real) float64 {
	if s == Gaussian {
		return second.Log() / 2
	}
	return second.Log()
}

// SpreadShapes replaces the shapes of a Beta or a Dirichlet distribution if all are tiny. One share then takes
// everything, with a probability that only their ratios decide, and the new shapes keep those.
func SpreadShapes(given []Real, shapes []float64) {
	const logTiny = -600
	top := impossible
	for _, shape := range given {
		if shape.X > 1e-270 {
			return
		}
		top = max(top, shape.Log())
	}
	for i, shape := range given {
		shapes[i] = Exp(shape.Log() - top + logTiny).X
	}
}

// LogDensityGiven is the logarithm of a density whose parameters may be extreme. Towards an end of a parameter's
// range every density here is a power of the distance from that end, or else vanishes faster than any. The exponent
// is read off at two doubles, and carries the density from there to the true parameter.
func (s *Scalar) LogDensityGiven(x Real, given [2]Real) float64 {
	at := func(p Params) float64 {
		if s.LogDensityReal != nil {
			return s.LogDensityReal(x, p)
		}
		return s.LogDensity(x.X, p)
	}
	if s.hasScale(given) {
		distance := x
		if given[0].X != 0 && x.Beyond <= 0 {
			distance = Real{X: x.Rounded() - given[0].Rounded()}
		}
		size, logScale := Real{math.Abs(distance.X), distance.Beyond}, s.logScale(given[1])
		return s.LogDensity(math.Copysign(math.Exp(size.Log()-logScale), distance.X), Params{0, 1}) - logScale
	}
	// A rate multiplies the value, which may be as extreme the other way.
	if s == exponential && given[0].Beyond != 0 {
		return Gamma.LogDensityGiven(x, [2]Real{{X: 1}, given[0]})
	}
	if s == Gamma && given[1].Beyond != 0 && x.X > 0 {
		logRate := given[1].Log()
		return logRate + Gamma.LogDensityGiven(Exp(x.Log()+logRate), [2]Real{given[0], {X: 1}})
	}
	p := Params{given[0].X, given[1].X}
	base := at(p)
	total := base
	for i, own := range given {
		if own.Beyond == 0 || own.X < 0 || math.IsInf(base, 0) {
			continue
		}
		// The second double is twice as far from the end, and the parameter is so many halvings nearer to it.
		inner, halvings := p, math.Abs(own.Beyond)/math.Ln2-1022
		switch own.X {
		case Least:
			inner[i] = 2 * Least
		case Most:
			inner[i] = Most / 2
		default:
			inner[i], halvings = 1-2*(1-AlmostOne), -own.Beyond/math.Ln2-53
		}
		const rounding = 1e-9
		if change := base - at(inner); math.Abs(change) > rounding {
			total += change * halvings
		}
	}
	return total
}
