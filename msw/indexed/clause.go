package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/unread"
)

// clause rewrites a body for indexed search.
type clause struct {
	*compiler
	// uses counts the occurrences of each variable, and seen has those that occur in the goals so far.
	uses map[Word]int
	seen map[Word]bool
	// unsettled says that there has been a unification since the indexes were last settled.
	unsettled bool
	// inGuard says that the indexes are known to agree on all conditions, or that a probe is finding out.
	inGuard bool
}

func (c *compiler) newClause(head, body Word, inGuard bool) *clause {
	own := &clause{compiler: c, uses: map[Word]int{}, seen: map[Word]bool{}, inGuard: inGuard}
	own.count(head)
	isPattern := func(arg Word) bool { return !arg.Deref().IsVar() }
	own.unsettled = len(own.uses) < len(head.Args()) || slices.ContainsFunc(head.Args(), isPattern)
	own.count(body)
	own.see(head)
	return own
}

func (c *clause) count(t Word) {
	term.EachVariable(t, func(variable Word) bool {
		c.uses[variable]++
		return true
	})
}

func (c *clause) see(t Word) {
	for _, variable := range term.Variables(t) {
		c.seen[variable] = true
	}
}

// whole rewrites goals such that they leave the indexes settled.
func (c *clause) whole(body Word) Word { return c.m.NewConjunction(c.settled(c.rewrite(nil, body))...) }

func (c *clause) settled(goals []Word) []Word {
	if c.unsettled {
		goals = append(goals, settleGoal)
	}
	c.unsettled = false
	return goals
}

// rewrite appends what stands for a body.
func (c *clause) rewrite(goals []Word, body Word) []Word {
	switch {
	case body.Is(term.Comma):
		parts, outer := conjuncts(body), c.inGuard
		lastCut := c.lastCut(parts)
		for i := 0; i < len(parts); i++ {
			// A probe of its own might split an index again, and the cut would then lose all parts but the first.
			c.inGuard = outer || i < lastCut
			if count := c.namingGoals(parts[i:]); count > 0 {
				goals = c.settled(goals)
				goals = append(goals, c.derivedDraw(parts[i:i+count], parts[i+count]))
				i += count
				continue
			}
			goals = c.rewrite(goals, parts[i])
		}
		return goals
	case body.Is(engine.Opaque):
		return c.rewrite(goals, body.Arg(0))
	case body == term.True:
		return goals
	case body.Is(unread.Later):
		c.see(body)
		return append(goals, body)
	case body.Is(unread.Early) || body.Is(unread.MayMove):
		goals = c.settled(goals)
		fallthrough
	case body.IsCallable() && c.isTransparent(body.Functor()):
		c.see(body)
		c.unsettled = true
		return append(goals, body)
	}
	if unfolded := c.unfolded(body); unfolded != 0 {
		return c.rewrite(goals, unfolded)
	}
	goals = c.settled(goals)
	defer c.see(body)
	return append(goals, c.goal(body))
}

// lastCut returns the place of the last goal that has a cut, or -1.
func (c *clause) lastCut(goals []Word) int {
	for i, goal := range slices.Backward(goals) {
		if _, hasCut := c.beforeCuts(goal); hasCut {
			return i
		}
	}
	return -1
}

func (c *clause) goal(goal Word) Word {
	switch {
	case goal == cutGoal || goal == failGoal:
		return goal
	case goal.Is(term.Not):
		return c.conditional(term.If, goal.Arg(0), failGoal, term.True)
	case goal.Is(term.If) || goal.Is(term.Soft):
		return c.conditional(goal.Functor(), goal.Arg(0), goal.Arg(1), failGoal)
	case goal.Is(term.Or):
		if first := goal.Arg(0); first.Is(term.If) || first.Is(term.Soft) {
			return c.conditional(first.Functor(), first.Arg(0), first.Arg(1), goal.Arg(1))
		}
		return c.m.NewStruct(term.Or, c.whole(goal.Arg(0)), c.whole(goal.Arg(1)))
	case goal.IsCallable() && c.IsDraw(goal.Functor()):
		return c.m.NewTerm("$draw", goal.Arg(0), goal.Arg(1), c.siteOf(goal, false))
	case c.again != 0 && goal.Is(c.pred):
		return c.m.NewStruct(c.again, goal.Args()...)
	case goal.IsCallable() && c.isProbabilistic(goal.Functor()):
		return goal
	}
	return c.ordinary(goal)
}

func (c *clause) siteOf(goal Word, isTest bool) Word {
	if !goal.IsCallable() {
		return c.newSite(goal, "a goal", isTest)
	}
	return c.newSite(goal, c.m.Show(c.m.Indicator(goal.Functor())), isTest)
}

// seenIn returns the variables of a goal that may be bound, and whether it has others that are used again.
func (c *clause) seenIn(goal Word) (seen []Word, hasResults bool) {
	for _, variable := range term.Variables(goal) {
		if c.seen[variable] {
			seen = append(seen, variable)
		} else if c.uses[variable] > 1 {
			hasResults = true
		}
	}
	return seen, hasResults
}

// unlessAtomic returns a goal that is the plain one if some variables are all bound to constants, as counters are.
func (c *clause) unlessAtomic(variables []Word, plain, careful Word) Word {
	var tests []Word
	for _, variable := range variables {
		tests = append(tests, c.m.NewTerm("atomic", variable))
	}
	return c.ifThenElse(c.m.NewConjunction(tests...), plain, careful)
}

func (c *clause) ordinary(goal Word) Word {
	seen, hasResults := c.seenIn(goal)
	if len(seen) == 0 {
		return goal
	}
	passed := c.m.NewVar()
	read := c.m.NewTerm("$read", c.siteOf(goal, !hasResults), c.m.NewTerm("terms", seen...), goal, passed)
	unlessPassed := c.ifThenElse(c.m.NewTerm("var", passed), goal, term.True)
	careful := []Word{read, unlessPassed}
	if c.moverOf(goal) != nil {
		careful = append(careful, settleGoal)
	}
	return c.unlessAtomic(seen, goal, c.m.NewConjunction(careful...))
}

func (c *clause) conditional(commit term.Functor, condition, then, otherwise Word) Word {
	if c.draws(condition) {
		return c.m.NewTerm("$refuse", c.newSite(condition, "a condition", false))
	}
	seen, _ := c.seenIn(condition)
	outer := c.inGuard
	c.inGuard = true
	test := c.whole(condition)
	c.inGuard = outer
	rewritten := c.m.NewStruct(term.Or, c.m.NewStruct(commit, test, c.whole(then)), c.whole(otherwise))
	if len(seen) == 0 || outer || c.lastCut([]Word{then, otherwise}) >= 0 {
		return rewritten
	}
	guard := c.newPredicate(len(seen))
	c.add(guard, seen, c.m.NewStruct(commit, test, failGoal))
	probe := c.probe(c.newSite(condition, "a condition", false), guard, seen)
	return c.m.NewStruct(term.Comma, c.unlessAtomic(seen, term.True, probe), rewritten)
}
