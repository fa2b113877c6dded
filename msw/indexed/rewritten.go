package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/unread"
)

// This file compiles and runs what package unread makes of the clauses that build a result after a call, or in an
// accumulator.

// rewriteAll leaves the new clauses on the heap.
func (c *compiler) rewriteAll() map[term.Functor]unread.Predicate {
	functors := make([]term.Functor, len(c.Predicates))
	for i, pred := range c.Predicates {
		functors[i] = pred.Functor
	}
	return unread.Rewrite(&c.m.Heap, c, functors)
}

// Role says what a predicate is, for the rewriting.
func (c *compiler) Role(f term.Functor) unread.Role {
	switch pred := c.m.Program.Lookup(f); {
	case pred == nil || c.twins[f] != nil && c.Negated(f):
		return unread.Unknown
	case c.IsDraw(f):
		return unread.Draw
	case c.twins[f] != nil && c.Tabled(f):
		return unread.Tabled
	case c.twins[f] != nil:
		return unread.Untabled
	case pred.Kind != engine.User:
		return unread.Builtin
	case isFixed(pred):
		return unread.Ordinary
	}
	return unread.Unknown
}

// Clauses builds those of a predicate, unless there are more than so many.
func (c *compiler) Clauses(f term.Functor, most int) (built []unread.Clause) {
	clauses := c.m.Program.Lookup(f).Clauses()
	if len(clauses) > most {
		return nil
	}
	for _, clause := range clauses {
		head, body := clause.Term(&c.m.Heap)
		built = append(built, unread.Clause{Head: head, Body: body})
	}
	return built
}

// addVersions makes a tabled predicate go to the first version that fits its key. It returns the predicate that gets
// the other calls.
func (c *compiler) addVersions(twin, pred *engine.Pred, versions []unread.Version) *engine.Pred {
	if versions == nil {
		return twin
	}
	arity := pred.Functor.Arity()
	targets, modes := make([]*engine.Pred, len(versions)), slices.Clone(versions)
	for i, version := range versions {
		targets[i], modes[i].Clauses = c.newPredicate(arity), nil
		c.addClauses(targets[i], pred, version.Clauses)
	}
	others := c.newPredicate(arity)
	choose := term.NewFunctor(others.Functor.Name()+" or a version", arity)
	c.private[choose] = engine.NewPrivate(choose, false, func(m *engine.Machine, _ []Word) bool {
		if i := searcher(m).versionFor(modes); i >= 0 {
			return m.JumpTo(targets[i])
		}
		return m.JumpTo(others)
	})
	args := term.Variables(c.m.NewSkeleton(pred.Functor))
	c.add(twin, args, c.m.NewStruct(choose, args...))
	return others
}

// versionFor returns the place of the first version that fits the call that has just begun, or -1.
func (s *Searcher) versionFor(versions []unread.Version) int {
	if s.Blanks == Listed {
		return -1
	}
	key, _ := s.tables.Generator(s.m)
	place := slices.IndexFunc(versions, func(version unread.Version) bool { return s.fits(version, key.Args()) })
	s.HasStreams = s.HasStreams || place >= 0 && versions[place].Stream != nil
	if place < 0 && slices.ContainsFunc(key.Args(), func(arg Word) bool { return arg.Is(unread.Carried) }) {
		// The caller has proved an argument to be a list, but it is an index whose values are lists.
		refuse("an outcome that is a list is joined to an accumulator")
	}
	return place
}

func (s *Searcher) fits(version unread.Version, args []Word) bool {
	if version.Stream != nil && !s.fitsStream(*version.Stream, args) {
		return false
	}
	for i, arg := range args {
		switch {
		case version.Sinks.Has(i):
			if arg != term.Blank {
				return false
			}
		case arg.Is(unread.Piece) && (version.Stream == nil || version.Stream.Result != i):
			return false
		case arg.Is(unread.Carried):
			if version.Read.Has(i) || version.Lists.Has(i) && arg.Arg(0) != unread.ListKind {
				return false
			}
		case version.Lists.Has(i):
			if _, end := arg.Length(); end != term.Nil {
				return false
			}
		}
	}
	return true
}

func (s *Searcher) fitsStream(stream unread.Stream, args []Word) bool {
	result := args[stream.Result]
	switch {
	case result.Is(unread.Piece):
		return result.Arg(0) == term.Int(stream.Number)
	case stream.Number != 0 || stream.Accumulator != unread.NoAccumulator && args[stream.Accumulator] != term.Nil:
		return false
	case result.Is(watchFunctor):
		return true
	}
	fits := s.Blanks == Summed && stream.IsSteadfast && (result.IsCons() || result == term.Nil)
	for i := range stream.Inputs.Members() {
		fits = fits && !term.HasBlanks(args[i])
		s.eachNumbered(args[i], func(numbered Word) { fits = fits && isMarker(numbered) })
	}
	return fits
}

// readDifferently reports whether two answers are of one predicate and not of one stream. Their arguments then do not
// say whether they stand for the same subgoal.
func readDifferently(a, b Word) bool {
	streamOf := func(call Word) Word {
		for _, arg := range call.Args() {
			if arg.Is(unread.Piece) {
				return arg.Arg(0)
			}
		}
		return 0
	}
	a, _ = partsOf(a)
	b, _ = partsOf(b)
	return a.Functor() == b.Functor() && streamOf(a) != streamOf(b)
}

// answerMayMove is the built-in [unread.MayMove].
func (s *Searcher) answerMayMove(args []Word) bool {
	s.load()
	if s.standsForGround(args[0]) && s.mayMove(args[1].Deref(), args[2], args[3]) {
		return s.m.Unify(args[4], term.True)
	}
	return s.m.Unify(args[4], term.Atom("false"))
}

func (s *Searcher) mayMove(whole, jumped, inputs Word) bool {
	if s.m.HidesTerms() {
		return false
	}
	if s.isOutOfReach(whole, jumped) {
		return true
	}
	isSteadfast := s.standsForGround(inputs)
	// The explicit search would list every result of the calls before it looked at the given one.
	s.Work.Sums = s.Work.Sums || isSteadfast
	return isSteadfast
}

// unifyEarly is the built-in [unread.Early].
func (s *Searcher) unifyEarly(args []Word) bool {
	whole, value, jumped, inputs := args[0].Deref(), args[1], args[2], args[3]
	late := [2]Word{whole, value}
	s.load()
	if s.mayMove(whole, jumped, inputs) {
		late = [2]Word{term.Nil, term.Nil}
		if !s.m.Unify(whole, value) {
			return false
		}
	}
	return s.m.Unify(args[4], late[0]) && s.m.Unify(args[5], late[1])
}

// isOutOfReach reports whether a term is a variable that can be bound to anything, and that another term lacks.
func (s *Searcher) isOutOfReach(t, from Word) bool {
	return t.IsVar() && s.placeOf(t) < 0 && !s.isLazy(t) && !slices.Contains(s.variablesOf([]Word{from}), t)
}

func (s *Searcher) standsForGround(t Word) bool {
	return !slices.ContainsFunc(s.variablesOf([]Word{t}), func(variable Word) bool { return s.placeOf(variable) < 0 })
}
