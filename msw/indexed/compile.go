package indexed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw/unread"
)

// Model is what the compiler needs to know of a program.
type Model struct {
	// Predicates are the probabilistic ones.
	Predicates []*engine.Pred
	// Tabled says which of them leave nodes, and Negated which were made from a negation.
	Tabled, Negated func(term.Functor) bool
	IsDraw          func(term.Functor) bool
}

// Code is the probabilistic predicates, compiled for indexed search.
type Code struct {
	twins map[term.Functor]*engine.Pred
	// private has the built-ins and the predicates that the compiler has made up.
	private map[term.Functor]*engine.Pred
	anyDraw *engine.Pred
	sites   []*site
	// keepsDomains says that no call is to be widened, keepsClauses that no clause is to be split, and needsTemplates
	// that every search is to make those.
	keepsDomains, keepsClauses, needsTemplates bool
}

// Retry reports whether a search that has ended with an error is worth another try, and prepares for that. No search
// may be running.
func (c *Code) Retry(err error) bool {
	switch {
	case errors.Is(err, errWideCycle):
		c.keepsDomains = true
	case errors.Is(err, errSplitOverlap):
		c.keepsClauses = true
	case errors.Is(err, errNoTemplates):
		c.needsTemplates = true
	default:
		return false
	}
	return true
}

// site is a goal at which an index may be listed.
type site struct {
	Listing
	// isTest says that the goal binds no variable that the clause has not had before, and has a use for after.
	isTest bool
	// looksAtTops says that it tests only the principal functors of its arguments.
	looksAtTops bool
	// onlyMoves is nil for most goals.
	onlyMoves mover
}

type compiler struct {
	*Code
	Model
	m *engine.Machine
	// transparent says of an ordinary predicate whether it does nothing but unify.
	transparent map[term.Functor]bool
	// rests has the goals that run the rests of clauses.
	rests map[term.Functor]bool
	// pred and place are those of the clause that is being compiled.
	pred  term.Functor
	place source.Pos
	// again, unless 0, is what that predicate calls in place of itself, since it is a loop.
	again term.Functor
}

var (
	settleGoal = term.Atom("$settle")
	cutGoal    = term.Atom("!")
	failGoal   = term.Atom("fail")
)

// Compile compiles a model.
func Compile(m *engine.Machine, model Model) *Code {
	code := &Code{twins: map[term.Functor]*engine.Pred{}, private: map[term.Functor]*engine.Pred{}}
	c := &compiler{Code: code, Model: model, m: m, transparent: map[term.Functor]bool{}, rests: map[term.Functor]bool{}}
	c.defineBuiltins()
	c.anyDraw = c.defineTabled(anyDraw, "$draw_any")
	c.defineTabled(watcher, "$watch")
	for _, pred := range model.Predicates {
		twin := engine.NewPrivate(pred.Functor, model.Tabled(pred.Functor), nil)
		if model.Negated(pred.Functor) {
			twin.OnLoop = func(*engine.Machine, Word) { refuse("a negated goal calls itself") }
		}
		c.twins[pred.Functor] = twin
	}
	defer m.Reset(m.Mark())
	loops, rewritten := c.findLoops(), c.rewriteAll()
	for _, pred := range model.Predicates {
		mark := m.Mark()
		c.predicate(pred, rewritten[pred.Functor], loops[pred.Functor])
		m.Reset(mark)
	}
	return code
}

// searcher returns the one that is running on a machine.
func searcher(m *engine.Machine) *Searcher { return m.Indexer().(*Searcher) }

func (c *compiler) defineBuiltins() {
	code := c.Code
	define := func(name string, arity int, run engine.Builtin) {
		f := term.NewFunctor(name, arity)
		code.private[f] = engine.NewPrivate(f, false, run)
	}
	define("$settle", 0, func(m *engine.Machine, _ []Word) bool { return searcher(m).settle() })
	define("$draw", 3, func(m *engine.Machine, a []Word) bool {
		return searcher(m).drawOrSum(code.sites[a[2].Int()], a[0], a[1])
	})
	define("$draw_any", 2, func(m *engine.Machine, a []Word) bool { return searcher(m).draw(nil, a[0], a[1]) })
	define("$later", 1, func(m *engine.Machine, a []Word) bool { return searcher(m).putOff(a[0]) })
	define("$splits", 0, func(m *engine.Machine, _ []Word) bool { return searcher(m).splits() })
	define("$watch", 0, func(m *engine.Machine, _ []Word) bool { return searcher(m).beginWatching() })
	define("$early", 6, func(m *engine.Machine, a []Word) bool { return searcher(m).unifyEarly(a) })
	define("$may_move", 5, func(m *engine.Machine, a []Word) bool { return searcher(m).answerMayMove(a) })
	define("$read", 4, func(m *engine.Machine, a []Word) bool {
		return searcher(m).read(code.sites[a[0].Int()], a[1], a[2], a[3])
	})
	define("$derive", 5, func(m *engine.Machine, a []Word) bool {
		return searcher(m).derive(a[0], a[1], a[2], a[3], a[4])
	})
	define("$begin_probe", 2, func(m *engine.Machine, a []Word) bool {
		return searcher(m).beginProbe(code.sites[a[0].Int()], a[1:])
	})
	define("$end_probe", 1, func(m *engine.Machine, a []Word) bool { return searcher(m).endProbe(a[0]) })
	define("$refuse", 1, func(_ *engine.Machine, a []Word) bool {
		at := code.sites[a[0].Int()]
		refuse(fmt.Sprintf("%s: %s commits to the first of some draws", at.Place, at.Goal))
		return false
	})
}

