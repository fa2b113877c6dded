package gem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/refract-plp/refract/internal/queue"
)

// linearSystem is x = Ax + b for a sparse A with no negative entry. Unknowns are eliminated while that adds few
// entries, which solves chains and trees outright. Iteration is then tried on the rest, which suits graphs that mix
// quickly, and the two take turns with a rising limit.
type linearSystem struct {
	rows [][]cell
	// users lists for each column the rows that have, or had, a cell in it; degree counts those that still do.
	users  [][]int32
	degree []int
	b      []Scaled
	// eliminated lists the unknowns whose rows now give them in terms of later ones.
	eliminated []int32
	gone       []bool
	// at is 1 + the place of each column in the row that is being changed, and otherwise 0.
	at []int32
}

type cell struct {
	column int32
	value  Scaled
}

func newLinearSystem(n int) *linearSystem {
	return &linearSystem{rows: make([][]cell, n), users: make([][]int32, n), degree: make([]int, n), gone: make([]bool, n), at: make([]int32, n)}
}

// add may repeat a cell.
func (s *linearSystem) add(row, column int32, value Scaled) {
	s.rows[row] = append(s.rows[row], cell{column, value})
}

// merge adds a multiple of some cells to a row.
func (s *linearSystem) merge(row int32, factor Scaled, cells []cell) {
	own := s.rows[row]
	for i, c := range own {
		s.at[c.column] = int32(i + 1)
	}
	for _, c := range cells {
		if s.at[c.column] == 0 {
			own, s.users[c.column] = append(own, cell{column: c.column}), append(s.users[c.column], row)
			s.at[c.column] = int32(len(own))
			s.degree[c.column]++
		}
		sum := &own[s.at[c.column]-1].value
		*sum = sum.Add(factor.Mul(c.value))
	}
	for _, c := range own {
		s.at[c.column] = 0
	}
	s.rows[row] = own
}

// take removes a cell, and returns its value.
func (s *linearSystem) take(row, column int32) (value Scaled) {
	if i := slices.IndexFunc(s.rows[row], func(c cell) bool { return c.column == column }); i >= 0 {
		value = s.rows[row][i].value
		s.rows[row] = slices.Delete(s.rows[row], i, i+1)
	}
	return value
}

// solve returns the least solution, or nil if it is infinite.
func (s *linearSystem) solve(b []Scaled) []Scaled {
	const cheap, growth, small = 16, 64, 128
	s.b = slices.Clone(b)
	for row, cells := range s.rows {
		s.rows[row] = nil
		s.merge(int32(row), One, cells)
	}
	x := make([]Scaled, len(b))
	for most := cheap; len(s.eliminated) < len(b); most *= growth {
		if !s.eliminate(most) {
			return nil
		}
		if clear(x); len(b)-len(s.eliminated) > small && s.iterate(x) {
			break
		}
	}
	for _, k := range slices.Backward(s.eliminated) {
		if x[k] = s.value(k, x); !x[k].IsFinite() {
			return nil
		}
	}
	return x
}

func (s *linearSystem) value(row int32, x []Scaled) Scaled {
	sum := s.b[row]
	for _, c := range s.rows[row] {
		sum = sum.Add(c.value.Mul(x[c.column]))
	}
	return sum
}

// isolate takes an unknown out of its own row. It reports false if its loop has no finite sum.
func (s *linearSystem) isolate(k int32) bool {
	loop := s.take(k, k).Float()
	if loop == 0 || !(loop < 1) {
		return loop == 0
	}
	factor := Scale(1 / (1 - loop))
	for i := range s.rows[k] {
		s.rows[k][i].value = s.rows[k][i].value.Mul(factor)
	}
	s.b[k], s.users[k] = s.b[k].Mul(factor), slices.DeleteFunc(s.users[k], func(row int32) bool { return row == k })
	s.degree[k]--
	return true
}

