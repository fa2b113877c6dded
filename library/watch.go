package library

import (
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// shortWatches gives the events of each short form of write_call.
var shortWatches = map[string][]string{"??": {}, "??*": {"all"}, "??>": {"call"}, "??<": {"exit", "fail"}, "??+": {"exit"}, "??-": {"fail"}}

var allEvents = []string{"call", "exit", "redo", "fail"}

func (s *Session) defineWatching() {
	atRunTime := func(name string, arity int) {
		s.program.Define(name, arity, func(m *machine, a []Word) bool {
			m.CallableArg(a[arity-1])
			return m.Jump(s.expandWatch(m, m.NewTerm(name, a...)))
		})
	}
	atRunTime("write_call", 1)
	atRunTime("write_call", 2)
	for name := range shortWatches {
		atRunTime(name, 1)
	}
	s.program.Define("$watch", 3, s.watch)
	s.Dialect.ExpandGoal, s.Dialect.Annotate = s.expandWatch, s.drawnWith
}

// expandWatch puts the goal of write_call in the clause itself, where a search sees it.
func (s *Session) expandWatch(m *machine, goal Word) Word {
	events, short := shortWatches[goal.Functor().Name()]
	options := listOf(m, events, term.Atom)
	switch {
	case is(goal, "write_call", 2):
		options = goal.Arg(0)
	case !is(goal, "write_call", 1) && (!short || len(goal.Args()) != 1):
		return goal
	}
	watched := goal.Arg(len(goal.Args()) - 1)
	if s.unwatched {
		return watched
	}
	ports := func(forwards, backwards string) Word {
		port := func(event string) Word { return m.NewTerm("$watch", term.Atom(event), options, watched) }
		return m.NewStruct(term.Or, port(forwards), m.NewStruct(term.Comma, port(backwards), term.Atom("fail")))
	}
	return m.NewStruct(term.Comma, ports("call", "fail"), m.NewStruct(term.Comma, watched, ports("exit", "redo")))
}

// namesOf returns the atoms of A+B+..., with all standing for every choice, and nil if one is not among them.
func namesOf(t Word, choices []string) []string {
	var names []string
	for pending := []Word{t}; len(pending) > 0 && len(names) < term.Large; pending = pending[1:] {
		switch t = pending[0].Deref(); {
		case is(t, "+", 2) && len(pending) < term.Large:
			pending = append(pending, t.Args()...)
		case is(t, "all", 0):
			names = append(names, choices...)
		case t.IsAtom() && slices.Contains(choices, t.Name()):
			names = append(names, t.Name())
		default:
			return nil
		}
	}
	return names
}

// watch is '$watch'(+Event, +Options, +Goal).
func (s *Session) watch(m *machine, a []Word) bool {
	event, indent, marker, events := m.AtomArg(a[0]), 0, "", []string(nil)
	for _, option := range m.ListArg(a[1]) {
		switch named := namesOf(option, allEvents); {
		case option.IsVar():
			m.InstantiationError()
		case is(option, "indent", 1):
			indent = min(max(0, m.IntArg(option.Arg(0))), term.Large)
		case is(option, "marker", 1):
			marker = ":" + iso.Text(m, option.Arg(0), false)
		case named == nil && !is(option, "none", 0):
			m.DomainError("write_call_option", option)
		default:
			events = append(append(events, ""), named...)
		}
	}
	if events == nil {
		events = namesOf(s.flag(m, "write_call_events"), allEvents)
	}
	if slices.Contains(events, event) && !s.flagIs(m, "write_call_events", "off") {
		s.System.Print(m, 0, fmt.Sprintf("%*s[%s%s] %s\n", indent, "", strings.ToUpper(event[:1])+event[1:], marker, iso.Text(m, a[2], true)))
	}
	return true
}

// drawnWith gives the tracer the probability of a draw.
func (s *Session) drawnWith(m *machine, goal Word) string {
	if goal.Is(mswTerm) {
		sw := s.Model.Switch(m, goal.Arg(0))
		if i := slices.IndexFunc(sw.Outcomes, func(t Word) bool { return term.Identical(t, goal.Arg(1)) }); i >= 0 {
			return ":" + syntax.FormatFloat(sw.Probs()[i])
		}
	}
	return ""
}
