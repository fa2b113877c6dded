package iso

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// Hooks let a dialect take part in loading. Each may be nil.
type Hooks struct {
	// Read sees each clause and directive of a program as it is read.
	Read func(m *engine.Machine, clause syntax.Clause)
	// Expand returns the clauses and directives that stand for one that was read. It may throw.
	Expand func(m *engine.Machine, clause Word, pos source.Pos) []Word
	// Extend runs before a text adds to a predicate that has clauses. It may throw.
	Extend func(m *engine.Machine, pred *engine.Pred)
	// Finish may add clauses after those that were read. It may throw.
	Finish func(m *engine.Machine, add func(clause Word, pos source.Pos)) error
	// Loaded runs when the clauses of a file, or of a text that adds to the program, are in place, before its
	// directives.
	Loaded func(m *engine.Machine, isAddition bool) error
}

var (
	grammarRule   = term.NewFunctor("-->", 2)
	termExpansion = term.NewFunctor("term_expansion", 2)
	// EarlyDirective wraps a goal that Hooks.Expand wants run before the file's own directives.
	EarlyDirective = term.NewFunctor("$early", 1)
)

// Consult loads a file. With any syntax error it changes no predicate. Otherwise it calls begin, if not nil,
// adds all clauses, and then runs the directives, so that these see the whole program.
func (s *System) Consult(m *engine.Machine, name string, begin func()) (err error) {
	path := s.findFile(name)
	if slices.Contains(s.loading, absolute(path)) {
		return fmt.Errorf("%s loads itself", path)
	}
	s.loading = append(s.loading, absolute(path))
	defer func() { s.loading = s.loading[:len(s.loading)-1] }()
	thrown := m.Try(func() {
		var entries []entry
		entries, err = s.readProgram(m, path, nil)
		if err != nil {
			return
		}
		if begin != nil {
			begin()
		}
		l := &loader{System: s, m: m, file: absolute(path), replaces: begin != nil}
		if path == s.text.name {
			l.addition = newAddition(entries)
		}
		err = l.load(entries)
	})
	return errors.Join(thrown, err)
}

// ConsultText adds the clauses of a text after those that their predicates have, and runs its directives. If a clause
// is refused, none is added.
func (s *System) ConsultText(m *engine.Machine, text string) error {
	s.text.name, s.text.contents = fmt.Sprintf("<text %d>", len(s.defines)+1), text
	defer func() { s.text.name, s.text.contents = "", "" }()
	return s.Consult(m, s.text.name, nil)
}

// consultClauses is compile_clauses(+Clauses), which loads a list as if it were a new file.
func (s *System) consultClauses(m *machine, a []Word) bool {
	name := fmt.Sprintf("<clauses %d>", len(s.defines)+1)
	var entries []entry
	for i, clause := range m.ListArg(a[0]) {
		entries = append(entries, entry{term.NewRecord(clause), source.Pos{File: name, Line: i + 1, Column: 1}})
	}
	l := &loader{System: s, m: m, file: name, replaces: true}
	if err := l.load(entries); err != nil {
		RaiseLoadError(m, term.Atom(name), err)
	}
	return true
}

// RaiseLoadError throws what Consult returned.
func RaiseLoadError(m *engine.Machine, file Word, err error) {
	if endsLoad(err) {
		engine.Raise(err)
	}
	FileError(m, file, err)
}

// Locate finds a file beside the one that is being loaded, if any, or else in the working directory.
func (s *System) Locate(name string) string {
	if n := len(s.loading); n > 0 {
		return s.relativeTo(s.loading[n-1], name)
	}
	return name
}

// consult loads a file or a list of them; with once, only those that are not loaded yet.
func (s *System) consult(m *machine, names Word, once bool) bool {
	files := []Word{names}
	if names.IsCons() {
		files = m.ListArg(names)
	}
	for _, file := range files {
		name := s.Locate(m.AtomArg(file))
		if _, loaded := s.defines[absolute(s.findFile(name))]; loaded && once {
			continue
		}
		if err := s.forgive(s.Consult(m, name, nil)); err != nil {
			RaiseLoadError(m, file, err)
		}
	}
	return true
}

// loader adds and runs what one file holds.
type loader struct {
	*System
	m    *machine
	file string
	// replaces says that the file is meant to take the place of another.
	replaces bool
	// addition is nil unless the clauses go after those that are there.
	addition *addition
	// owned has the predicates that the file has declared or defined, and defined those that have a clause from it.
	owned, defined map[*engine.Pred]bool
	// directives holds the early ones, the ordinary ones and those of initialization/1.
	directives [3][]entry
}

