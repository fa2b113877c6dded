package tensor

import (
	"math"
	"slices"
)

// This file lists the paths that one entry has in the explicit graph, with the logarithms of their values.

// walk is a path of an entry: a path of its node, with a value for each index.
type walk struct {
	path  int32
	shape *Shape
	items []int32
	// log is the logarithm of the path's value.
	log    float64
	values [MostIndexes + 1]int32
	// free has the indexes that the entry leaves open, but for the last. row has the logarithm for each value of that.
	free []Index
	last Index
	row  []float64
}

// noIndex is the last of no free indexes.
const noIndex = MostIndexes

// eachPath visits the paths of an entry whose logarithms are above minus infinity. It needs a forward pass. With
// onlyBest it may leave out those that are clearly worse than another.
func (e *Evaluator) eachPath(entry Entry, depth int, onlyBest bool, visit func(*walk)) {
	w, least := e.walkAt(depth), -math.MaxFloat64
	from, to := e.graph.paths(entry.Node)
	for path := from; path < to; path++ {
		e.enter(w, path)
		for more := e.start(w, entry.Place); more; more = w.advance() {
			// A selection has chosen this entry, so its only path is possible and needs no value. Working that out at
			// each attribute of a record would take quadratic time.
			if depth == 0 && to == from+1 && w.last == noIndex && entry.Node != e.root {
				w.row[0] = 0
			} else {
				e.fillRow(w, depth)
			}
			if onlyBest {
				least = max(least, tiesWith(greatestOf(w.row)))
			}
			for value, log := range w.row {
				if log >= least {
					w.log, w.values[w.last] = log, int32(value)
					visit(w)
				}
			}
		}
	}
}

func (e *Evaluator) walkAt(depth int) *walk {
	if depth == len(e.walks) {
		e.walks = append(e.walks, &walk{})
	}
	return e.walks[depth]
}

// enter puts a walk on a path.
func (e *Evaluator) enter(w *walk, path int32) {
	shape, items := e.graph.path(path)
	w.path, w.shape, w.items = path, e.catalog.Shapes[shape], items
}

func greatestOf(logs []float64) float64 {
	greatest := math.Inf(-1)
	for _, log := range logs {
		if log > greatest {
			greatest = log
		}
	}
	return greatest
}

// tiesWith returns the least logarithm that counts as equal to one, since sums in another order differ in their last
// bits.
func tiesWith(log float64) float64 {
	const rounding = 1e-15
	return log - rounding*math.Abs(log)
}

// start sets the indexes of the head, and reports whether the path adds to the entry.
func (e *Evaluator) start(w *walk, place int32) bool {
	head := &w.shape.Head
	if head.View != nil {
		place = e.inverse(head.View)[place]
	}
	if place == Absent {
		return false
	}
	for _, index := range slices.Backward(head.Indexes) {
		w.values[index] = place % w.shape.Sizes[index]
		place /= w.shape.Sizes[index]
	}
	given := setOf(head.Indexes)
	w.free = w.free[:0]
	for index := range Index(len(w.shape.Sizes)) {
		if !given.has(index) {
			w.free = append(w.free, index)
			w.values[index] = 0
		}
	}
	w.last, w.row = noIndex, resized(w.row, 1)
	if n := len(w.free); n > 0 {
		w.free, w.last = w.free[:n-1], w.free[n-1]
		w.row = resized(w.row, int(w.shape.Sizes[w.last]))
	}
	return true
}

func (e *Evaluator) inverse(v *View) []int32 {
	if e.inverses[v] == nil {
		inverse := slices.Repeat([]int32{Absent}, int(volume(v.Sizes)))
		for combination, entry := range v.Entries {
			if entry != Absent {
				inverse[entry] = int32(combination)
			}
		}
		e.inverses[v] = inverse
	}
	return e.inverses[v]
}

func (w *walk) advance() bool {
	for i := len(w.free) - 1; i >= 0; i-- {
		index := w.free[i]
		w.values[index]++
		if w.values[index] < w.shape.Sizes[index] {
			return true
		}
		w.values[index] = 0
	}
	return false
}

