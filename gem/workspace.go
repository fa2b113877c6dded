package gem

import (
	"unsafe"

	"github.com/refract-plp/refract/internal/vmem"
)

// numbers is a vector of plain doubles, or with exponents one of Scaled numbers. An adjoint's mantissa may
// stray from the usual range while it is being summed.
type numbers struct {
	mantissas []float64
	exponents []int32
}

func (n *numbers) resize(size int, scaled bool) {
	if size > cap(n.mantissas) {
		n.mantissas = vmem.Make[float64](size, size+size/8)
	}
	if n.mantissas = n.mantissas[:size]; scaled && size > cap(n.exponents) {
		n.exponents = vmem.Make[int32](size, size+size/8)
	} else if scaled {
		n.exponents = n.exponents[:size]
	}
}

func (n *numbers) get(i int32) Scaled {
	if n.exponents == nil {
		return Scale(n.mantissas[i])
	}
	return normal(n.mantissas[i], int(n.exponents[i]))
}

func (n *numbers) set(i int32, x Scaled) {
	if n.exponents == nil {
		n.mantissas[i] = x.Float()
	} else {
		n.mantissas[i], n.exponents[i] = x.mantissa, int32(x.exponent)
	}
}

func (n *numbers) add(i int32, x Scaled) { n.set(i, n.get(i).Add(x)) }

// workspace is the memory for running steps. An adjoint is the derivative of the log likelihood by a value.
type workspace struct {
	values, adjoints numbers
	// cells holds the matrices; moderate says of each whether its weights all have the exponent 0.
	cells    []float64
	moderate []bool
	// These have room for any one product. counting is 0, 1, 2 and so on.
	gains, factors, rowAdjoints []float64
	counting                    []int32
}

func (w *workspace) prepare(s *steps, scaled bool) {
	w.values.resize(int(s.values), scaled)
	w.adjoints.resize(int(s.values), scaled)
	clear(w.adjoints.mantissas)
	w.values.set(one, One)
}

// fillMatrices runs when the weights are known.
func (w *workspace) fillMatrices(s *steps) {
	const cacheLine = 64
	if s.matrixCells > cap(w.cells) {
		size := 2*s.matrixCells + cacheLine
		cells := vmem.Make[float64](size, size)
		w.cells = cells[-uintptr(unsafe.Pointer(&cells[0]))%cacheLine/8:]
	}
	w.cells, w.moderate = w.cells[:s.matrixCells], w.moderate[:0]
	clear(w.cells)
	for i := range s.matrices {
		m, moderate := &s.matrices[i], true
		byColumn, byRow := w.cells[m.offset:], w.cells[m.rowsAt():]
		for row := range m.rows {
			for column, weight := range m.weights[row*m.columns:][:m.columns] {
				byColumn[column*m.height()+row], byRow[row*m.width()+column] = w.values.mantissas[weight], w.values.mantissas[weight]
				moderate = moderate && (w.values.exponents == nil || w.values.exponents[weight] == 0)
			}
		}
		for w.moderate = append(w.moderate, moderate); len(w.counting) < max(m.height(), m.width()); {
			w.counting, w.gains = append(w.counting, int32(len(w.counting))), append(w.gains, 0)
			w.factors, w.rowAdjoints = append(w.factors, 0), append(w.rowAdjoints, 0)
		}
	}
}

// emptyMatrices gives the weights the adjoints that their cells have gathered.
func (w *workspace) emptyMatrices(s *steps) {
	for i := range s.matrices {
		m := &s.matrices[i]
		gathered := w.cells[m.adjointsAt():]
		for row := range m.rows {
			for column, weight := range m.weights[row*m.columns:][:m.columns] {
				if adjoint := gathered[column*m.height()+row]; w.adjoints.exponents == nil {
					w.adjoints.mantissas[weight] += adjoint
				} else {
					w.adjoints.add(weight, Scale(adjoint))
				}
			}
		}
	}
}

// multiply sets the mantissas of a product's rows, from the factors that places names.
func (w *workspace) multiply(m *matrix, p matrixProduct, factors []float64, places []int32) {
	kernels.combine(&w.values.mantissas[p.firstRow], &w.cells[m.offset], m.height(), &factors[0], &places[0], m.columns)
}

// multiplyBack adds to the adjoints of a matrix, and returns what those of the factors gain.
func (w *workspace) multiplyBack(m *matrix, rowAdjoints, factors []float64, places []int32) []float64 {
	kernels.combine(&w.gains[0], &w.cells[m.rowsAt()], m.width(), &rowAdjoints[0], &w.counting[0], m.rows)
	kernels.spread(&rowAdjoints[0], &w.cells[m.adjointsAt()], m.height(), &factors[0], &places[0], m.columns)
	return w.gains[:m.columns]
}
