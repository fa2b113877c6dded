package tensor

import (
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/internal/vmem"
)

// An image is a table in the layout that some operation wants. The images lie one after another, so that a pass first
// copies the parameters to them, and at the end takes their derivatives back.

// constantOne is the parameter of a cell that is always 1.
const constantOne = -2

// placement says how to lay out a table.
type placement struct {
	// first and second list the table's axes, unless there is no second image.
	first, second []Index
	// counted says that a backward pass adds expected counts to the image, and not derivatives.
	counted bool
}

type images struct {
	// parameters has each cell's parameter or total, and counted the flag of each register's placement.
	parameters []int32
	counted    []bool
	// starts has where each placed table begins.
	starts []int32
	// rows has the parameters of each total, and rowCells counts them.
	rows     [][]int32
	rowCells int
}

// lists returns the parameters of the cells, and those of each row.
func (im *images) lists() [][]int32 { return append([][]int32{im.parameters}, im.rows...) }

// size counts the parameters that a pass reads.
func (im *images) size() int { return len(im.parameters) + im.rowCells }

func (im *images) add(parameters []int32, counted bool) (at int32) {
	if len(im.parameters)+len(parameters) > math.MaxInt32 {
		panic(vmem.ErrCapacity)
	}
	at = int32(len(im.parameters))
	im.parameters = append(vmem.Grow(im.parameters, len(parameters)), parameters...)
	for range len(parameters) / lanes {
		im.counted = append(im.counted, counted)
	}
	im.starts = append(im.starts, at)
	return at
}

// addOnce is add for images that are all added so. known numbers them by their hashes.
func (im *images) addOnce(parameters []int32, counted bool, known *numbering.Table) (at int32) {
	hash := hashOf(parameters)
	for collisions := uint64(0); ; collisions++ {
		number, isNew := known.Number([]uint64{hash, collisions})
		if isNew {
			return im.add(parameters, counted)
		}
		at = im.starts[number]
		if im.counted[at/lanes] == counted && slices.Equal(im.placed(at), parameters) {
			return at
		}
	}
}

// addRowOnce is like addOnce, and keeps a copy of the row. That must have a parameter.
func (im *images) addRowOnce(row []int32, known *numbering.Table) (total int32) {
	hash := hashOf(row)
	for collisions := uint64(0); ; collisions++ {
		number, isNew := known.Number([]uint64{hash, collisions})
		if isNew {
			return im.addRow(slices.Clone(row))
		}
		if slices.Equal(im.rows[number], row) {
			return rowOf(number)
		}
	}
}

func hashOf(parameters []int32) (hash uint64) {
	for _, parameter := range parameters {
		hash = (hash ^ hash>>29 ^ uint64(parameter)) * 0x9e3779b97f4a7c15
	}
	return hash
}

// placed returns the cells of the table that begins at an offset.
func (im *images) placed(at int32) []int32 {
	i, _ := slices.BinarySearch(im.starts, at)
	if i+1 == len(im.starts) {
		return im.parameters[at:]
	}
	return im.parameters[at:im.starts[i+1]]
}

func (p *placement) cells(t *Table) []int32 {
	if p.second == nil {
		return imageOf(t, p.first)
	}
	return append(imageOf(t, p.first), imageOf(t, p.second)...)
}

func imageOf(t *Table, axes []Index) []int32 {
	size := int(cellsOf(pick(t.Sizes, axes)))
	cells := vmem.Make[int32](size, size)
	for i := range cells {
		cells[i] = Absent
	}
	if len(axes) <= 1 {
		copy(cells, t.Parameters)
		return cells
	}
	for entry, cell := range offsets(t.Sizes, axes, indexSet(1<<len(axes)-1).list()) {
		cells[cell] = t.Parameters[entry]
	}
	return cells
}

// semiring is what a pass computes.
type semiring uint8

const (
	// sums are probabilities.
	sums semiring = iota
	// maxima are the logarithms of the probabilities of best explanations.
	maxima
	// possibilities are 1 for what has an explanation, and else 0.
	possibilities
	semirings
)

// fill gives the cells from some offset on the numbers that a semiring takes for the parameters. leastLog is the
// logarithm of 0.
func (im *images) fill(cells []float64, from int, ring semiring, theta []float64, totals []total, leastLog float64) {
	zero, one := 0.0, 1.0
	if ring == maxima {
		zero, one = math.Inf(-1), 0
	}
	for i := from; i < len(cells); i++ {
		switch parameter := im.parameters[i]; {
		case parameter == Absent:
			cells[i] = zero
		case parameter == constantOne || ring == possibilities:
			cells[i] = one
		case parameter <= firstTotal && ring == maxima:
			cells[i] = max(math.Log(totals[rowOf(parameter)].greatest), leastLog)
		case parameter <= firstTotal:
			cells[i] = totals[rowOf(parameter)].sum
		case ring == maxima:
			cells[i] = max(math.Log(theta[parameter]), leastLog)
		default:
			cells[i] = theta[parameter]
		}
	}
}
