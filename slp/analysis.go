package slp

import (
	"regexp"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

func conjuncts(body Word) (goals []Word) {
	for pending := []Word{body}; len(pending) > 0; {
		goal := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if goal.Is(term.Comma) {
			pending = append(pending, goal.Arg(1), goal.Arg(0))
		} else if goal != term.True {
			goals = append(goals, goal)
		}
	}
	return goals
}

// anyGoal reports whether a body, or a goal within its control structures, passes a test.
func anyGoal(body Word, test func(goal Word) bool) bool {
	for pending := []Word{body}; len(pending) > 0; pending = pending[1:] {
		goal := pending[0].Deref()
		if test(goal) {
			return true
		}
		if goal.Is(term.Comma) || goal.Is(term.Or) || goal.Is(term.If) || goal.Is(term.Soft) || goal.Is(term.Not) ||
			goal.Named("not", 1) {
			pending = append(pending, goal.Args()...)
		}
	}
	return false
}

func (p *Program) isStochastic(goal Word) bool {
	return goal.IsCallable() && p.preds[goal.Functor()] != nil && p.preds[goal.Functor()].stochastic
}

// closure returns the predicates that have a goal which passes a test, and those that call them.
func (p *Program) closure(m *machine, test func(goal Word) bool) map[*predicate]bool {
	found, callers := map[*predicate]bool{}, map[term.Functor][]*predicate{}
	var reached []*predicate
	reach := func(pred *predicate) {
		if !found[pred] {
			found[pred], reached = true, append(reached, pred)
		}
	}
	for _, c := range p.clauses {
		if mark := m.Mark(); c.pred != nil {
			_, body := c.parts(m)
			anyGoal(body, func(goal Word) bool {
				if test(goal) {
					reach(c.pred)
				} else if goal.IsCallable() {
					callers[goal.Functor()] = append(callers[goal.Functor()], c.pred)
				}
				return false
			})
			m.Reset(mark)
		}
	}
	for i := 0; i < len(reached); i++ {
		for _, caller := range callers[reached[i].functor] {
			reach(caller)
		}
	}
	return found
}

func functors(arity int, names string) (fs []term.Functor) {
	for name := range strings.FieldsSeq(names) {
		fs = append(fs, term.NewFunctor(name, arity))
	}
	return fs
}

var (
	// logical goals have the same answers whenever they run, if they end.
	logical = slices.Concat(functors(0, "true fail false"), functors(2, ", ; = member reverse"),
		functors(3, "append select"))
	arithmetic = functors(2, `is < > =< >= =:= =\=`)
	sideEffect = regexp.MustCompile(`^(assert|retract|write|print|format|nl$|put|read|` +
		`get_c|open|nb_set|global_set|random|system)`)
	// single goals have at most one answer.
	single = slices.Concat(arithmetic, functors(2, `= \= == \== @< @> @=< @>=`),
		functors(1, `\+ var nonvar atom number`), functors(0, "fail"))
)

func (p *Program) isAmong(goal Word, builtIns []term.Functor) bool {
	return goal.IsCallable() && p.preds[goal.Functor()] == nil && slices.Contains(builtIns, goal.Functor())
}

// hasOneAnswer reports whether background goals are all built-ins with at most one answer.
func (p *Program) hasOneAnswer(goals []Word) bool {
	return !slices.ContainsFunc(goals, func(goal Word) bool { return !p.isAmong(goal, single) })
}

// mayFork reports whether a derivation may have several ways on with the same choices.
func (p *Program) mayFork(m *machine) bool {
	return slices.ContainsFunc(p.clauses, func(c *clause) bool {
		if c.pred == nil || !c.pred.stochastic {
			return false
		}
		defer m.Reset(m.Mark())
		_, body := c.parts(m)
		return !c.pred.labelled && c.place > 0 || !p.hasOneAnswer(slices.DeleteFunc(conjuncts(body), p.isStochastic))
	})
}

// analyse finds the stochastic predicates. It returns tests of whether a background goal may run before its turn,
// and of whether it is known to have a side effect.
func (p *Program) analyse(m *machine) (movable, effectful func(goal Word) bool) {
	own := func(goal Word) *predicate {
		if !goal.IsCallable() {
			return nil
		}
		return p.preds[goal.Functor()]
	}
	callers := p.closure(m, func(goal Word) bool { return own(goal) != nil && own(goal).labelled })
	for _, pred := range p.order {
		pred.stochastic = pred.labelled || callers[pred]
	}
	foreign := func(goal Word) bool { return own(goal) == nil && !p.isAmong(goal, logical) }
	impure := p.closure(m, foreign)
	p.monotone = len(p.closure(m, func(goal Word) bool { return foreign(goal) && !p.isAmong(goal, arithmetic) })) == 0
	isEffect := func(goal Word) bool {
		return goal.IsCallable() && own(goal) == nil && sideEffect.MatchString(goal.Functor().Name())
	}
	harmful := p.closure(m, isEffect)
	p.harmless = len(harmful) == 0
	movable = func(goal Word) bool {
		return p.monotone && !anyGoal(goal, func(goal Word) bool { return foreign(goal) || impure[own(goal)] })
	}
	effectful = func(goal Word) bool {
		return anyGoal(goal, func(goal Word) bool { return isEffect(goal) || harmful[own(goal)] })
	}
	return movable, effectful
}
