package unread

import "github.com/refract-plp/refract/engine/term"

// This file finds what a clause need not do if some of its arguments are sinks: free variables that nobody will read.
//
// At first no variable is taken to be read. An unread one may be bound once while it is still free: by a unification,
// by a builder, or as a sink of a call. It may be a part of what binds another in such a way, or of an argument that
// the callee does not read, and a sink may be taken apart if it surely has that shape. Any other use makes it read, and
// the clause is gone through again. In the end the goals on unread variables cannot fail, and nothing else depends on
// them.
//
// A mode has the positions of the sinks.

// demand is what a mode asks of its other arguments.
type demand struct {
	// read has the positions that must have their real values, and lists those that must be proper lists.
	read, lists Set
}

// omission is a goal that differs in a slice: a goal that is left for later, or a call with marks.
type omission struct {
	*goal
	// These are positions of a call. lists has those that the callee needs to be so.
	sinks, carried, lists Set
}

// slice is a clause in a mode.
type slice struct {
	*rewriter
	*clause
	sinks Set
	// read has variables, and lists has positions of the head.
	read, lists Set
	omissions   []omission
	// made has the variables that are sinks of calls.
	made Set
	// gains counts the places where the original would keep alive or hand down a term that is not read.
	gains  int
	proofs map[*argument]listProof
}

func (r *rewriter) demandOf(m mode, known demand) demand {
	clauses := r.clausesOf(m.pred)
	if clauses == nil {
		return demand{read: everything}
	}
	for _, c := range clauses {
		if (known.read | m.positions).size() == m.pred.Arity() {
			// Nothing can be carried, so no caller needs to know more.
			break
		}
		s := r.sliceOf(c, m.positions, known.read)
		known.lists |= s.lists
		for i := range c.head.args {
			if !m.positions.Has(i) && c.head.args[i].variable()&^s.read == 0 {
				known.read |= only(i)
			}
		}
	}
	return known
}

// sliceOf takes the positions of the sinks, and those that are known to be read.
func (r *rewriter) sliceOf(c *clause, sinks, read Set) *slice {
	s := &slice{rewriter: r, clause: c, sinks: sinks}
	var given Set
	for i, a := range c.head.args {
		if sinks.Has(i) {
			continue
		}
		if read.Has(i) || a.variable()&^given == 0 {
			s.read |= a.variables
		}
		given |= a.variables
	}
	for before := ^s.read; before != s.read; {
		before = s.read
		s.omissions = s.omissions[:0]
		s.lists, s.made, s.gains = 0, 0, 0
		s.visit(c.body, given)
	}
	return s
}

// visit takes the variables that may be bound before a goal, and returns those that may be afterwards.
func (s *slice) visit(g *goal, bound Set) Set {
	free := ^bound &^ s.read &^ g.repeated
	switch {
	case g.kind == conjunction || g.kind == conditional:
		// What cannot fail does not decide a condition either.
		for _, part := range g.parts {
			bound = s.visit(part, bound)
		}
		return bound
	case g.kind == disjunction:
		return s.visit(g.parts[0], bound) | s.visit(g.parts[1], bound)
	case g.kind == unification:
		for i := range g.args {
			if whole := g.args[i].variable() & free; whole != 0 {
				s.gainIf(g.variables&s.made != 0)
				// The variables on the other side stay as free as they were.
				return bound | whole
			}
		}
		for i := range g.args {
			own, ok := s.shapeOf(g, 1-i, free)
			if ok && g.args[i].variable()&s.made&^s.read != 0 && s.fitsShape(s.clause, g, i, own) {
				return s.omit(g, bound)
			}
		}
	case g.role == Tabled:
		s.visitCall(g, free)
		return bound | g.variables
	case s.mayWait(g, free):
		return s.omit(g, bound)
	}
	s.read |= g.variables
	return bound | g.variables
}

func (s *slice) omit(g *goal, bound Set) Set {
	s.omissions = append(s.omissions, omission{goal: g})
	s.gains++
	return bound | g.variables
}

func (s *slice) gainIf(gains bool) {
	if gains {
		s.gains++
	}
}

// mayWait reports whether a goal only builds a term for one of some variables. It notes what that relies on.
func (s *slice) mayWait(g *goal, free Set) bool {
	if g.term.Is(univFunctor) && g.term.Arg(1).IsCons() {
		if g.args[0].variable()&free == 0 || !s.assumeLists(g, only(1)) {
			return false
		}
		// The name is tested when the clause runs.
		s.read |= s.variablesIn(g.term.Arg(1).Arg(0))
		return true
	}
	return g.builder != noBuilder && g.args[len(g.args)-1].variable()&free != 0 && s.assumeLists(g, only(0))
}

