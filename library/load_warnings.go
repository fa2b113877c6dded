package library

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// fault is something in a program's text that changes a number without an error.
type fault struct {
	kind    string
	at      source.Pos
	message string
}

// inspection is the state of the warnings that every load gives. Each clause is looked at as it is read, and the
// rules together once they have been added.
type inspection struct {
	reading fileInspection
	// calledByDirectives has the predicates that directives name as goals.
	calledByDirectives []term.Functor
	// reported has the lost draws that are known to the user. Loading another file does not repeat them.
	reported map[fault]bool
	// heldBack has the lost draws of drivers and samplers. While there are any, callees has the program's calls,
	// and searched the predicates of the goals that have been compared with them.
	heldBack []lostDraw
	callees  links
	searched map[term.Functor]bool
}

// fileInspection is about the file that is being read.
type fileInspection struct {
	file string
	// ordinary is the functor of the last fact that was no setting, which saves looking at each of a long table.
	ordinary         term.Functor
	allowsSingletons bool
	singletons       int
}

// warnAt reports a fault: to a check, or else as a warning, once in a query and only the first few of a kind in a file.
func (s *Session) warnAt(f fault) {
	if s.findings != nil {
		*s.findings = append(*s.findings, findingAt(f.at, f.message))
		return
	}
	kind := f.kind + " in " + f.at.File
	if s.warnings[kind] >= mostRepeats {
		return
	}
	line := f.message
	if f.at.File != "" {
		line = f.at.String() + ": " + line
	}
	if s.warnings[line] == 0 {
		s.warnings[line] = 1
		s.warnOfKind(kind, line)
	}
}

// inspectClause looks at a clause or directive as it is read, while its variables have names.
func (s *Session) inspectClause(m *machine, clause syntax.Clause) {
	i := &s.inspection
	if clause.Pos.File != i.reading.file {
		i.reading = fileInspection{file: clause.Pos.File}
		maps.DeleteFunc(i.reported, func(f fault, _ bool) bool { return f.at.File == clause.Pos.File })
	}
	switch t := clause.Term.Deref(); {
	case !t.IsCallable() || t.Functor() == i.reading.ordinary || t.Is(term.Neck):
	case isDirective(t):
		i.noteDirective(m, t.Arg(0))
	case s.isSetting(t):
		s.warnAt(fault{"setting", clause.Pos, indicator(t.Functor()) + " stands here as a fact, " +
			"which has no effect and hides the built-in; write :- before it"})
	default:
		i.reading.ordinary = t.Functor()
	}
	for _, v := range clause.Vars {
		if v.Count > 1 || v.Name[0] == '_' || i.reading.allowsSingletons || isPlaceholder(clause.Term.Deref(), v.Word) {
			continue
		}
		// A table may have one in each of a million rows.
		i.reading.singletons++
		if i.reading.singletons <= mostRepeats || s.findings != nil {
			s.warnAt(fault{"singleton", clause.Pos,
				"the variable " + v.Name + " occurs only once; if this singleton is meant, write _" + v.Name})
		}
	}
}

func (i *inspection) noteDirective(m *machine, goal Word) {
	if is(goal, "initialization", 1) {
		goal = goal.Arg(0)
	}
	callFinder{m: m}.eachCall(term.True, goal, func(c call) {
		if is(c.goal, "set_prolog_flag", 2) && is(c.goal.Arg(0), "singleton", 0) {
			i.reading.allowsSingletons = is(c.goal.Arg(1), "off", 0)
		}
		if !c.asked && !slices.Contains(i.calledByDirectives, c.goal.Functor()) {
			i.calledByDirectives = append(i.calledByDirectives, c.goal.Functor())
		}
	})
}

// settingNames start the names of the built-ins that set switches, flags or the seed.
var settingNames = strings.Fields("set_sw fix_sw unfix_sw restore_sw set_prism_flag reset_prism_flags " +
	"set_seed random_set_seed")