// place returns the entry of an item, or Absent.
func (w *walk) place(use *Use) (place int32) {
	for _, index := range use.Indexes {
		place = place*w.shape.Sizes[index] + w.values[index]
	}
	if use.View != nil {
		return use.View.Entries[place]
	}
	return place
}

// line returns where the row starts in an item with no view, and the distance between its cells.
func (w *walk) line(use *Use, isPadded bool) (first, stride int32) {
	for axis, index := range use.Indexes {
		size := w.shape.Sizes[index]
		if isPadded && axis == len(use.Indexes)-1 {
			size = padded(size)
		}
		first, stride = first*size, stride*size
		if index == w.last {
			stride = 1
		} else {
			first += w.values[index]
		}
	}
	return first, stride
}

func (e *Evaluator) fillRow(w *walk, depth int) {
	clear(w.row)
	for i, item := range w.items {
		switch use := &w.shape.Items[i]; {
		case item < 0:
			first, stride := w.line(use, false)
			addLine(w.row, e.logsOf(^item)[first:], stride)
		case use.View == nil && e.hasValue(item) && e.workspace.ring == maxima:
			first, stride := w.line(use, true)
			addLine(w.row, e.workspace.values[e.homes[item].at+first:], stride)
		case use.View == nil && e.isTotals(item):
			first, stride := w.line(use, false)
			totals := e.table(e.outlines[item].totals).Parameters[first:]
			for value := range w.row {
				w.row[value] += e.logOfTotal(totals[value*int(stride)])
			}
		case !slices.Contains(use.Indexes, w.last):
			addLine(w.row, []float64{e.logOf(Entry{item, w.place(use)}, depth)}, 0)
		default:
			for value := range w.row {
				w.values[w.last] = int32(value)
				w.row[value] += e.logOf(Entry{item, w.place(use)}, depth)
			}
		}
	}
}

func addLine(row, cells []float64, stride int32) {
	for i := range row {
		row[i] += cells[i*int(stride)]
	}
}

func (e *Evaluator) logsOf(table int32) []float64 {
	if int(table) < len(e.logs) && e.logs[table] != nil {
		return e.logs[table]
	}
	e.logs = append(e.logs, make([][]float64, len(e.catalog.Tables)-len(e.logs))...)
	own := images{parameters: e.catalog.Tables[table].Parameters}
	e.logged = append(e.logged, table)
	e.logs[table] = make([]float64, len(own.parameters))
	own.fill(e.logs[table], 0, maxima, e.theta, nil, zeroLog)
	return e.logs[table]
}

// logOf returns the logarithm of an entry, whose place may be Absent. A node that was written into its parents has no
// value, and is worked out from its path.
func (e *Evaluator) logOf(entry Entry, depth int) float64 {
	switch {
	case entry.Place == Absent:
		return math.Inf(-1)
	case e.isTotals(entry.Node):
		return e.logOfTotal(e.totalAt(entry))
	case !e.hasValue(entry.Node):
		return e.workOut(entry, depth+1)
	}
	cell := e.shapeOf(entry.Node).cellOf(entry.Place)
	if e.workspace.ring == maxima {
		return e.workspace.values[e.homes[entry.Node].at+cell]
	}
	return e.inside(entry.Node, cell).Log()
}

// workOut remembers the entries that are sums, since sums within sums would take exponential time.
func (e *Evaluator) workOut(entry Entry, depth int) float64 {
	shape := e.shapeOf(entry.Node)
	if len(shape.Sizes) == len(shape.Head.Indexes) {
		return e.sumOfPaths(entry, depth)
	}
	log, known := e.workedOut[entry]
	if !known {
		log = e.sumOfPaths(entry, depth)
		e.workedOut[entry] = log
	}
	return log
}

func (e *Evaluator) sumOfPaths(entry Entry, depth int) float64 {
	total := math.Inf(-1)
	e.eachPath(entry, depth, e.workspace.ring == maxima, func(w *walk) {
		if e.workspace.ring == maxima {
			total = max(total, w.log)
		} else {
			total = addLogs(total, w.log)
		}
	})
	return total
}

func addLogs(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
