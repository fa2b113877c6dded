package library

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/internal/source"
)

func (s *Session) defineNegation() {
	// foc(+File, +Output) writes File's program, as prismn/1 reads it, with its negations compiled away.
	s.program.Define("foc", 2, func(m *machine, a []Word) bool {
		output := m.AtomArg(a[1])
		text, err := s.compileFile(m, m.AtomArg(a[0]), foc.Implications)
		if err != nil {
			iso.RaiseLoadError(m, a[0], err)
		}
		if err := s.System.Files.WriteBytes(output, text); err != nil {
			iso.FileError(m, a[1], err)
		}
		return true
	})
}

// CompileFile returns the text of a program with every negation compiled away. It takes the prefix that Load does.
func (s *Session) CompileFile(path string) (text []byte, err error) {
	path, reading := readingOf(path, foc.Every)
	thrown := s.Machine.Try(func() { text, err = s.compileFile(s.Machine, path, reading) })
	return text, errors.Join(thrown, err)
}

// fileProgram shows the compiler a file that has been read and not loaded.
type fileProgram struct {
	m       *machine
	reading foc.Reading
	// terms holds the clauses and directives in order.
	terms             []Word
	clauses           map[term.Functor][]foc.Clause
	rules             []term.Functor
	hasRules, dynamic map[term.Functor]bool
	// listsTables says that a predicate is tabled only if p_table names it.
	listsTables bool
}

func (p *fileProgram) Rules() []term.Functor       { return p.rules }
func (p *fileProgram) Size(f term.Functor) int     { return len(p.clauses[f]) }
func (p *fileProgram) Dynamic(f term.Functor) bool { return p.dynamic[f] }

func (p *fileProgram) Reading(f term.Functor) foc.Reading {
	if f.Name() == "values" {
		return foc.Needed
	}
	return p.reading
}

func (p *fileProgram) Taken(f term.Functor) bool {
	pred := p.m.Program.Lookup(f)
	return p.clauses[f] != nil || p.dynamic[f] || pred != nil && pred.Kind != engine.User
}

func (p *fileProgram) Clauses(f term.Functor) []foc.Clause {
	clauses := slices.Clone(p.clauses[f])
	for i, clause := range clauses {
		fresh := p.m.Copy(p.m.NewStruct(term.Neck, clause.Head, clause.Body))
		clauses[i].Head, clauses[i].Body = engine.SplitClause(fresh)
	}
	return clauses
}

func isDirective(t Word) bool { return is(t, ":-", 1) || is(t, "?-", 1) }

func (p *fileProgram) add(t Word, pos source.Pos) {
	p.terms = append(p.terms, t)
	if isDirective(t) {
		p.listsTables = p.listsTables || is(t.Arg(0), "p_table", 1)
		if is(t.Arg(0), "dynamic", 1) {
			for _, f := range iso.Indicators(p.m, t.Arg(0).Arg(0)) {
				p.dynamic[f] = true
			}
		}
		return
	}
	head, body := engine.SplitClause(t)
	f := p.m.CallableArg(head)
	p.clauses[f] = append(p.clauses[f], foc.Clause{Head: head, Body: body, Pos: pos})
	p.listsTables = p.listsTables || is(t, "p_table", 1)
	if body != term.True && !p.hasRules[f] {
		p.hasRules[f] = true
		p.rules = append(p.rules, f)
	}
}

func (s *Session) compileFile(m *machine, path string, reading foc.Reading) ([]byte, error) {
	p := &fileProgram{m: m, reading: reading, clauses: map[term.Functor][]foc.Clause{},
		dynamic:  map[term.Functor]bool{},
		hasRules: map[term.Functor]bool{}}
	if err := s.System.ReadProgram(m, path, p.add); err != nil {
		return nil, err
	}
	result, err := s.compile(m, p)
	if err != nil {
		return nil, err
	}
	for _, changed := range result.Changed {
		p.clauses[changed.Functor] = changed.Clauses
	}
	var text []byte
	var last Word
	write := func(group, t Word) {
		heedInterrupt(m)
		if group != last && last != 0 {
			text = append(text, '\n')
		}
		text, last = syntax.AppendClause(text, t, s.program.Ops), group
	}
	// The operators come first, since all of the text is written with them.
	isOp := func(t Word) bool { return isDirective(t) && is(t.Arg(0), "op", 3) }
	for _, t := range p.terms {
		if isOp(t) {
			write(term.Nil, t)
		}
	}
	for _, t := range slices.DeleteFunc(p.terms, isOp) {
		if isDirective(t) {
			write(term.Nil, t)
			continue
		}
		head, _ := engine.SplitClause(t)
		clause := p.clauses[head.Functor()][0]
		p.clauses[head.Functor()] = p.clauses[head.Functor()][1:]
		write(head.Functor().Atom(), m.NewStruct(term.Neck, clause.Head, clause.Body))
	}
	for _, added := range result.Added {
		if p.listsTables != added.Untabled {
			declaration := "p_not_table"
			if p.listsTables {
				declaration = "p_table"
			}
			write(Word(added.Functor), m.NewTerm(":-", m.NewTerm(declaration, m.Indicator(added.Functor))))
		}
		for _, clause := range added.Clauses {
			write(Word(added.Functor), m.NewStruct(term.Neck, clause.Head, clause.Body))
		}
	}
	return text, nil
}