// assumeLists reports whether some arguments of a goal are proper lists, and notes what the head needs for that.
func (s *slice) assumeLists(g *goal, positions Set) bool {
	if positions != 0 && s.proofs == nil {
		s.proofs = s.listsAtCalls(s.clause, ^s.sinks)
	}
	proof := listProof{holds: true}
	for i := range positions.Members() {
		proof = proof.and(s.proofs[&g.args[i]])
	}
	s.lists |= proof.needs
	return proof.holds
}

func (s *slice) visitCall(g *goal, free Set) {
	call := omission{goal: g}
	for i := range g.args {
		if g.args[i].variable()&free != 0 {
			call.sinks |= only(i)
		} else if s.onlyCloses(g, i, free) {
			call.sinks |= only(i)
			s.gains++
		}
	}
	callee := s.demands.of(mode{pred: g.term.Functor(), positions: call.sinks})
	s.read |= g.variablesAt(callee.read &^ call.sinks)
	for i := range g.args {
		if !call.sinks.Has(i) && !g.args[i].variables.within(s.read) {
			call.carried |= only(i)
		}
	}
	if call.carried != 0 && !s.assumeLists(g, callee.lists) {
		s.read |= g.variablesAt(call.carried)
		call.carried = 0
	}
	call.lists = callee.lists
	for i := range call.carried.Members() {
		s.gainIf(g.args[i].variable()&s.head.variablesAt(^s.sinks) == 0)
	}
	s.made |= g.variablesAt(call.sinks)
	if call.sinks|call.carried != 0 {
		s.omissions = append(s.omissions, call)
	}
}

// onlyCloses reports whether an argument of a call is like Ts-[], and cannot make it fail. It then counts as a sink
// that is taken apart afterwards.
func (s *slice) onlyCloses(call *goal, position int, free Set) bool {
	own, ok := s.shapeOf(call, position, free)
	return ok && own.nils != 0 && own.functor != term.Dot && call.args[position].variables != 0 &&
		s.shapes.of(shapeMode{call.term.Functor(), position, own})
}

// written returns the sliced clause.
func (s *slice) written() Clause {
	replacements := map[*goal]Word{}
	for _, o := range s.omissions {
		if o.role == Tabled {
			replacements[o.goal] = s.marked(o)
		} else {
			replacements[o.goal] = s.postponed(o.goal)
		}
	}
	return Clause{s.head.term, s.build(s.body, replacements)}
}

func (r *rewriter) marked(call omission) Word {
	args := make([]Word, len(call.args))
	var then []Word
	for i, a := range call.args {
		switch {
		case call.sinks.Has(i) && !a.term.IsVar():
			whole := r.heap.NewVar()
			args[i] = r.heap.NewStruct(Sink, whole)
			then = append(then, r.heap.NewStruct(Later, r.equal(whole, a.term)))
		case call.sinks.Has(i):
			args[i] = r.heap.NewStruct(Sink, a.term)
		case (call.carried & call.lists).Has(i):
			args[i] = r.heap.NewStruct(Carried, ListKind, a.term)
		case call.carried.Has(i):
			args[i] = r.heap.NewStruct(Carried, anyKind, a.term)
		default:
			args[i] = a.term
		}
	}
	return r.heap.NewConjunction(append([]Word{r.heap.NewStruct(call.term.Functor(), args...)}, then...)...)
}

func (r *rewriter) postponed(g *goal) Word {
	later := func(f term.Functor, args ...Word) Word { return r.heap.NewStruct(Later, r.heap.NewStruct(f, args...)) }
	args := g.term.Args()
	if g.kind == unification {
		return later(term.Equal, args...)
	}
	switch g.builder {
	case appends:
		return later(appendFunctor, args...)
	case reverses:
		return later(reverseFunctor, args...)
	case reversesOnto:
		reversed := r.heap.NewVar()
		first := later(reverseFunctor, args[0], reversed)
		return r.heap.NewConjunction(first, later(appendFunctor, reversed, args[1], args[2]))
	}
	// With any other name =../2 makes a number, or throws.
	return r.ifAtom(g.term.Arg(1).Arg(0), later(univFunctor, args...), g.term)
}
