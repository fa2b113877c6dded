package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file finds out whether goals are steadfast (O'Keefe 1990): binding their variables beforehand does nothing but
// leave out the solutions that do not fit.
//
// It follows which variables are ground in the original run, since those are the same in both. Any other that is not
// new is affected: it may be bound in one run and not in the other. Then
//   - no test, condition or switch name has an affected variable, and no cut follows a goal that has one;
//   - an affected probabilistic call ends ground, so that its nodes are the same;
//   - such a call gets affected variables only as they are, and not within larger terms, so that calls do not grow;
//   - all goals are of kinds that have no effect and are not meant to throw, since fewer of them will run.

// callMode has the positions that are ground at a call, and says whether the others are affected.
type callMode struct {
	mode
	affected bool
}

// success is what is known of a mode.
type success struct {
	isSteadfast bool
	// ground has the positions that are so afterwards.
	ground Set
}

// groundness is the state at a point of a clause.
type groundness struct {
	ground, seen Set
	// grown has the variables that may have been bound to a term that was built here.
	grown     Set
	equations []*goal
	// affected is that of the mode, and diverged says that the clause may have got here in only one of the runs.
	affected, diverged bool
}

// steadfastIf returns the variables that must be ground for some goals to be steadfast when others are bound early.
func (r *rewriter) steadfastIf(goals []*goal, seen, bound Set) (inputs Set, ok bool) {
	whole := &goal{kind: conjunction, parts: goals, variables: variablesOf(goals)}
	suffice := func(ground Set) bool {
		return r.isSteadfast(whole, &groundness{ground: ground, seen: seen | bound, affected: true, diverged: true})
	}
	return fewest(seen&whole.variables, suffice)
}

// fewest returns those of some inputs that a test needs, unless even all of them do not suffice.
func fewest(inputs Set, suffice func(Set) bool) (needed Set, ok bool) {
	if !suffice(inputs) {
		return 0, false
	}
	for _, i := range slices.Backward(slices.Collect(inputs.Members())) {
		if suffice(inputs &^ only(i)) {
			inputs &^= only(i)
		}
	}
	return inputs, true
}

func (r *rewriter) successOf(m callMode, known success) success {
	clauses := r.clausesOf(m.pred)
	if clauses == nil || !known.isSteadfast {
		return success{}
	}
	for i, c := range clauses {
		s := groundness{ground: c.head.variablesAt(m.positions), seen: c.head.variables, affected: m.affected}
		for position, a := range c.head.args {
			s.diverged = s.diverged || m.affected && !m.positions.Has(position) && a.variable()&^c.head.repeated == 0
		}
		goals := c.body.parts
		if goals[0].kind == cut && excludes(c, clauses[i+1:], m.positions) {
			goals = goals[1:]
		}
		if !r.isSteadfast(&goal{kind: conjunction, parts: goals, variables: c.body.variables}, &s) {
			return success{}
		}
		known.ground &= c.head.positionsWithin(s.ground)
	}
	return known
}

// excludes reports whether no other clause can match a call that one does, if some positions are ground.
func excludes(c *clause, others []*clause, ground Set) bool {
	const mostCompared = 16
	mayMatch := func(other *clause) bool {
		for i, own := range c.head.args {
			a, b := own.term, other.head.args[i].term
			differ := a.IsCallable() && b.IsCallable() && a.Functor() != b.Functor() || a.IsInt() && b.IsInt() && a != b
			if differ && ground.Has(i) {
				return false
			}
		}
		return true
	}
	return len(others) <= mostCompared && !slices.ContainsFunc(others, mayMatch)
}

func (s *groundness) affects(g *goal) bool {
	return s.affected && !(g.variables & s.seen).within(s.ground)
}

// isSteadfast also brings the state to the end of the goal.
func (r *rewriter) isSteadfast(g *goal, s *groundness) bool {
	switch g.kind {
	case conjunction:
		return !slices.ContainsFunc(g.parts, func(part *goal) bool { return !r.isSteadfast(part, s) })
	case conditional:
		return !s.affects(g.parts[0]) && r.isSteadfast(g.parts[0], s) && r.isSteadfast(g.parts[1], s)
	case negation:
		inner := *s
		return !s.affects(g) && r.isSteadfast(g.parts[0], &inner)
	case disjunction:
		left, right := *s, *s
		ok := r.isSteadfast(g.parts[0], &left) && r.isSteadfast(g.parts[1], &right)
		s.ground, s.grown = left.ground&right.ground, left.grown|right.grown
		s.seen, s.diverged = left.seen|right.seen, left.diverged || right.diverged
		return ok
	case cut:
		return !s.diverged
	case failure:
		s.ground = everything
		return true
	}
	affected := s.affects(g)
	s.diverged = s.diverged || affected
	s.seen |= g.variables
	defer s.propagate()
	switch {
	case g.kind == unification:
		s.unify(g)
		return true
	case g.role == Draw:
		return s.computes(g, only(0))
	case g.role == Builtin:
		return s.runsBuiltin(g, affected)
	case g.role.hasClauses():
		return r.callsSteadfast(g, s, affected)
	}
	return false
}

func (s *groundness) unify(g *goal) {
	s.equations = append(slices.Clip(s.equations), g)
	if wholes := g.args[0].variable() | g.args[1].variable(); wholes != 0 {
		s.grown |= wholes
	} else {
		s.grown |= g.variables
	}
}

func (s *groundness) propagate() {
	for before := ^s.ground; before != s.ground; {
		before = s.ground
		for _, equation := range s.equations {
			if equation.positionsWithin(s.ground) != 0 {
				s.ground |= equation.variables
			}
		}
	}
}

// computes is for a goal that needs some ground arguments, and then unifies the others with ground terms.
func (s *groundness) computes(g *goal, inputs Set) bool {
	ok := g.variablesAt(inputs).within(s.ground)
	s.ground |= g.variables
	return ok
}

func (r *rewriter) callsSteadfast(g *goal, s *groundness, affected bool) bool {
	ground := g.positionsWithin(s.ground)
	after := r.steadfast.of(callMode{mode{g.term.Functor(), ground}, affected})
	open := g.variables &^ s.ground
	s.ground |= g.variablesAt(after.ground)
	if !affected || !g.role.isProbabilistic() {
		s.grown |= open
		return after.isSteadfast
	}
	for i := range g.args {
		if !ground.Has(i) && g.args[i].variable()&^s.grown&^g.repeated == 0 {
			return false
		}
	}
	return after.isSteadfast && g.variables.within(s.ground)
}

func functors(arity int, names ...string) (all []term.Functor) {
	for _, name := range names {
		all = append(all, term.NewFunctor(name, arity))
	}
	return all
}

var (
	// tests bind nothing and never throw.
	tests = slices.Concat(
		functors(1, "var", "nonvar", "atom", "number", "integer", "float", "atomic", "compound", "ground", "is_list"),
		functors(2, "==", `\==`, `\=`, "@<", "@=<", "@>", "@>="),
	)
	comparisons = functors(2, "<", "=<", ">", ">=", "=:=", `=\=`)
	isFunctor   = term.NewFunctor("is", 2)
	// listInputs has the arguments that must be ground.
	listInputs = map[term.Functor]Set{
		appendFunctor: only(0) | only(1), reverseFunctor: only(0),
		term.NewFunctor("member", 2): only(1), term.NewFunctor("memberchk", 2): only(0) | only(1),
	}
	totalFunctions = slices.Concat(functors(1, "-", "abs"), functors(2, "+", "-", "*", "min", "max"))
	divisions      = functors(2, "mod", "//")
)

func isTest(f term.Functor) bool { return slices.Contains(tests, f) || slices.Contains(comparisons, f) }

func (s *groundness) runsBuiltin(g *goal, affected bool) bool {
	switch f := g.term.Functor(); {
	case g.term == term.True:
		return true
	case slices.Contains(tests, f):
		return !affected
	case slices.Contains(comparisons, f):
		return isTotal(g.term.Arg(0)) && isTotal(g.term.Arg(1)) && s.computes(g, everything)
	case f == isFunctor:
		return isTotal(g.term.Arg(1)) && s.computes(g, only(1))
	case f == univFunctor:
		return hasOpenFunctor(g.term) && s.computes(g, only(1))
	default:
		return listInputs[f] != 0 && s.computes(g, listInputs[f])
	}
}

// isTotal reports whether an expression has a value for all integers in the place of its variables.
func isTotal(expression Word) bool {
	for pending := []Word{expression}; len(pending) > 0; pending = pending[1:] {
		e := pending[0].Deref()
		if e.IsVar() || e.IsNumber() {
			continue
		}
		dividesSafely := slices.Contains(divisions, e.Functor()) && e.Arg(1).IsInt() && e.Arg(1).Int() != 0
		if !dividesSafely && !slices.Contains(totalFunctions, e.Functor()) {
			return false
		}
		pending = append(pending, e.Args()...)
	}
	return true
}