// defineTabled makes a tabled predicate that only calls a built-in.
func (c *compiler) defineTabled(f term.Functor, builtin string) *engine.Pred {
	defer c.m.Reset(c.m.Mark())
	c.private[f] = engine.NewPrivate(f, true, nil)
	args := term.Variables(c.m.NewSkeleton(f))
	c.add(c.private[f], args, c.m.NewTerm(builtin, args...))
	return c.private[f]
}

func (c *compiler) resolve(f term.Functor) *engine.Pred {
	if twin := c.twins[f]; twin != nil {
		return twin
	}
	if made := c.private[f]; made != nil {
		return made
	}
	return c.m.Program.Pred(f)
}

// newPredicate makes up one with so many arguments.
func (c *compiler) newPredicate(arity int) *engine.Pred {
	f := term.NewFunctor(fmt.Sprintf("$indexed %d", len(c.private)), arity)
	c.private[f] = engine.NewPrivate(f, false, nil)
	return c.private[f]
}

func (c *compiler) add(pred *engine.Pred, args []Word, body ...Word) {
	clause := c.m.NewStruct(term.Neck, c.m.NewStruct(pred.Functor, args...), c.m.NewConjunction(body...))
	c.m.AddPrivate(pred, clause, c.resolve)
}

func (c *compiler) ifThenElse(condition, then, otherwise Word) Word {
	return c.m.NewStruct(term.Or, c.m.NewStruct(term.If, condition, then), otherwise)
}

// newSite returns the number of the site of a goal of the present clause.
func (c *compiler) newSite(goal Word, text string, isTest bool) Word {
	place := c.place
	if goal.IsCallable() {
		place = c.m.Program.PlaceOfCall(place, goal.Functor())
	}
	listing := Listing{Predicate: c.pred, Goal: text, Place: place}
	c.sites = append(c.sites, &site{listing, isTest, c.looksAtTops(goal), c.moverOf(goal)})
	return term.Int(len(c.sites) - 1)
}

// predicate compiles one, with what the rewriting has made of it, if anything.
func (c *compiler) predicate(pred *engine.Pred, rewritten unread.Predicate, isLoop bool) {
	c.pred, c.again = pred.Functor, 0
	twin := c.twins[pred.Functor]
	target := c.addVersions(twin, pred, rewritten.Versions)
	if isLoop {
		target, c.again = c.newLoop(twin, target)
	}
	c.addClauses(target, pred, rewritten.Clauses)
}

// addClauses compiles those of a predicate, or else their replacements. If they have cuts, they go to another
// predicate, which is called once the indexes of the call agree on what comes before each cut.
func (c *compiler) addClauses(target, pred *engine.Pred, replacements []unread.Clause) {
	arity, originals := pred.Functor.Arity(), pred.Clauses()
	build := func(i int) (head, body Word) {
		c.place = originals[i].Pos
		if replacements == nil {
			return originals[i].Term(&c.m.Heap)
		}
		return engine.SplitClause(c.m.Copy(c.m.NewStruct(term.Neck, replacements[i].Head, replacements[i].Body)))
	}
	var guard *engine.Pred
	var cutSite Word
	for i := range originals {
		head, body := build(i)
		before, hasCut := c.beforeCuts(body)
		if !hasCut {
			continue
		}
		cutSite = c.newSite(cutGoal, "a cut", false)
		if c.draws(before) {
			c.add(target, c.m.NewSkeleton(pred.Functor).Args(), c.m.NewTerm("$refuse", cutSite))
			return
		}
		if guard == nil {
			guard = c.newPredicate(arity)
		}
		c.add(guard, head.Args(), c.newClause(head, body, true).whole(before), failGoal)
	}
	if guard != nil {
		args := term.Variables(c.m.NewSkeleton(pred.Functor))
		clauses := c.newPredicate(arity)
		c.add(target, args, c.probe(cutSite, guard, args), c.m.NewStruct(clauses.Functor, args...))
		target = clauses
	}
	for i := range originals {
		mark := c.m.Mark()
		head, body := build(i)
		c.add(target, head.Args(), c.body(head, body))
		c.m.Reset(mark)
	}
}

