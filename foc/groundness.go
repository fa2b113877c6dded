package foc

import (
	"fmt"
	"maps"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// groundness finds out which results of an ordinary goal may keep a variable, by running it on sets of ground
// variables in place of terms. It only chooses how a negation is compiled. A result that it wrongly takes for ground
// is caught by foc_ground/3.
type groundness struct {
	*compiler
	// after says, for each predicate and pattern of ground arguments, which arguments are ground in all answers.
	// An entry starts with all of them, and loses some in each round until none changes.
	after   map[string][]bool
	visited map[string]bool
	changed bool
}

// groundSet holds ground variables. It is nil where a goal has failed.
type groundSet map[Word]bool

func (g groundSet) covers(t Word) bool {
	return !slices.ContainsFunc(term.Variables(t), func(v Word) bool { return !g[v] })
}

func (g groundSet) add(t Word) {
	for _, v := range term.Variables(t) {
		g[v] = true
	}
}

// flow says that some arguments of a system predicate end ground if others are.
type flow struct{ from, to []int }

// flows lists the system predicates that pass on or make variables. All others are taken to give ground answers.
var flows = map[string][]flow{
	"member/2":    {{[]int{1}, []int{0}}},
	"memberchk/2": {{[]int{1}, []int{0}}},
	"last/2":      {{[]int{0}, []int{1}}},
	"append/3":    {{[]int{0, 1}, []int{2}}, {[]int{2}, []int{0, 1}}},
	"select/3":    {{[]int{1}, []int{0, 2}}, {[]int{0, 2}, []int{1}}},
	"nth/3":       {{nil, []int{0}}, {[]int{1}, []int{2}}},
	"nth0/3":      {{nil, []int{0}}, {[]int{1}, []int{2}}},
	"nth1/3":      {{nil, []int{0}}, {[]int{1}, []int{2}}},
	"arg/3":       {{nil, []int{0}}, {[]int{1}, []int{2}}},
	"reverse/2":   {{[]int{0}, []int{1}}, {[]int{1}, []int{0}}},
	"=../2":       {{[]int{0}, []int{1}}, {[]int{1}, []int{0}}},
	"copy_term/2": {{[]int{0}, []int{1}}},
	"length/2":    {{nil, []int{1}}},
	"functor/3":   {{nil, []int{1, 2}}},
	"var/1":       {},
	"nonvar/1":    {},
	`\=/2`:        {},
	`\==/2`:       {},
}

// leavesOpen reports whether a goal, given ground values for some variables, may leave one in its results.
func (c *compiler) leavesOpen(goal Word, given, results []Word) bool {
	if len(results) == 0 {
		return false
	}
	g := &groundness{compiler: c, after: c.groundAfter}
	for {
		g.visited, g.changed = map[string]bool{}, false
		ground := groundSet{}
		ground.add(c.NewList(given...))
		ground = g.run(goal, ground)
		if !g.changed {
			return ground != nil && !ground.covers(c.NewList(results...))
		}
	}
}

// run returns what is ground after a goal. It may change the set that it is given.
func (g *groundness) run(goal Word, ground groundSet) groundSet {
	g.poll()
	goal = goal.Deref()
	switch {
	case ground == nil || goal == failGoal || goal == falseAtom:
		return nil
	case goal.Is(term.Comma) || goal.Is(term.If) || goal.Is(term.Soft):
		return g.conjunction(append(conjuncts(goal.Arg(0)), conjuncts(goal.Arg(1))...), ground)
	case goal.Is(term.Or):
		left, right := g.run(goal.Arg(0), maps.Clone(ground)), g.run(goal.Arg(1), ground)
		if left == nil {
			return right
		}
		maps.DeleteFunc(left, func(v Word, _ bool) bool { return right != nil && !right[v] })
		return left
	case !goal.IsCallable():
	case goal.Is(term.Not) || g.is(goal, notGoal):
	case goal.Is(term.Equal):
		equate(goal.Arg(0), goal.Arg(1), ground)
	case g.program.Size(goal.Functor()) > 0:
		g.call(goal, ground)
	case goal.Named("once", 1) || goal.Named("call", 1):
		return g.run(goal.Arg(0), ground)
	case goal.Is(solutionsGoal):
		if inner := g.run(goal.Arg(1), maps.Clone(ground)); inner == nil || inner.covers(goal.Arg(0)) {
			ground.add(goal.Arg(2))
		}
	default:
		systemCall(goal, ground)
	}
	return ground
}

// conjunction goes round until nothing more is ground, since a later goal can complete an earlier one's results.
func (g *groundness) conjunction(goals []Word, ground groundSet) groundSet {
	for known := -1; len(ground) > known && ground != nil; {
		known = len(ground)
		for _, goal := range goals {
			ground = g.run(goal, ground)
		}
	}
	return ground
}

func equate(a, b Word, ground groundSet) {
	var pairs term.Pairs
	a, b = a.Deref(), b.Deref()
	for more := true; more; a, b, more = pairs.Next() {
		switch {
		case a.IsCompound() && b.Is(a.Functor()):
			pairs.Descend(a, b)
		case ground.covers(a):
			ground.add(b)
		case ground.covers(b):
			ground.add(a)
		}
	}
}

func systemCall(goal Word, ground groundSet) {
	known, listed := flows[fmt.Sprint(goal.Functor().Name(), "/", len(goal.Args()))]
	if !listed {
		ground.add(goal)
	}
	for _, f := range known {
		if !slices.ContainsFunc(f.from, func(i int) bool { return !ground.covers(goal.Arg(i)) }) {
			for _, i := range f.to {
				ground.add(goal.Arg(i))
			}
		}
	}
}

func (g *groundness) call(goal Word, ground groundSet) {
	given := make([]bool, len(goal.Args()))
	for i, arg := range goal.Args() {
		given[i] = ground.covers(arg)
	}
	if !slices.Contains(given, false) {
		return
	}
	key := fmt.Sprint(goal.Functor(), given)
	if g.after[key] == nil {
		g.after[key] = slices.Repeat([]bool{true}, len(given))
	}
	if !g.visited[key] {
		g.visited[key] = true
		top := g.Top
		for _, clause := range g.program.Clauses(goal.Functor()) {
			g.clause(clause, given, g.after[key])
		}
		g.Top = top
	}
	for i, isGround := range g.after[key] {
		if isGround {
			ground.add(goal.Arg(i))
		}
	}
}

// clause takes from after the arguments that a clause may leave open.
func (g *groundness) clause(clause Clause, given, after []bool) {
	ground := groundSet{}
	for i, arg := range clause.Head.Args() {
		if given[i] {
			ground.add(arg)
		}
	}
	ground = g.run(clause.Body, ground)
	for i, arg := range clause.Head.Args() {
		if after[i] && ground != nil && !ground.covers(arg) {
			after[i] = false
			g.changed = true
		}
	}
}
