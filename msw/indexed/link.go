package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/numbering"
)

// This file finds what the outcomes of a family repeat of its names. If next(s(A,B)) has the outcomes s(B,C), a table
// over all states and all outcomes is nearly empty. Unifying both with that pattern loses nothing, and leaves a full
// table over A, B and C.

// linkOf returns the most specific pattern for the axes of a name and its outcome, or nil if no variable is in both.
func (s *Searcher) linkOf(f *family) *term.Record {
	const mostParameters = 1 << 20
	isCompound := func(sw member) bool { return !slices.ContainsFunc(s.members(sw.domain), Word.IsAtomic) }
	if f.parameters > mostParameters || !isCompound(f.switches[0]) {
		return nil
	}
	columns, switches := make([][]Word, len(s.axes)+1), f.switches
	s.eachCombination(s.axes, func() {
		for _, outcome := range s.members(switches[0].domain) {
			for i, axis := range s.axes {
				columns[i] = append(columns[i], axis.variable.Deref())
			}
			columns[len(s.axes)] = append(columns[len(s.axes)], outcome)
		}
		switches = switches[1:]
	})
	g := generaliser{heap: &s.m.Heap}
	patterns := make([]Word, len(columns))
	for i, own := range columns {
		patterns[i] = g.generalise(own, 0)
	}
	inName := term.Variables(s.m.NewList(patterns[:len(s.axes)]...))
	inOutcome := term.Variables(patterns[len(s.axes)])
	if !slices.ContainsFunc(inOutcome, func(v Word) bool { return slices.Contains(inName, v) }) {
		return nil
	}
	return new(term.NewRecord(s.m.NewList(patterns...)))
}

// generaliser finds least general generalisations (Plotkin, 1970). Equal columns of terms get the same variable.
type generaliser struct {
	heap      *term.Heap
	columns   numbering.Table
	variables freshVariables
}

func (g *generaliser) generalise(terms []Word, depth int) Word {
	const deepest = 8
	first := terms[0]
	differs := func(t Word) bool { return !t.IsCompound() || t.Functor() != first.Functor() }
	if depth == deepest || slices.ContainsFunc(terms, differs) {
		if !slices.ContainsFunc(terms, func(t Word) bool { return t != first }) {
			return first
		}
		number, _ := g.columns.Number(keyOf(terms))
		return g.variables.of(g.heap, int(number))
	}
	args := make([]Word, len(first.Args()))
	for i := range args {
		parts := make([]Word, len(terms))
		for j, t := range terms {
			parts[j] = t.Arg(i)
		}
		args[i] = g.generalise(parts, depth+1)
	}
	return g.heap.NewStruct(first.Functor(), args...)
}

// applyLink unifies the axes of a draw with a pattern, unless that is nil.
func (s *Searcher) applyLink(link *term.Record) bool {
	if link == nil {
		return true
	}
	patterns := link.Build(&s.m.Heap)
	for _, axis := range s.axes {
		if !s.m.Unify(patterns.Arg(0), axis.variable) {
			return false
		}
		patterns = patterns.Arg(1)
	}
	return true
}