// probe returns a goal that splits the indexes in some arguments until they agree on a guard, which always fails.
func (c *compiler) probe(at Word, guard *engine.Pred, args []Word) Word {
	m, loop := c.m, c.newPredicate(len(args))
	own := term.Variables(m.NewSkeleton(loop.Functor))
	again, call := m.NewVar(), m.NewStruct(loop.Functor, own...)
	c.add(loop, own, m.NewTerm("$begin_probe", at, m.NewTerm("terms", own...)), m.NewStruct(guard.Functor, own...))
	c.add(loop, own, m.NewTerm("$end_probe", again), c.ifThenElse(m.NewTerm("var", again), term.True, call))
	return m.NewStruct(loop.Functor, args...)
}

// beforeCuts returns the part of a body that may run before one of its cuts, with those cuts, if it has any.
func (c *compiler) beforeCuts(body Word) (before Word, hasCut bool) {
	switch {
	case body == cutGoal:
		return body, true
	case body.Is(engine.Opaque):
		return c.beforeCuts(body.Arg(0))
	case body.Is(term.Comma):
		goals := conjuncts(body)
		for i, goal := range slices.Backward(goals) {
			before, hasCut = c.beforeCuts(goal)
			if hasCut {
				return c.m.NewConjunction(append(goals[:i], before)...), true
			}
		}
	case body.Is(term.If) || body.Is(term.Soft):
		before, hasCut = c.beforeCuts(body.Arg(1))
		if hasCut {
			return c.m.NewStruct(body.Functor(), body.Arg(0), before), true
		}
	case body.Is(term.Or):
		first := body.Arg(0)
		left, inLeft := c.beforeCuts(first)
		right, inRight := c.beforeCuts(body.Arg(1))
		if !inLeft && (first.Is(term.If) || first.Is(term.Soft)) {
			left = c.m.NewStruct(first.Functor(), first.Arg(0), failGoal)
		}
		if inLeft && first.Is(term.Comma) {
			// What remains may be a condition, which must not take the other branch for its own.
			left = c.m.NewStruct(term.Comma, term.True, left)
		}
		if inLeft || inRight {
			return c.m.NewStruct(term.Or, left, right), true
		}
	}
	return failGoal, false
}

func conjuncts(body Word) (goals []Word) {
	for ; body.Is(term.Comma); body = body.Arg(1) {
		goals = append(goals, body.Arg(0))
	}
	return append(goals, body)
}

func isControl(goal Word) bool {
	return goal.Is(term.Comma) || goal.Is(term.Or) || goal.Is(term.If) || goal.Is(term.Soft) ||
		goal.Is(term.Not) || goal.Is(engine.Opaque)
}

// draws reports whether a body has a probabilistic goal.
func (c *compiler) draws(body Word) bool {
	for pending := []Word{body}; len(pending) > 0; pending = pending[1:] {
		goal := pending[0].Deref()
		if isControl(goal) {
			pending = append(pending, goal.Args()...)
		} else if goal.IsCallable() && (c.isProbabilistic(goal.Functor()) || c.IsDraw(goal.Functor())) {
			return true
		}
	}
	return false
}

func (c *compiler) isProbabilistic(f term.Functor) bool { return c.twins[f] != nil || c.rests[f] }

// isFixed reports whether a predicate is the user's, and does just what its present clauses say.
func isFixed(pred *engine.Pred) bool {
	return pred != nil && pred.Kind == engine.User && !pred.Dynamic && pred.Wrapper() == nil
}

// isTransparent reports whether an ordinary predicate only takes terms apart and puts them together, as
// `shift(A-B, C, B-C).` does, so that it can be given indexes. A table of facts is better treated as a test.
func (c *compiler) isTransparent(f term.Functor) bool {
	const mostClauses = 8
	if known, seen := c.transparent[f]; seen || f == term.Equal {
		return known || f == term.Equal
	}
	c.transparent[f] = false
	pred := c.m.Program.Lookup(f)
	if !isFixed(pred) {
		return false
	}
	clauses := pred.Clauses()
	isOpen := false
	for i, clause := range clauses {
		head, body := clause.Term(&c.m.Heap)
		isLogic := func(goal Word) bool {
			return goal == term.True || goal.IsCallable() && c.isTransparent(goal.Functor())
		}
		if i == mostClauses || slices.ContainsFunc(conjuncts(body), func(goal Word) bool { return !isLogic(goal) }) {
			return false
		}
		isOpen = isOpen || !term.Ground(head)
	}
	c.transparent[f] = isOpen
	return isOpen
}
