package unread

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file chooses the streams that get a version, and writes their clauses.
//
// A result may be given if both the predicate and its stream are steadfast. The stream is judged by its outline: a
// predicate whose result is a list of the elements and pieces of one clause, all of which are so bound early.

type streamWriter struct {
	*rewriter
	// called has the modes of the pieces. Their numbers start at 1.
	called  []streamMode
	numbers map[streamMode]int
	ways    int
}

// streamVersions returns those that pay, with those that they call.
func (r *rewriter) streamVersions(predicates []term.Functor) map[term.Functor][]Version {
	w := &streamWriter{rewriter: r, numbers: map[streamMode]int{}}
	var entries []streamMode
	for _, f := range predicates {
		for result := 0; result < f.Arity() && r.Role(f) == Tabled; result++ {
			for _, m := range r.modesFor(f, result, false) {
				if r.streams.of(m) && slices.ContainsFunc(r.streamed(m), (*streamer).gains) {
					entries = append(entries, m)
					w.numberOf(m)
				}
			}
		}
	}
	versions := map[term.Functor][]Version{}
	for i := 0; i < len(w.called); i++ {
		m := w.called[i]
		versions[m.pred] = append(versions[m.pred], w.version(m, i+1))
		w.addOutline(m)
	}
	for _, m := range entries {
		v := w.version(m, 0)
		v.Stream.Inputs, v.Stream.IsSteadfast = w.inputsOf(m)
		versions[m.pred] = append(versions[m.pred], v)
	}
	return versions
}

// gains reports whether a clause has a builder or an accumulator.
func (s *streamer) gains() bool {
	return slices.ContainsFunc(s.ways, func(t *trace) bool {
		return slices.ContainsFunc(t.used, func(g *goal) bool { return g.builder != noBuilder }) ||
			slices.ContainsFunc(t.pieces, func(p piece) bool { return p.callee.accumulator != NoAccumulator })
	})
}

func (w *streamWriter) numberOf(m streamMode) int {
	if w.numbers[m] == 0 {
		w.called = append(w.called, m)
		w.numbers[m] = len(w.called)
	}
	return w.numbers[m]
}

func (w *streamWriter) version(m streamMode, number int) Version {
	h := w.heap
	v := Version{Stream: &Stream{Result: m.result, Accumulator: m.accumulator, Number: number}, Read: ^m.positions()}
	for _, s := range w.streamed(m) {
		front, back := h.NewVar(), term.Nil
		result := front
		if number != 0 {
			back = h.NewVar()
			result = h.NewStruct(Piece, h.NewVar(), front, back, h.NewVar())
		}
		v.Clauses = append(v.Clauses, s.written(result, func(t *trace, replacements map[*goal]Word) Word {
			first := w.equal(front, w.joined(t, back, replacements))
			if t.pieces == nil {
				return first
			}
			// Two ways may have the same pieces and differ in the program's own subgoals. This keeps their paths apart.
			w.ways++
			return h.NewConjunction(first, h.NewStruct(Later, w.equal(h.NewVar(), term.Int(w.ways))))
		}))
	}
	return v
}

// joined replaces the calls of a way, and returns the front of the list that they make before some back.
func (w *streamWriter) joined(t *trace, back Word, replacements map[*goal]Word) (front Word) {
	h := w.heap
	for _, p := range slices.Backward(t.pieces) {
		var then []Word
		if p.elements != nil {
			// The call's key would grow if it had the elements.
			rest := h.NewListWithTail(p.elements, back)
			back = h.NewVar()
			then = []Word{w.equal(back, rest)}
		}
		front = h.NewVar()
		result := h.NewStruct(Piece, term.Int(w.numberOf(p.callee)), front, back, h.NewVar())
		replacements[p.call] = h.NewConjunction(append([]Word{w.call(p, p.callee.pred, result)}, then...)...)
		back = front
	}
	return h.NewListWithTail(t.elements, back)
}

// call returns that of a piece, with another predicate and result, and with an empty accumulator.
func (w *streamWriter) call(p piece, f term.Functor, result Word) Word {
	args := slices.Clone(p.call.term.Args())
	args[p.callee.result] = result
	if p.callee.accumulator != NoAccumulator {
		args[p.callee.accumulator] = term.Nil
	}
	return w.heap.NewStruct(f, args...)
}

// written returns a clause with another result, and without what built the old one. begin must replace the calls of a
// way, and return the goal that binds the result.
func (s *streamer) written(result Word, begin func(*trace, map[*goal]Word) Word) Clause {
	replacements := map[*goal]Word{}
	for _, t := range s.ways {
		for _, g := range t.used {
			if slices.Contains(t.branch.parts, g) {
				replacements[g] = term.True
			}
		}
		first := begin(t, replacements)
		goals := conjuncts(s.build(t.branch, replacements))
		goals = slices.DeleteFunc(goals, func(g Word) bool { return g == term.True })
		// A given result must not decide whether a cut is reached. A cut after a call has no indexed search.
		at := 0
		if cut := slices.Index(goals, cutAtom); cut >= 0 && !slices.ContainsFunc(goals[:cut], s.isCall) {
			at = cut + 1
		}
		replacements[t.branch] = s.heap.NewConjunction(slices.Insert(goals, at, first)...)
	}
	args := slices.Clone(s.head.term.Args())
	args[s.result] = result
	return Clause{s.heap.NewStruct(s.pred, args...), s.build(s.body, replacements)}
}

func (r *rewriter) isCall(g Word) bool { return g.IsCompound() && r.Role(g.Functor()) == Tabled }

func (w *streamWriter) outlineOf(m streamMode) term.Functor {
	f := term.NewFunctor(fmt.Sprint("$outline ", w.numberOf(m)), m.pred.Arity())
	w.outlines[f] = true
	return f
}

func (w *streamWriter) addOutline(m streamMode) {
	var clauses []*clause
	for _, s := range w.streamed(m) {
		result := w.heap.NewVar()
		clauses = append(clauses, w.parse(s.written(result, func(t *trace, replacements map[*goal]Word) Word {
			parts := slices.Clone(t.elements)
			for _, p := range t.pieces {
				own := w.heap.NewVar()
				replacements[p.call] = w.call(p, w.outlineOf(p.callee), own)
				parts = append(append(parts, own), p.elements...)
			}
			return w.equal(result, w.heap.NewList(parts...))
		}), false))
	}
	if slices.Contains(clauses, nil) {
		clauses = nil
	}
	w.parsed[w.outlineOf(m)] = clauses
}

// inputsOf returns the positions that must be ground if the result is given.
func (w *streamWriter) inputsOf(m streamMode) (inputs Set, ok bool) {
	return fewest((only(m.pred.Arity())-1)&^m.positions(), func(ground Set) bool {
		ground |= m.positions() &^ only(m.result)
		holds := func(f term.Functor) bool {
			after := w.steadfast.of(callMode{mode{f, ground}, true})
			return after.isSteadfast && after.ground.Has(m.result)
		}
		return holds(m.pred) && holds(w.outlineOf(m))
	})
}
