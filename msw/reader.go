package msw

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// This file finds the goal that reads an argument, for a message. It follows the variables that hold the argument's
// value through the text of the clauses: down into the predicates that are given it, and up into the callers that get
// it back. It knows no modes, so its result is a good guess and no proof.
//
//	distinct(N) :- length(L, N), game(L), all_different(L).
//	game(L) :- tosses(T), L = [start|T].
//
// Here argument 1 of tosses/1 is T. The unification only builds L of it, which is argument 1 of game/1, and in the
// caller of that a later goal has L.

// argument is one of a predicate, counted from 0.
type argument struct {
	functor term.Functor
	number  int
}

// use is what keeps a value from being summed over. The later ones are the surer.
type use uint8

const (
	unused use = iota
	// A goal that unifies or rebuilds a result is as a rule done without. It is to blame only if nothing else is, and
	// the indexed search has kept the result.
	unifies
	rebuilds
	receives
	repeatsInCall
	repeatsInGoal
	reads
)

// reader is a goal that uses a value.
type reader struct {
	use   use
	by    term.Functor
	place source.Pos
}

// outflow says that a clause puts a value into an argument of its head. builder is the last goal that did some of that,
// if any. It compares, and so reads, if that argument is known.
type outflow struct {
	argument
	builder reader
}

// summary is what some clauses do with a value.
type summary struct {
	reader   reader
	outflows []outflow
}

func (s *summary) note(r reader) {
	if r.use > s.reader.use {
		s.reader = r
	}
}

// callSite is the goal with some number in a clause.
type callSite struct {
	clause *flatClause
	goal   int
}

// readerFinder keeps terms on the heap, which must not be reset while it is in use.
type readerFinder struct {
	model *Model
	m     *engine.Machine
	goal  Word
	// sites has the calls of the probabilistic predicates that the goal can reach.
	sites map[term.Functor][]callSite
	// summaries has what predicates do with the values that they are given, and depth counts the unfinished ones.
	summaries map[argument]summary
	depth     int
}

func (model *Model) newReaderFinder(m *engine.Machine, goal Word) *readerFinder {
	f := &readerFinder{model: model, m: m, goal: goal}
	f.sites, f.summaries = map[term.Functor][]callSite{goal.Functor(): nil}, map[argument]summary{}
	for pending := []term.Functor{goal.Functor()}; len(pending) > 0; pending = pending[1:] {
		for _, clause := range model.program.Pred(pending[0]).Clauses() {
			flat := flatten(m, clause)
			for i, own := range flat.goals {
				callee := own.term.Functor()
				if !model.Probabilistic(callee) {
					continue
				}
				if _, isKnown := f.sites[callee]; !isKnown {
					pending = append(pending, callee)
				}
				f.sites[callee] = append(f.sites[callee], callSite{flat, i})
			}
		}
	}
	return f
}

// find returns the nearest of the surest readers of an argument, which calls fill or, if isGiven is set, are given.
// running has the tabled predicates that the search was in.
func (f *readerFinder) find(start argument, isGiven bool, running map[term.Functor]bool) reader {
	all := summary{outflows: []outflow{{argument: start}}}
	if isGiven {
		all = f.given(start)
		all.outflows = slices.Clone(all.outflows)
	}
	for i := 0; i < len(all.outflows) && all.reader.use != reads; i++ {
		flow := all.outflows[i]
		if flow.functor == f.goal.Functor() {
			all.note(f.inGoal(flow))
		}
		for _, site := range f.sites[flow.functor] {
			caller := site.clause.head.Functor()
			if running[start.functor] && !running[caller] && f.model.Tabled(caller) {
				continue
			}
			own := f.returned(site, flow)
			all.note(own.reader)
			all.outflows = addOutflows(all.outflows, own.outflows)
		}
	}
	return all.reader
}

func addOutflows(known, more []outflow) []outflow {
	for _, flow := range more {
		if !slices.Contains(known, flow) {
			known = append(known, flow)
		}
	}
	return known
}

// inGoal looks at a value that has arrived in the goal of the search.
func (f *readerFinder) inGoal(flow outflow) reader {
	arg := f.goal.Arg(flow.number)
	if flow.builder.use != unused && hasConstant(arg) {
		return flow.builder
	}
	if slices.ContainsFunc(term.Variables(arg), repeatedIn(f.goal)) {
		return reader{use: repeatsInGoal}
	}
	return reader{}
}

// repeatedIn returns a test for the variables that a term has more than once.
func repeatedIn(t Word) func(variable Word) bool {
	counts := map[Word]int{}
	term.EachVariable(t, func(v Word) bool {
		counts[v]++
		return true
	})
	return func(v Word) bool { return counts[v] > 1 }
}

// hasConstant reports whether a term has one besides the end of a list.
func hasConstant(t Word) bool {
	for pending := []Word{t}; len(pending) > 0; {
		t, pending = pending[len(pending)-1].Deref(), pending[:len(pending)-1]
		if t.IsAtomic() && t != term.Nil {
			return true
		}
		for _, arg := range slices.Backward(t.Args()) {
			pending = append(pending, arg)
		}
	}
	return false
}

// returned follows a value from the call that has filled it to the end of the clause.
func (f *readerFinder) returned(site callSite, flow outflow) summary {
	call := site.clause.goals[site.goal]
	arg := call.term.Arg(flow.number)
	t := f.newTrace(site.clause)
	t.firstFilled = site.goal + 1
	if flow.builder.use != unused && t.isKnown(arg, site.goal) {
		return summary{reader: flow.builder}
	}
	isRepeated := repeatedIn(call.term)
	for _, v := range term.Variables(arg) {
		if t.isKnown(v, site.goal) {
			continue
		}
		t.hold(v, call.branch)
		if isRepeated(v) {
			t.note(t.readerAt(site.goal, repeatsInCall))
		}
	}
	// Goals before the call may have made the value a part of another term, or given names to its parts.
	for i := site.goal - 1; i >= 0; i-- {
		if own := site.clause.goals[i]; !own.branch.excludes(call.branch) && f.isBuilder(own.term) {
			t.build(i)
		}
	}
	t.builder = flow.builder
	for i := site.goal + 1; i < len(site.clause.goals); i++ {
		t.pass(i)
	}
	t.leave(-1)
	return t.summary
}

// given returns what a predicate does with a value that it is given. A recursive call adds nothing.
func (f *readerFinder) given(arg argument) summary {
	const deepest = 200
	all, isKnown := f.summaries[arg]
	if isKnown || f.depth == deepest {
		return all
	}
	f.summaries[arg] = all
	f.depth++
	for _, clause := range f.model.program.Pred(arg.functor).Clauses() {
		t := f.newTrace(flatten(f.m, clause))
		t.enter(arg.number)
		all.note(t.reader)
		all.outflows = addOutflows(all.outflows, t.outflows)
		if all.reader.use == reads {
			break
		}
	}
	f.depth--
	f.summaries[arg] = all
	return all
}

var builders = []term.Functor{term.Equal, term.NewFunctor("append", 3), term.NewFunctor("reverse", 2)}

// isBuilder reports whether a goal is one of the library's that only make a term of others.
func (f *readerFinder) isBuilder(goal Word) bool {
	return slices.Contains(builders, goal.Functor()) && !f.isUsers(goal)
}

func (f *readerFinder) isUsers(goal Word) bool {
	pred := f.model.program.Lookup(goal.Functor())
	return pred != nil && pred.Kind == engine.User && pred.Defined()
}
