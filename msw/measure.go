package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// GraphSize is what PRISM's statistics say of a graph. Children counts the items that are nodes.
type GraphSize struct{ Nodes, Items, Children int }

func (e *Explanation) size() GraphSize {
	return GraphSize{e.Graph.Nodes(), len(e.Graph.Items), e.Children}
}

// Measure returns a function that gives the size of the one graph that the goals of some explanations have together.
// It holds their goals and not their graphs.
//
// Several graphs may share subgoals, so the first call searches all the goals again. If that could give another result
// or repeat a side effect, it adds up the sizes instead. An indexed search has no such size, and is always made again.
func (model *Model) Measure(parts ...*Explanation) func(m *engine.Machine) GraphSize {
	var total GraphSize
	for _, e := range parts {
		own := e.size()
		total = GraphSize{total.Nodes + own.Nodes, total.Items + own.Items, total.Children + own.Children}
	}
	isIndexed := slices.ContainsFunc(parts, (*Explanation).IsIndexed)
	if len(parts) == 1 && !isIndexed {
		return func(*engine.Machine) GraphSize { return total }
	}
	var origins []origin
	for _, e := range parts {
		origins = append(origins, e.origin)
	}
	return func(m *engine.Machine) GraphSize {
		now := model.conditions(m)
		isStale := slices.ContainsFunc(origins, func(o origin) bool { return !o.current(now) })
		if origins == nil || !isIndexed && (isStale || model.open) {
			return total
		}
		model.refuseNesting(m)
		if isStale {
			model.program.Warn("graph statistics: the last search made no explicit graph, and the program has changed since; " +
				"these are the sizes of the graph that its goals have now")
			model.Refresh(m)
		}
		total = model.searchForSize(m, origins)
		origins = nil
		return total
	}
}

func (model *Model) searchForSize(m *engine.Machine, origins []origin) GraphSize {
	model.Forget()
	all, mark := new(term.Pack), m.Mark()
	for _, o := range origins {
		for i := range o.goals.Len() {
			all.Add(o.goals.Build(i, &m.Heap))
			m.Reset(mark)
		}
	}
	return model.dataJob(m, all).search(Explicit).size()
}