// eliminate removes the unknowns that add the fewest cells first (Markowitz, 1957), up to a number of cells.
func (s *linearSystem) eliminate(most int) bool {
	type candidate struct {
		cost    int
		unknown int32
	}
	cost := func(k int32) int { return s.degree[k] * len(s.rows[k]) }
	waiting := queue.New(func(a, b candidate) bool { return a.cost < b.cost })
	for k := range int32(len(s.rows)) {
		if !s.gone[k] && cost(k) <= most {
			waiting.Add(candidate{cost(k), k})
		}
	}
	for waiting.Len() > 0 {
		next := waiting.Take()
		k := next.unknown
		if now := cost(k); now > next.cost {
			if now <= most {
				waiting.Add(candidate{now, k})
			}
			continue
		}
		if !s.isolate(k) {
			return false
		}
		s.gone[k], s.eliminated = true, append(s.eliminated, k)
		for _, row := range s.users[k] {
			if !s.gone[row] {
				factor := s.take(row, k)
				s.b[row] = s.b[row].Add(factor.Mul(s.b[k]))
				s.merge(row, factor, s.rows[k])
			}
		}
		for _, c := range s.rows[k] {
			s.degree[c.column]--
		}
	}
	return true
}

// iterate solves for the unknowns that remain, and reports whether each equation then holds to rounding.
// Gauss-Seidel sweeps give each unknown a scale, in which doubles can hold the correction.
func (s *linearSystem) iterate(x []Scaled) bool {
	const mostRounds, sweeps, rounding = 5, 10, 1e-14
	var rest []int32
	for k := range int32(len(x)) {
		if !s.gone[k] {
			rest = append(rest, k)
		}
	}
	for range mostRounds {
		for left := sweeps; left > 0; left-- {
			slices.Reverse(rest)
			for _, k := range rest {
				was := x[k]
				if x[k] = s.value(k, x); was.IsZero() && !x[k].IsZero() {
					left = sweeps
				}
			}
		}
		scaled, residual := scaledRows{starts: make([]int, len(x)+1)}, make([]float64, len(x))
		for k := range int32(len(x)) {
			if !s.gone[k] && !x[k].IsZero() {
				residual[k] = s.value(k, x).Div(x[k]).Float() - 1
				for _, c := range s.rows[k] {
					scaled.columns, scaled.values = append(scaled.columns, c.column), append(scaled.values, c.value.Mul(x[c.column]).Div(x[k]).Float())
				}
			}
			scaled.starts[k+1] = len(scaled.columns)
		}
		if worst := floats.Norm(residual, math.Inf(1)); worst < rounding || math.IsNaN(worst) {
			return worst < rounding
		}
		for k, change := range scaled.bicgstab(residual) {
			if change > -1 && change < math.MaxFloat64 {
				x[k] = x[k].Mul(Scale(1 + change))
			}
		}
	}
	return false
}

// scaledRows is a sparse matrix A in plain doubles.
type scaledRows struct {
	starts  []int
	columns []int32
	values  []float64
}

// apply sets into to x - Ax.
func (a *scaledRows) apply(into, x []float64) {
	for row := range into {
		sum := x[row]
		for i := a.starts[row]; i < a.starts[row+1]; i++ {
			sum -= a.values[i] * x[a.columns[i]]
		}
		into[row] = sum
	}
}

// bicgstab returns the best x that it finds for x - Ax = r (van der Vorst, 1992). It overwrites r.
func (a *scaledRows) bicgstab(r []float64) []float64 {
	const mostSteps, reduction = 100, 1e-10
	n := len(r)
	x, best, p, v, t, shadow := make([]float64, n), make([]float64, n), slices.Clone(r), make([]float64, n), make([]float64, n), slices.Clone(r)
	rho := floats.Dot(r, r)
	goal, least := rho*reduction*reduction, math.Inf(1)
	for range mostSteps {
		a.apply(v, p)
		alpha := rho / floats.Dot(shadow, v)
		floats.AddScaled(x, alpha, p)
		floats.AddScaled(r, -alpha, v)
		a.apply(t, r)
		omega := floats.Dot(t, r) / max(floats.Dot(t, t), math.SmallestNonzeroFloat64)
		floats.AddScaled(x, omega, r)
		floats.AddScaled(r, -omega, t)
		left := floats.Dot(r, r)
		if left < least {
			least = left
			copy(best, x)
		}
		if !(left > goal) {
			break
		}
		next := floats.Dot(shadow, r)
		floats.AddScaled(p, -omega, v)
		floats.AddScaledTo(p, r, next/rho*alpha/omega, p)
		rho = next
	}
	return best
}