func (l *loader) load(entries []entry) error {
	for _, undo := range l.defines[l.file] {
		undo()
	}
	l.defines[l.file] = nil
	l.owned, l.defined = map[*engine.Pred]bool{}, map[*engine.Pred]bool{}
	if err := l.addAll(entries); err != nil {
		if l.addition != nil {
			l.takeBack()
		}
		return err
	}
	for _, e := range slices.Concat(l.directives[:]...) {
		mark := l.m.Mark()
		err := l.forgive(runDirective(l.m, e.term.Build(&l.m.Heap), e.pos))
		l.m.Reset(mark)
		if err != nil {
			return err
		}
	}
	return nil
}

// addAll adds the clauses, and keeps the directives for later.
func (l *loader) addAll(entries []entry) error {
	outer := l.adding
	l.adding = map[term.Functor]bool{}
	defer func() { l.adding, l.at = outer, source.Pos{} }()
	for _, e := range entries {
		l.noteHead(e)
	}
	var faults []error
	for i, e := range entries {
		mark := l.m.Mark()
		l.at = e.pos
		err := l.m.Try(func() { l.expand(e) })
		if endsLoad(err) {
			return err
		}
		if err != nil {
			faults = append(faults, located(e.pos, l.withAdvice(e, err)))
		}
		entries[i] = entry{}
		l.m.Reset(mark)
	}
	l.at = source.Pos{}
	if l.Hooks.Finish != nil {
		var fault error
		thrown := l.m.Try(func() { fault = l.Hooks.Finish(l.m, l.add) })
		if err := errors.Join(fault, thrown); err != nil {
			return errors.Join(append(faults, err)...)
		}
	}
	l.adding = outer
	return errors.Join(l.forgive(errors.Join(faults...)), l.loaded())
}

// withAdvice adds to the refusal of a fact for a built-in, which is most often a directive that has lost its :-.
func (l *loader) withAdvice(e entry, refusal error) error {
	fact := e.term.Build(&l.m.Heap)
	if !fact.IsCallable() || fact.Is(term.Neck) {
		return refusal
	}
	if pred := l.program.Lookup(fact.Functor()); pred == nil || pred.Kind != engine.System {
		return refusal
	}
	return fmt.Errorf("%w; if this is to be run, write :- before it", refusal)
}

func (l *loader) loaded() error {
	if l.Hooks.Loaded == nil {
		return nil
	}
	return l.Hooks.Loaded(l.m, l.addition != nil)
}

// Place returns that of the clause which is being expanded, if any.
func (s *System) Place() source.Pos { return s.at }

// noteHead lets WillDefine know of a clause that replaces one of the library's predicates.
func (l *loader) noteHead(e entry) {
	defer l.m.Reset(l.m.Mark())
	if head, _ := engine.SplitClause(e.term.Build(&l.m.Heap)); head.IsCallable() {
		if pred := l.program.Lookup(head.Functor()); pred != nil && pred.Kind == engine.Library {
			l.adding[head.Functor()] = true
		}
	}
}

// WillDefine reports whether the file that is being loaded has its own definition of a library predicate.
func (s *System) WillDefine(f term.Functor) bool { return s.adding[f] }

// expanded builds an entry as term_expansion/2 and the translation of grammar rules leave it.
func (s *System) expanded(m *machine, e entry) []Word {
	t := e.term.Build(&m.Heap)
	if !t.Is(grammarRule) && !s.program.Pred(termExpansion).Defined() {
		return []Word{t}
	}
	expanded := m.NewVar()
	m.Once(m.NewTerm("expand_term", t, expanded))
	t = expanded.Deref()
	if t.IsCons() || t == term.Nil {
		return m.ListArg(t)
	}
	return []Word{t}
}

// ReadProgram visits the clauses and directives of a file and of those that it includes, without loading them. It
// may throw.
func (s *System) ReadProgram(m *engine.Machine, name string, visit func(clause Word, pos source.Pos)) error {
	entries, err := s.readProgram(m, s.findFile(name), nil)
	for i := 0; i < len(entries) && err == nil; i++ {
		err = located(entries[i].pos, m.Try(func() {
			for _, clause := range s.expanded(m, entries[i]) {
				visit(clause, entries[i].pos)
			}
		}))
	}
	return err
}

