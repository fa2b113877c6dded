package foc

import (
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/term"
)

// declarations are the facts by which a program guides the compiler, under PRISM's names.
type declarations struct {
	// sorts gives the constructors of each sort, and signatures the sorts of a predicate's arguments.
	sorts      map[Word][]Word
	signatures map[term.Functor][]Word
	// functional predicates, named by built_in_mode/1, run as they are and give their first answer.
	functional map[term.Functor]bool
}

func (c *compiler) readDeclarations() {
	c.declarations = declarations{signatures: map[term.Functor][]Word{}, functional: map[term.Functor]bool{},
		sorts: map[Word][]Word{term.Atom("list"): {term.Nil, c.NewSkeleton(term.Dot)}}}
	for _, fact := range c.program.Clauses(term.NewFunctor("fo_sort", 2)) {
		c.sorts[fact.Head.Arg(0)], _ = fact.Head.Arg(1).Elements()
	}
	for _, fact := range c.program.Clauses(term.NewFunctor("fo_sort", 1)) {
		if signature := fact.Head.Arg(0); signature.IsCallable() {
			c.signatures[signature.Functor()] = signature.Args()
		}
	}
	for _, fact := range c.program.Clauses(term.NewFunctor("built_in_mode", 1)) {
		if mode := fact.Head.Arg(0); mode.IsCallable() {
			c.functional[mode.Functor()] = true
		}
	}
}

// eachGoal visits a body's goals, and the constructs around them.
func (c *compiler) eachGoal(body Word, visit func(Word)) {
	for pending := []Word{body}; len(pending) > 0; {
		goal := pending[len(pending)-1].Deref()
		pending = pending[:len(pending)-1]
		if !goal.IsCallable() {
			continue
		}
		visit(goal)
		switch {
		case goal.Is(term.Comma), goal.Is(term.Or), goal.Is(term.If), goal.Is(term.Soft), goal.Is(term.Not),
			c.is(goal, notGoal):
			pending = append(pending, goal.Args()...)
		case c.is(goal, allGoal), c.is(goal, existGoal):
			pending = append(pending, goal.Arg(1))
		}
	}
}

// survey finds the probabilistic predicates, and returns those that may hold something to compile.
func (c *compiler) survey() (candidates []term.Functor) {
	callers := map[term.Functor][]term.Functor{}
	c.callers = callers
	for _, f := range c.program.Rules() {
		c.poll()
		found, top := false, c.Top
		for _, clause := range c.program.Clauses(f) {
			c.eachGoal(clause.Body, func(goal Word) {
				callers[goal.Functor()] = append(callers[goal.Functor()], f)
				found = found || c.is(goal, notGoal) || c.is(goal, allGoal) || c.is(goal, existGoal) ||
					goal.Is(term.If) && c.program.Reading(f) == Implications
			})
		}
		c.Top = top
		if found {
			candidates = append(candidates, f)
		}
	}
	c.probabilistic = map[term.Functor]bool{}
	reached := slices.DeleteFunc(slices.Clone(drawGoals), func(f term.Functor) bool { return c.program.Size(f) > 0 })
	for _, f := range reached {
		c.probabilistic[f] = true
	}
	for ; len(reached) > 0; reached = reached[1:] {
		for _, caller := range callers[reached[0]] {
			if !c.probabilistic[caller] {
				c.probabilistic[caller], reached = true, append(reached, caller)
			}
		}
	}
	c.readDeclarations()
	return candidates
}

// drawGoals are msw/2 and its forms that draw again on backtracking, which under a negation draw once.
var drawGoals = []term.Functor{mswGoal, term.NewFunctor("soft_msw", 2), term.NewFunctor("b_msw", 2)}

func (c *compiler) isDraw(goal Word) bool {
	return slices.ContainsFunc(drawGoals, func(f term.Functor) bool { return c.is(goal, f) })
}

func isControl(f term.Functor) bool {
	return f == term.Comma || f == term.Or || f == term.If || f == term.Soft
}

