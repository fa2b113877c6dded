package gem

import (
	"cmp"
	"math"
)

// Scaled is a double with a wide exponent: mantissa * 2^(400*exponent). The zero value is 0.
// The mantissa's size stays within 2^-200 and 2^200, so most operations are one plain operation and a check.
type Scaled struct {
	mantissa float64
	exponent int
}

const (
	unitBits           = 400
	unit               = 0x1p400
	smallest, tooLarge = 0x1p-200, 0x1p200
)

// One is 1.
var One = Scaled{mantissa: 1}

// Scale converts a double.
func Scale(f float64) Scaled { return normal(f, 0) }

func normal(mantissa float64, exponent int) Scaled {
	if mantissa >= smallest && mantissa < tooLarge {
		return Scaled{mantissa, exponent}
	}
	return rescale(mantissa, exponent)
}

func rescale(mantissa float64, exponent int) Scaled {
	if mantissa == 0 || math.IsInf(mantissa, 0) {
		return Scaled{mantissa: mantissa}
	}
	for ; math.Abs(mantissa) < smallest; exponent-- {
		mantissa *= unit
	}
	for ; math.Abs(mantissa) >= tooLarge; exponent++ {
		mantissa /= unit
	}
	return Scaled{mantissa, exponent}
}

// IsZero reports whether a is exactly 0.
func (a Scaled) IsZero() bool { return a.mantissa == 0 }

// Mul returns a * b.
func (a Scaled) Mul(b Scaled) Scaled { return normal(a.mantissa*b.mantissa, a.exponent+b.exponent) }

// Div returns a / b, for a b that is not 0.
func (a Scaled) Div(b Scaled) Scaled { return normal(a.mantissa/b.mantissa, a.exponent-b.exponent) }

// Add returns a + b.
func (a Scaled) Add(b Scaled) Scaled {
	if a.IsZero() || !b.IsZero() && a.exponent < b.exponent {
		a, b = b, a
	}
	switch a.exponent - b.exponent {
	case 0:
		return normal(a.mantissa+b.mantissa, a.exponent)
	case 1:
		return normal(a.mantissa+b.mantissa/unit, a.exponent)
	}
	return a
}

// Compare returns the sign of a - b.
func (a Scaled) Compare(b Scaled) int {
	if a.exponent == b.exponent {
		return cmp.Compare(a.mantissa, b.mantissa)
	}
	return cmp.Compare(a.Add(Scaled{-b.mantissa, b.exponent}).mantissa, 0)
}

// Float returns the nearest double, which may be 0 or infinite.
func (a Scaled) Float() float64 {
	if a.exponent == 0 {
		return a.mantissa
	}
	return math.Ldexp(a.mantissa, unitBits*min(max(a.exponent, -8), 8))
}

// Log returns the natural logarithm: -Inf for 0, and NaN for a negative number.
func (a Scaled) Log() float64 { return math.Log(a.mantissa) + float64(a.exponent)*unitBits*math.Ln2 }

// ExceedsOne reports whether a probability is above 1 by more than rounding explains.
func (a Scaled) ExceedsOne() bool { return a.Compare(Scaled{mantissa: 1 + 1e-6}) > 0 }

// Exp returns e to a power, however large or small.
func Exp(x float64) Scaled {
	if math.IsInf(x, 0) {
		return Scale(math.Exp(x))
	}
	units := math.Round(x / (unitBits * math.Ln2))
	return normal(math.Exp(x-units*unitBits*math.Ln2), int(units))
}

// IsFinite reports whether a is a number.
func (a Scaled) IsFinite() bool { return math.Abs(a.mantissa) <= math.MaxFloat64 }

// Ldexp returns a times 2 to a power.
func (a Scaled) Ldexp(power int) Scaled {
	const bias, mantissaBits = 1023, 52
	if power == 0 {
		return a
	}
	factor := math.Float64frombits(uint64(power%unitBits+bias) << mantissaBits)
	return normal(a.mantissa*factor, a.exponent+power/unitBits)
}
