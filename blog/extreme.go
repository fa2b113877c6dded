package blog

import (
	"cmp"
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
)

// This file computes with the real numbers that no double can hold, which Gamma, Beta and Dirichlet draw if a shape is
// small. Such a value has the nearest usable double as its number, and the rest in its compound: see [dist.Real].
// So what knows nothing of them sees an ordinary number, and ordinary numbers cost nothing more.

func realValue(x dist.Real) value {
	if x.Beyond == 0 {
		return value{n: x.X}
	}
	return value{n: x.X, ref: &compound{beyond: []float64{x.Beyond}}}
}

// real is for a number that is not null.
func (v value) real() dist.Real {
	if v.ref == nil {
		return dist.Real{X: v.n}
	}
	return dist.Real{X: v.n, Beyond: v.ref.beyond[0]}
}

func (c *compound) cell(i int) dist.Real {
	if c.beyond == nil {
		return dist.Real{X: c.cells[i]}
	}
	return dist.Real{X: c.cells[i], Beyond: c.beyond[i]}
}

func (c *compound) reals() []dist.Real {
	cells := make([]dist.Real, len(c.cells))
	for i := range cells {
		cells[i] = c.cell(i)
	}
	return cells
}

// rounded gives the cells of a matrix, or an extreme number, as the nearest doubles.
func (v value) rounded() []float64 {
	switch {
	case v.ref.cells == nil:
		return []float64{v.real().Rounded()}
	case v.ref.beyond == nil:
		return v.ref.cells
	}
	cells := make([]float64, len(v.ref.cells))
	for i := range cells {
		cells[i] = v.ref.cell(i).Rounded()
	}
	return cells
}

// realMatrix makes a matrix whose cells may be extreme.
func realMatrix(columns, size int, cell func(i int) dist.Real) value {
	affordCells(size)
	m := &compound{columns: columns, cells: make([]float64, size)}
	for i := range size {
		x := cell(i)
		m.cells[i] = x.X
		if x.Beyond == 0 {
			continue
		}
		if m.beyond == nil {
			m.beyond = make([]float64, size)
		}
		m.beyond[i] = x.Beyond
	}
	return value{ref: m}
}

// isBlurred reports whether a value has a logarithm so large that rounding would spoil a ratio of its densities.
func (v value) isBlurred() bool {
	return v.ref != nil && slices.ContainsFunc(v.ref.beyond, func(log float64) bool { return math.Abs(log) > 1e9 })
}

func compareReals(x, y dist.Real) int {
	switch {
	case x.X < 0 && y.X < 0:
		return compareReals(negated(y), negated(x))
	case x.Beyond == 0 && y.Beyond == 0, x.X <= 0, y.X <= 0, x.X != y.X && !isOutside(x) && !isOutside(y):
		return cmp.Compare(x.X, y.X)
	case x.X == dist.AlmostOne && y.X == dist.AlmostOne:
		return cmp.Compare(y.LogComplement(), x.LogComplement())
	}
	return cmp.Compare(x.Log(), y.Log())
}

func lesser(x, y dist.Real) dist.Real {
	if compareReals(x, y) > 0 {
		return y
	}
	return x
}

func greater(x, y dist.Real) dist.Real {
	if compareReals(x, y) < 0 {
		return y
	}
	return x
}

// isOrdinary reports whether a result has neither overflowed nor underflowed.
func isOrdinary(x float64) bool { return math.Abs(x) >= dist.Least && math.Abs(x) <= dist.Most }

// isOutside reports whether a number is too small or too large for a double.
func isOutside(x dist.Real) bool { return x.Beyond != 0 && x.X != dist.AlmostOne }

func negated(x dist.Real) dist.Real {
	if !isOutside(x) {
		return dist.Real{X: -x.X}
	}
	return dist.Real{X: -x.X, Beyond: x.Beyond}
}

func absolute(x dist.Real) dist.Real {
	if x.X < 0 {
		return negated(x)
	}
	return x
}

// calculate applies an operator, in logarithms where doubles would lose the result. That is infinite or NaN if it is
// undefined.
func calculate(operator string, x, y dist.Real) dist.Real {
	plain, inside := arithmetic[operator](x.X, y.X), !isOutside(x) && !isOutside(y)
	switch {
	case operator == "-" && x == dist.Real{X: 1} && y.X > 0 && y.X < 1:
		return y.Complement()
	case inside && (isOrdinary(plain) || x.X == 0 || y.X == 0):
		return dist.Real{X: plain}
	case operator == "^" && x.X > 0:
		return dist.Exp(y.X * x.Log())
	case operator == "+":
		return add(x, y)
	case operator == "-":
		return add(x, negated(y))
	case operator == "^", operator == "%", x.X == 0, y.X == 0:
		return dist.Real{X: plain}
	}
	size := dist.Exp(absolute(x).Log() + absolute(y).Log())
	if operator == "/" {
		size = dist.Exp(absolute(x).Log() - absolute(y).Log())
	}
	if (x.X < 0) != (y.X < 0) {
		return negated(size)
	}
	return size
}

func add(x, y dist.Real) dist.Real {
	if sum := x.X + y.X; !isOutside(x) && !isOutside(y) && !math.IsInf(sum, 0) {
		return dist.Real{X: sum}
	}
	if compareReals(absolute(x), absolute(y)) < 0 {
		x, y = y, x
	}
	if x.X < 0 {
		return negated(add(negated(x), negated(y)))
	}
	ratio := math.Copysign(math.Exp(absolute(y).Log()-x.Log()), y.X)
	switch 1 + ratio {
	case 1:
		return x
	case 0:
		return dist.Real{}
	}
	return dist.Exp(x.Log() + math.Log1p(ratio))
}

// scaled applies an operator to each cell of a matrix and a number.
func scaled(m value, operator string, by value) value {
	y, apply := by.real(), arithmetic[operator]
	return realMatrix(m.ref.columns, len(m.ref.cells), func(i int) dist.Real {
		x := m.ref.cell(i)
		if plain := apply(x.X, y.X); x.Beyond == 0 && y.Beyond == 0 && isOrdinary(plain) {
			return dist.Real{X: plain}
		}
		return calculate(operator, x, y)
	})
}

// realFunctions are the built-in functions of a number, or of each cell of a matrix.
var realFunctions = map[string]func(dist.Real) dist.Real{
	"sin": ofDouble(math.Sin),
	"cos": ofDouble(math.Cos),
	"tan": ofDouble(math.Tan),
	"log": func(x dist.Real) dist.Real { return dist.Real{X: x.Log()} },
	"exp": func(x dist.Real) dist.Real { return dist.Exp(x.X) },
	"abs": absolute,
	"sqrt": func(x dist.Real) dist.Real {
		if x.Beyond == 0 {
			return dist.Real{X: math.Sqrt(x.X)}
		}
		return calculate("^", x, dist.Real{X: 0.5})
	},
}

func ofDouble(f func(float64) float64) func(dist.Real) dist.Real {
	return func(x dist.Real) dist.Real { return dist.Real{X: f(x.Rounded())} }
}

// logShares returns the logarithms of weights divided by their sum.
func logShares(weights []dist.Real) []float64 {
	logs, largest := make([]float64, len(weights)), 0
	for i, weight := range weights {
		logs[i] = weight.Log()
		if logs[i] > logs[largest] {
			largest = i
		}
	}
	top, others := logs[largest], 0.0
	for i, log := range logs {
		if i != largest {
			others += math.Exp(log - top)
		}
	}
	for i := range logs {
		logs[i] = logs[i] - top - math.Log1p(others)
	}
	return logs
}
