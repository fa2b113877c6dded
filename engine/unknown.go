package engine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/suggest"
)

// unknownCall is a machine's latest call of an undefined predicate. The error term has no room for a place, and a
// program may catch many such errors, so the words for the user are put together only if nothing catches it.
type unknownCall struct {
	pred *Pred
	// caller is the clause that made the call, and outer the nearest one that is waiting for it. Each is nil
	// unless it has a place in a file.
	caller, outer *Clause
}

// placed returns the clause of a call instruction, if that clause has a place in a file.
func (p *instruction) placed() *Clause {
	if p.detail == nil || p.detail.clause == nil || p.detail.clause.Pos.File == "" {
		return nil
	}
	return p.detail.clause
}

// waitingClause returns the nearest clause of a file to which the running call will return, or nil.
func (m *Machine) waitingClause() *Clause {
	const mostFrames = 100
	frame, cp := m.frame, m.cp
	for range mostFrames {
		if clause := instructionAt(cp).plus(-1).placed(); clause != nil || frame == m.rootFrame() {
			return clause
		}
		frame, cp = *(frame + frameParent).Cell(), *(frame + frameReturn).Cell()
	}
	return nil
}

// hint says where an unknown predicate was called, and which name is nearest.
func (u unknownCall) hint(m *Machine, indicator Word) string {
	if u.pred == nil || !term.Identical(indicator, m.Indicator(u.pred.Functor)) {
		return ""
	}
	f, callers := u.pred.Functor, []*Clause{u.caller}
	if u.caller == nil {
		// The library made the call, as findall/3 does, and the clause that passed it the goal may have returned.
		callers = m.clausesNaming(f, u.outer)
	}
	const mostListed = 3
	var places []source.Pos
	for _, caller := range callers {
		if len(places) < mostListed && !slices.Contains(places, caller.Pos) {
			places = append(places, caller.Pos)
		}
	}
	return m.Program.CalledAt(f, places...) + m.NearestPredicate(f)
}

// NoteMentions keeps the places of the names in a clause that has been read, for [Program.PlaceOfCall].
func (p *Program) NoteMentions(clause syntax.Clause) {
	if clause.Mentions == nil {
		delete(p.mentions, clause.Pos)
		return
	}
	if p.mentions == nil {
		p.mentions = map[source.Pos][]syntax.Mention{}
	}
	p.mentions[clause.Pos] = clause.Mentions
}

// PlaceOfCall returns where the clause at a place calls a predicate, if that is on a later line, and else the place
// itself. The call may be written with fewer arguments, as a closure or a nonterminal is.
func (p *Program) PlaceOfCall(clause source.Pos, f term.Functor) source.Pos {
	best := syntax.Mention{Arity: -1}
	for _, mention := range p.mentions[clause] {
		if mention.Name == f.Atom() && best.Arity < mention.Arity && int(mention.Arity) <= f.Arity() {
			best = mention
		}
	}
	if int(best.Line) <= clause.Line {
		return clause
	}
	return source.Pos{File: clause.File, Line: int(best.Line), Column: int(best.Column)}
}

// CalledAt returns ", called at PLACE" for a predicate that one of the clauses at some places has called, or "" if
// none is in a file.
func (p *Program) CalledAt(f term.Functor, clauses ...source.Pos) string {
	var places []string
	for _, clause := range clauses {
		switch call := p.PlaceOfCall(clause, f); {
		case call != clause:
			places = append(places, fmt.Sprintf("%s in the clause at %s", call, clause))
		case clause.File != "":
			places = append(places, clause.String())
		}
	}
	if places == nil {
		return ""
	}
	return ", called at " + strings.Join(places, " or at ")
}

// clausesNaming returns the clauses that may have passed a predicate on, as a goal or a closure. That is the likely
// clause if it does so, or if no other does.
func (m *Machine) clausesNaming(f term.Functor, likely *Clause) (found []*Clause) {
	names := func(clause *Clause) bool {
		if clause.rule == nil || clause.Pos.File == "" {
			return false
		}
		defer m.Reset(m.Mark())
		_, body := clause.Term(&m.Heap)
		return passesOn(body, f)
	}
	if likely != nil && names(likely) {
		return []*Clause{likely}
	}
	for _, pred := range m.Program.Preds() {
		if pred.Kind != User || !pred.HasRules() {
			continue
		}
		for _, clause := range pred.Clauses() {
			if names(clause) {
				found = append(found, clause)
			}
		}
	}
	if found == nil && likely != nil {
		return []*Clause{likely}
	}
	return found
}

// passesOn reports whether the arguments of a body's goals hold a goal or a closure of the predicate.
func passesOn(body Word, f term.Functor) bool {
	type part struct {
		t          Word
		isArgument bool
	}
	for pending := []part{{body, false}}; len(pending) > 0; {
		next := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		t := next.t.Deref()
		if next.isArgument && t.IsCallable() && t.Functor().Atom() == f.Atom() && len(t.Args()) <= f.Arity() {
			return true
		}
		for _, arg := range t.Args() {
			pending = append(pending, part{arg, next.isArgument || !isControl(t)})
		}
	}
	return false
}

// NearestPredicate returns "; the nearest is NAME/ARITY" for an undefined predicate. The same name at another arity
// is nearest of all, and among equals the program's predicates come before the library's.
func (m *Machine) NearestPredicate(f term.Functor) string {
	var own, provided, namesakes []string
	for _, pred := range m.Program.Preds() {
		if !pred.defined || strings.HasPrefix(pred.Functor.Name(), "$") {
			continue
		}
		name := m.Show(m.Indicator(pred.Functor))
		switch {
		case pred.Functor.Atom() == f.Atom():
			namesakes = append(namesakes, name)
		case pred.Kind == User:
			own = append(own, name)
		default:
			provided = append(provided, name)
		}
	}
	if len(namesakes) > 0 {
		return "; the nearest is " + strings.Join(namesakes, " or ")
	}
	return suggest.Nearest(m.Show(m.Indicator(f)), append(own, provided...))
}