// draws reports whether a formula reaches msw/2.
func (c *compiler) draws(f *formula) bool {
	return f.some(func(part *formula) (found bool) {
		if part.kind == kindGoal {
			c.eachGoal(part.goal, func(goal Word) { found = found || c.probabilistic[goal.Functor()] })
		}
		return found
	})
}

func (c *compiler) needsCompiling(f *formula) bool {
	return f.kind == kindAll && !f.plain || f.kind == kindExist || slices.ContainsFunc(f.parts, c.needsCompiling)
}

// mostUnfoldedFacts is the size up to which a table of facts is unfolded; a larger one is better looked up.
const mostUnfoldedFacts = 8

// isPure reports whether an ordinary predicate is plain logic, which can be unfolded.
func (c *compiler) isPure(f term.Functor) bool {
	size := c.program.Size(f)
	if size == 0 || c.program.Dynamic(f) || c.functional[f] ||
		size > mostUnfoldedFacts && !slices.Contains(c.program.Rules(), f) {
		return false
	}
	return !slices.ContainsFunc(c.program.Clauses(f), func(clause Clause) bool {
		return c.parseClause(clause).some(func(part *formula) bool {
			return part.kind == kindIf || part.kind == kindGoal && (part.goal == cutGoal || c.ownEffect(part.goal) != 0)
		})
	})
}

// effect is a goal that does more than compute, with the clause that calls it.
type effect struct {
	goal term.Functor
	at   *origin
}

// effectPrefixes and effectNames tell the system's predicates that read, write or change something.
var (
	effectPrefixes = strings.Fields("assert retract write print put_ get_char get_code get_byte read set_ " +
		"fix_sw unfix_sw " +
		"save_ restore_ show_ random_ nb_set b_set global_set hashtable_put bigarray_put get_samples")
	effectNames = strings.Fields("abolish nl tab format open close see seen tell told consult halt op learn sample " +
		"setarg")
	// metaArguments gives the arguments that a predicate calls.
	metaArguments = map[string][]int{"call": {0}, "once": {0}, "ignore": {0}, "forall": {0, 1}, "catch": {0, 2},
		"findall": {1}, "bagof": {1}, "setof": {1}, "^": {1}, "maplist": {0}, "foldl": {0}, "include": {0},
		"exclude": {0}}
)

// ownEffect returns the functor of a system goal that has an effect, or 0.
func (c *compiler) ownEffect(goal Word) term.Functor {
	if !goal.IsCallable() || c.program.Size(goal.Functor()) > 0 || c.program.Dynamic(goal.Functor()) ||
		!c.program.Taken(goal.Functor()) {
		return 0
	}
	name := goal.Functor().Name()
	if name == "format" && len(goal.Args()) == 3 && goal.Arg(0).IsCompound() {
		return 0
	}
	if c.isDraw(goal) || slices.Contains(effectNames, name) ||
		slices.ContainsFunc(effectPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
		return goal.Functor()
	}
	return 0
}

// effectOf finds an effect of a goal that is to run as it is. A draw counts, since no search would see it.
func (c *compiler) effectOf(body Word, at *origin) (found *effect) {
	c.eachGoal(body, func(goal Word) {
		f := goal.Functor()
		switch {
		case found != nil || c.functional[f]:
		case c.ownEffect(goal) != 0 || c.probabilistic[f]:
			found = &effect{f, at}
		case c.program.Size(f) > 0:
			found = c.effectOfPredicate(f)
		default:
			for _, i := range metaArguments[f.Name()] {
				if i < f.Arity() && found == nil {
					found = c.effectOf(goal.Arg(i), at)
				}
			}
		}
	})
	return found
}

func (c *compiler) effectOfPredicate(f term.Functor) *effect {
	if found, seen := c.effects[f]; seen || !slices.Contains(c.program.Rules(), f) {
		return found
	}
	c.effects[f] = nil
	for _, clause := range c.program.Clauses(f) {
		if c.effects[f] == nil {
			c.effects[f] = c.effectOf(clause.Body, &origin{pos: clause.Pos, functor: f})
		}
	}
	return c.effects[f]
}
