package tensor

import (
	"math"
	"slices"
)

// This file lists the paths that one entry has in the explicit graph, with the logarithms of their values.

// walk is a path of an entry: a path of its node, with a value for each index.
type walk struct {
	shape *Shape
	items []int32
	// places has the entry of each item, and log is the logarithm of their product.
	places []int32
	log    float64

	values [MostIndexes]int32
	free   []Index
}

// eachPath visits the paths of an entry whose logarithms are above minus infinity. It needs a forward pass.
func (e *Evaluator) eachPath(entry Entry, depth int, visit func(*walk)) {
	if depth == len(e.walks) {
		e.walks = append(e.walks, &walk{})
	}
	w := e.walks[depth]
	from, to := e.graph.paths(entry.Node)
	for path := from; path < to; path++ {
		shape, items := e.graph.path(path)
		w.shape, w.items = e.catalog.Shapes[shape], items
		for more := e.start(w, entry.Place); more; more = w.advance() {
			if e.weigh(w, depth) {
				visit(w)
			}
		}
	}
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
	w.places = resized(w.places, len(w.items))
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

// weigh fills in the places and the logarithm, and reports whether that is above minus infinity.
func (e *Evaluator) weigh(w *walk, depth int) bool {
	w.log = 0
	for i, item := range w.items {
		use, place := &w.shape.Items[i], int32(0)
		for _, index := range use.Indexes {
			place = place*w.shape.Sizes[index] + w.values[index]
		}
		switch {
		case use.IsTable:
			w.log += e.logsOf(item)[place]
		case use.View == nil && len(use.Indexes) > 1:
			last := w.shape.Sizes[use.Indexes[len(use.Indexes)-1]]
			w.log += e.logOf(Entry{item, place}, place/last*padded(last)+place%last, depth)
		case use.View == nil:
			w.log += e.logOf(Entry{item, place}, place, depth)
		case use.View.Entries[place] == Absent:
			return false
		default:
			place = use.View.Entries[place]
			w.log += e.logOf(Entry{item, place}, cellOf(use.View.Sizes, place), depth)
		}
		w.places[i] = place
	}
	return w.log > -math.MaxFloat64
}

func (e *Evaluator) logsOf(table int32) []float64 {
	if int(table) < len(e.logs) && e.logs[table] != nil {
		return e.logs[table]
	}
	e.logs = append(e.logs, make([][]float64, len(e.catalog.Tables)-len(e.logs))...)
	own := images{parameters: e.catalog.Tables[table].Parameters}
	e.logs[table] = make([]float64, len(own.parameters))
	own.fill(e.logs[table], 0, maxima, e.theta, zeroLog)
	return e.logs[table]
}

// logOf returns the logarithm of an entry, which lies in some cell. A node that was written into its parents has no
// value, and is worked out from its path.
func (e *Evaluator) logOf(entry Entry, cell int32, depth int) float64 {
	switch {
	case !e.hasValue(entry.Node):
		return e.workOut(entry, depth+1)
	case e.workspace.ring == maxima:
		return e.workspace.values[e.homes[entry.Node].at+cell]
	}
	return e.inside(entry.Node, cell).Log()
}

func (e *Evaluator) workOut(entry Entry, depth int) float64 {
	total := math.Inf(-1)
	e.eachPath(entry, depth, func(w *walk) {
		if e.workspace.ring == maxima {
			total = max(total, w.log)
		} else {
			total = addLogs(total, w.log)
		}
	})
	return total
}

func addLogs(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }
