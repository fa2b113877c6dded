package library

import (
	"cmp"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw"
)

// metaArgument is an argument that a predicate calls, after adding so many extra arguments to it.
type metaArgument struct {
	place, extra int
	// asked says that the goal is the subject of an inference, and not a step of the clause.
	asked bool
}

// call is a goal that a clause runs.
type call struct {
	goal Word
	// via is the outermost predicate that the goal is passed to, or 0 if the clause calls it directly.
	via   term.Functor
	asked bool
}

// callFinder finds the goals that a clause runs, also through meta-predicates.
type callFinder struct {
	m *machine
	// own has the meta-arguments of the program's predicates, as far as they are known.
	own map[term.Functor][]metaArgument
}

var plainCall = term.NewFunctor("call", 1)

func mayBeList(t Word) bool { return t.IsVar() || t.IsCons() || t == term.Nil }

// metaArguments returns the arguments of a goal that its predicate calls.
func (c callFinder) metaArguments(goal Word) []metaArgument {
	f := goal.Functor()
	if pred := c.m.Program.Lookup(f); pred == nil || pred.Kind == engine.User {
		return c.own[f]
	}
	arity := f.Arity()
	switch f.Name() {
	case "call", "maplist_func":
		return []metaArgument{{extra: arity - 1}}
	case "maplist":
		// PRISM's forms, of arity 3, 5 and 7, have a body in the middle where a closure's form has a list.
		if arity%2 == 1 && !mayBeList(goal.Arg(arity/2)) {
			return []metaArgument{{place: arity / 2}}
		}
		return []metaArgument{{extra: arity - 1}}
	case "foldl", "reducelist_func":
		return []metaArgument{{extra: arity - 1}}
	case "include", "exclude", "partition":
		return []metaArgument{{extra: 1}}
	case "phrase":
		return []metaArgument{{extra: 2}}
	case "predsort":
		return []metaArgument{{extra: 3}}
	case "once", "ignore", "time_out", "minof", "maxof", "$opaque":
		return []metaArgument{{}}
	case "time":
		if arity == 1 {
			return []metaArgument{{}}
		}
	case "findall", "bagof", "setof", "aggregate_all", "^":
		return []metaArgument{{place: 1}}
	case "forall", "call_cleanup":
		return []metaArgument{{}, {place: 1}}
	case "catch":
		return []metaArgument{{}, {place: 2}}
	case "on_exception":
		return []metaArgument{{place: 1}, {place: 2}}
	case "setup_call_cleanup":
		return []metaArgument{{}, {place: 1}, {place: 2}}
	case "reducelist":
		return []metaArgument{{place: 3}}
	case "foreach":
		return []metaArgument{{place: arity - 1}}
	case "sample", "prob", "log_prob", "probf", "viterbi", "viterbif", "viterbig", "viterbit",
		"hindsight", "chindsight":
		return []metaArgument{{asked: true}}
	}
	return nil
}

// eachCall visits the calls of a clause. It reports whether it has found that the clause calls one more of its
// own arguments, which makes earlier visits to its callers incomplete.
func (c callFinder) eachCall(head, body Word, visit func(call)) (learned bool) {
	type closure struct {
		call
		extra int
		// guessed says that = has given the goal, and may have been a mere test.
		guessed bool
	}
	// assigned has the goals and closures that = has given to variables. Each is followed once.
	assigned := map[Word]Word{}
	for pending := []closure{{call: call{goal: body}}}; len(pending) > 0; pending = pending[1:] {
		next := pending[0]
		switch goal := next.goal.Deref(); {
		case goal.IsVar():
			learned = c.noteArgument(head, goal, metaArgument{extra: next.extra, asked: next.asked}) || learned
			if value := assigned[goal]; value != 0 {
				delete(assigned, goal)
				given := call{value, cmp.Or(next.via, plainCall), next.asked}
				pending = append(pending, closure{given, next.extra, true})
			}
			continue
		case next.extra == 0:
		case goal.Is(term.Comma) || goal.Is(term.Or) || goal.Is(term.If):
			// This is the body of a grammar rule.
			for _, part := range goal.Args() {
				pending = append(pending, closure{call{part, next.via, next.asked}, next.extra, next.guessed})
			}
			continue
		case !goal.IsCallable() || mayBeList(goal) || goal.Is(term.Not) || is(goal, "{}", 1) || is(goal, "!", 0):
			continue
		default:
			next.goal = c.m.NewSkeleton(term.FunctorOf(goal.Functor().Atom(), len(goal.Args())+next.extra))
			copy(next.goal.Args(), goal.Args())
		}
		msw.EachGoal(next.goal.Deref(), func(goal, _ Word) {
			if pred := c.m.Program.Lookup(goal.Functor()); next.guessed && (pred == nil || !pred.Defined()) {
				return
			}
			visit(call{goal, next.via, next.asked})
			if is(goal, "=", 2) && goal.Arg(0).IsVar() && goal.Arg(1).IsCallable() {
				assigned[goal.Arg(0)] = goal.Arg(1)
			}
			for _, argument := range c.metaArguments(goal) {
				inner := call{goal.Arg(argument.place), next.via, next.asked || argument.asked}
				if inner.via == 0 {
					inner.via = goal.Functor()
				}
				pending = append(pending, closure{inner, argument.extra, next.guessed})
			}
		})
	}
	return learned
}

// noteArgument records that a predicate calls a variable, if that is one of its arguments and this is news.
func (c callFinder) noteArgument(head, variable Word, argument metaArgument) bool {
	argument.place = slices.IndexFunc(head.Args(), func(arg Word) bool { return arg.Deref() == variable })
	known := func(other metaArgument) bool { return other.place == argument.place }
	if argument.place < 0 || slices.ContainsFunc(c.own[head.Functor()], known) {
		return false
	}
	c.own[head.Functor()] = append(c.own[head.Functor()], argument)
	return true
}

// eachRule visits the clauses of the program's predicates that have rules, and frees each after its visit.
func (s *Session) eachRule(m *machine, visit func(pred *engine.Pred, clause *engine.Clause, head, body Word)) {
	for _, pred := range s.program.Preds() {
		if pred.Kind != engine.User || !pred.HasRules() {
			continue
		}
		for _, clause := range pred.Clauses() {
			mark := m.Mark()
			if head, body := clause.Term(&m.Heap); body != term.True {
				visit(pred, clause, head, body)
			}
			m.Reset(mark)
		}
	}
}

// isMadeUp reports whether the system has named a predicate, as it does those of loops.
func isMadeUp(f term.Functor) bool { return strings.HasPrefix(f.Name(), "$") }

// links has, for each predicate, those that it calls or those that call it.
type links map[term.Functor][]term.Functor

// reach returns the predicates that the links lead to from the starts, each with the one before it. A start has itself.
func (l links) reach(starts []term.Functor) map[term.Functor]term.Functor {
	reached := map[term.Functor]term.Functor{}
	var pending []term.Functor
	for _, f := range starts {
		if reached[f] == 0 {
			reached[f] = f
			pending = append(pending, f)
		}
	}
	for ; len(pending) > 0; pending = pending[1:] {
		for _, next := range l[pending[0]] {
			if reached[next] == 0 {
				reached[next] = pending[0]
				pending = append(pending, next)
			}
		}
	}
	return reached
}