func (l *loader) expand(e entry) {
	m := l.m
	for _, clause := range l.expanded(m, e) {
		if l.Hooks.Expand == nil {
			l.add(clause, e.pos)
			continue
		}
		for _, expanded := range l.Hooks.Expand(m, clause, e.pos) {
			l.add(expanded, e.pos)
		}
	}
}

func (l *loader) add(t Word, pos source.Pos) {
	m, goal := l.m, directiveOf(t)
	if goal == 0 && l.addition != nil {
		l.extend(t, pos)
		return
	}
	if goal == 0 {
		l.define(t, pos)
		return
	}
	stage := 1
	switch f := m.CallableArg(goal); {
	case f == EarlyDirective:
		stage, goal = 0, goal.Arg(0)
	case f.Name() == "eager_consume":
		// This chooses among B-Prolog's strategies of tabling, which have the same answers.
		return
	case f.Arity() != 1:
	case f.Name() == "initialization":
		stage, goal = 2, goal.Arg(0)
	case f.Name() == "dynamic":
		declare(m, f.Name(), goal.Arg(0), l.ownDynamic)
		return
	case f.Name() == "discontiguous" || f.Name() == "multifile":
		declare(m, f.Name(), goal.Arg(0), l.own)
		return
	case f.Name() == "table":
		stage = 0
	case f.Name() == "mode" || f.Name() == "public" || f.Name() == "determinate":
		return
	}
	l.directives[stage] = append(l.directives[stage], entry{term.NewRecord(goal), pos})
}

// define adds a clause of a file. The first of a predicate takes the place of those that it had.
func (l *loader) define(t Word, pos source.Pos) {
	m := l.m
	head, _ := engine.SplitClause(t)
	pred := m.Declare(m.CallableArg(head))
	if pred.Multifile {
		clause := m.AddClause(t, pos)
		l.onReload(func() { l.program.Erase(pred, clause) })
		return
	}
	if !l.defined[pred] {
		l.makeRoom(pred, pos)
		pred = m.Declare(pred.Functor)
		l.own(pred)
		l.defined[pred] = true
	}
	m.AddClause(t, pos)
}

// makeRoom removes what a predicate had before this file. Only consult/1 adds to a dynamic one: a program that
// generates a model often asserts its clauses before it writes them out.
func (l *loader) makeRoom(pred *engine.Pred, pos source.Pos) {
	switch {
	case pred.Kind != engine.User, pred.Dynamic && !l.replaces:
	case pred.Dynamic && l.owned[pred]:
		l.eraseClauses(pred)
	case pred.Dynamic:
		l.program.Wipe(pred)
	case len(pred.Clauses()) > 0:
		if !l.replaces {
			name := l.m.Show(l.m.Indicator(pred.Functor))
			l.program.Warn(fmt.Sprintf("redefinition: %s replaces %s from another file", pos, name))
		}
		l.program.Wipe(pred)
	}
}

func (l *loader) eraseClauses(pred *engine.Pred) {
	for _, clause := range pred.Clauses() {
		l.program.Erase(pred, clause)
	}
}

// ownDynamic takes a predicate that the file declares dynamic. A model does not inherit the clauses of another's.
func (l *loader) ownDynamic(pred *engine.Pred) {
	if l.replaces && !l.owned[pred] && !pred.Multifile && l.owners[pred] != "" {
		l.eraseClauses(pred)
	}
	l.own(pred)
}

func (l *loader) onReload(undo func()) { l.defines[l.file] = append(l.defines[l.file], undo) }

func (l *loader) own(pred *engine.Pred) {
	if !l.owned[pred] && pred.Kind == engine.User && !pred.Multifile && l.addition == nil {
		l.owners[pred] = l.file
		l.onReload(func() {
			if l.owners[pred] == l.file {
				l.program.Wipe(pred)
			}
		})
	}
	l.owned[pred] = true
}

func declare(m *machine, property string, indicators Word, then func(*engine.Pred)) bool {
	for _, f := range Indicators(m, indicators) {
		pred := m.Declare(f)
		pred.Dynamic, pred.Multifile = pred.Dynamic || property == "dynamic", pred.Multifile || property == "multifile"
		then(pred)
	}
	return true
}

// Indicators returns the functors of Name/Arity, or of a list or conjunction of those.
func Indicators(m *engine.Machine, t Word) (functors []term.Functor) {
	for term.CheckFinite(t); t != term.Nil; {
		next := t
		if t.IsCons() || t.Is(term.Comma) {
			next, t = t.Arg(0), t.Arg(1)
		} else {
			t = term.Nil
		}
		functors = append(functors, m.IndicatorArg(next))
	}
	return functors
}
