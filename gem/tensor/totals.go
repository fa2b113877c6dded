package tensor

import (
	"math"
	"slices"
)

// This file serves the nodes that only sum a table over one of its axes, as a draw does whose outcome nobody reads:
//
//	any[c] = sum over w of emit[c, w]
//
// The planner takes such a node for a table of totals. A total stands in the images like a parameter, and is worked out
// once for each pass, from its row of parameters. Its expected count goes back to those in proportion to their sizes.

// firstTotal stands among parameters for the total of the first row. The later ones count down from it.
const firstTotal = constantOne - 1

// rowOf returns the row of a total, and also the total of a row.
func rowOf(total int32) int32 { return firstTotal - total }

// firstTotals is the number of a planner's first table of totals, beyond those of any catalog.
const firstTotals = 1 << 30

// total is what the parameters of a row come to.
type total struct {
	// sum is NaN if one of them is negative.
	sum, greatest float64
	// best is the place of the greatest, or Absent. Of equal ones it takes the later outcome, as gem does.
	best int32
}

func totalOf(row []int32, theta []float64) total {
	t, bestParameter := total{best: Absent}, int32(Absent)
	for place, parameter := range row {
		if parameter == Absent {
			continue
		}
		x := theta[parameter]
		t.sum += x
		if x > t.greatest || x == t.greatest && parameter > bestParameter {
			t.greatest, t.best = x, int32(place)
			bestParameter = parameter
		} else if x < 0 {
			t.sum = math.NaN()
		}
	}
	return t
}

// spread hands the expected count of a total to the parameters of its row, or with best to the greatest alone.
func (t total) spread(count float64, row []int32, theta []float64, best bool, counts []float64) {
	switch {
	case count == 0:
	case best && t.best != Absent:
		counts[row[t.best]] += count
	case !best && t.sum > 0:
		for _, parameter := range row {
			if parameter != Absent {
				counts[parameter] += count * (theta[parameter] / t.sum)
			}
		}
	}
}

// summedIndex returns the index that a path sums its one item over, and whether that is all that it does.
func (s *Shape) summedIndex() (index Index, isTotals bool) {
	if len(s.Items) != 1 || len(s.Sizes) != len(s.Head.Indexes)+1 {
		return 0, false
	}
	if len(s.Items[0].Indexes) != len(s.Sizes) || s.Head.View != nil {
		return 0, false
	}
	for slices.Contains(s.Head.Indexes, index) {
		index++
	}
	return index, true
}

// summedTable is a table with the shape of a path that sums it.
type summedTable struct{ shape, table int32 }

// totalsOf returns the number of the table of totals that a node's sole path comes to, or 0.
func (p *Planner) totalsOf(path int32) int32 {
	shape, items := p.graph.path(path)
	index, isTotals := p.catalog.Shapes[shape].summedIndex()
	if !isTotals || items[0] >= 0 {
		return 0
	}
	key := summedTable{shape, ^items[0]}
	if p.totalsNumbers[key] == 0 {
		p.totalsNumbers[key] = int32(firstTotals + len(p.totalsTables))
		p.totalsTables = append(p.totalsTables, p.newTotals(p.catalog.Shapes[shape], index, p.table(key.table)))
	}
	return p.totalsNumbers[key]
}

func (p *Planner) newTotals(shape *Shape, summed Index, t *Table) *Table {
	totals := &Table{Sizes: shape.nodeSizes()}
	w := walk{shape: shape, free: shape.Head.Indexes, last: summed}
	for more := true; more; more = w.advance() {
		first, stride := w.line(&shape.Items[0], false)
		row := t.Parameters[first:][:shape.Sizes[summed]]
		if stride > 1 {
			row = make([]int32, len(row))
			for i := range row {
				row[i] = t.Parameters[first+int32(i)*stride]
			}
		}
		totals.Parameters = append(totals.Parameters, p.images.addRow(row))
	}
	return totals
}

// table returns one of the catalog's, or a table of totals.
func (p *Planner) table(number int32) *Table {
	if number >= firstTotals {
		return p.totalsTables[number-firstTotals]
	}
	return p.catalog.Tables[number]
}

// addRow returns the total of a new row, or Absent if that has no parameter.
func (im *images) addRow(row []int32) int32 {
	if !slices.ContainsFunc(row, func(parameter int32) bool { return parameter != Absent }) {
		return Absent
	}
	im.rows, im.rowCells = append(im.rows, row), im.rowCells+len(row)
	return rowOf(int32(len(im.rows) - 1))
}