// isSetting reports whether a fact looks like a directive that has lost its :-.
func (s *Session) isSetting(fact Word) bool {
	name := fact.Functor().Name()
	switch {
	case fact.IsAtom() && s.program.Pred(fact.Functor()).Kind == engine.User,
		fact.IsCompound() && fact.Arg(0) == term.Nil:
		// This ends a loop of the program's own.
		return false
	case is(fact, "learn", 1):
		return fact.Arg(0).IsCons()
	case is(fact, "table", 1):
		return fact.Arg(0).Is(term.Slash) || fact.Arg(0).Is(term.Comma)
	}
	return startsWithAny(name, settingNames) && Help(name) != ""
}

func startsWithAny(name string, starts []string) bool {
	return slices.ContainsFunc(starts, func(start string) bool { return strings.HasPrefix(name, start) })
}

// isPlaceholder reports whether a variable stands where one occurrence is the idiom: for the members of a family of
// switches, as in values(out(State), [a,b]), or as the counter of a loop.
func isPlaceholder(clause, variable Word) bool {
	if is(clause, "values", 2) || is(clause, "values_x", 2) {
		return clause.Arg(0).IsCompound() && slices.Contains(term.Variables(clause.Arg(0)), variable)
	}
	if !clause.Is(term.Neck) && !isDirective(clause) && !is(clause, "=>", 2) {
		return false
	}
	for pending := []Word{clause}; len(pending) > 0; {
		t := pending[len(pending)-1].Deref()
		pending = append(pending[:len(pending)-1], t.Args()...)
		if is(t, "in", 2) && t.Arg(0) == variable && is(t.Arg(1), "..", 2) {
			return true
		}
	}
	return false
}

// inspectRules warns of the draws that a search of the model would lose.
func (s *Session) inspectRules(m *machine) {
	i := &s.inspection
	v := s.surveyRules(m)
	v.addHiddenDraws()
	i.reading, i.heldBack, i.callees = fileInspection{}, nil, nil
	if len(v.lost) == 0 {
		return
	}
	slices.SortStableFunc(v.lost, func(a, b lostDraw) int {
		return cmp.Or(cmp.Compare(a.at.File, b.at.File), cmp.Compare(a.at.Line, b.at.Line))
	})
	certain, heldBack := v.split(i.calledByDirectives)
	for _, lost := range certain {
		s.warnOfLost(lost)
	}
	if len(heldBack) > 0 {
		i.heldBack, i.callees, i.searched = heldBack, v.callees, map[term.Functor]bool{}
	}
}

func (s *Session) warnOfLost(lost lostDraw) {
	i := &s.inspection
	if i.reported == nil {
		i.reported = map[fault]bool{}
	}
	if !i.reported[lost.fault] {
		i.reported[lost.fault] = true
		s.warnAt(lost.fault)
	}
}

// inspectSearch gives the warnings that were held back for code which a search for a predicate can reach.
func (s *Session) inspectSearch(f term.Functor) {
	i := &s.inspection
	if len(i.heldBack) == 0 || i.searched[f] {
		return
	}
	i.searched[f] = true
	reached := i.callees.reach([]term.Functor{f})
	for _, lost := range i.heldBack {
		if reached[lost.in] != 0 {
			s.warnOfLost(lost)
		}
	}
}

// unknownCallee returns words on the first undefined predicate that a predicate can come to call, or "".
func (s *Session) unknownCallee(m *machine, f term.Functor) (words string) {
	finder := callFinder{m, map[term.Functor][]metaArgument{}}
	seen := map[term.Functor]bool{f: true}
	for pending := []term.Functor{f}; len(pending) > 0 && words == ""; pending = pending[1:] {
		caller := s.program.Pred(pending[0])
		if caller.Kind != engine.User || !caller.HasRules() {
			continue
		}
		for _, clause := range caller.Clauses() {
			mark := m.Mark()
			head, body := clause.Term(&m.Heap)
			finder.eachCall(head, body, func(c call) {
				callee := c.goal.Functor()
				if words == "" && !s.program.Pred(callee).Defined() {
					words = "unknown procedure " + indicator(callee) + s.program.CalledAt(callee, clause.Pos) +
						m.NearestPredicate(callee)
				}
				if !seen[callee] {
					seen[callee] = true
					pending = append(pending, callee)
				}
			})
			m.Reset(mark)
		}
	}
	return words
}
