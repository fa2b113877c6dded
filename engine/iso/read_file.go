package iso

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

var (
	directiveFunctor  = term.NewFunctor(":-", 1)
	queryFunctor      = term.NewFunctor("?-", 1)
	includeFunctor    = term.NewFunctor("include", 1)
	opFunctor         = term.NewFunctor("op", 3)
	conversionFunctor = term.NewFunctor("char_conversion", 2)
	setFlagFunctor    = term.NewFunctor("set_prolog_flag", 2)
)

// directiveOf returns the goal of a directive, or 0 for a clause.
func directiveOf(t Word) Word {
	if t.Is(directiveFunctor) || t.Is(queryFunctor) {
		return t.Arg(0)
	}
	return 0
}

// ReadFile visits the terms of a file up to its end or end_of_file, and returns all its syntax errors.
func (s *System) ReadFile(m *machine, file *source.File, visit func(syntax.Clause)) error {
	text, err := file.Text(source.Program, "")
	if err != nil {
		return err
	}
	var faults []*source.Diagnostic
	err = text.Read(func(in *source.Reader) (err error) {
		reader := syntax.NewReader(bufio.NewReader(in), file.Name, s.program.Ops, &s.program.Syntax)
		faults, err = s.readClauses(m, reader, visit)
		return err
	})
	if faults != nil {
		// Without the text, the faults still have their places.
		whole, _ := text.Whole()
		source.Quote(whole, faults...)
	}
	errs := []error{err}
	for _, fault := range faults {
		errs = append(errs, fault)
	}
	return errors.Join(errs...)
}

func (s *System) readClauses(m *machine, reader *syntax.Reader, visit func(syntax.Clause)) (
	faults []*source.Diagnostic, err error) {
	for !s.program.Interrupted() {
		clause, err := reader.Read(&m.Heap)
		var fault *source.Diagnostic
		switch {
		case errors.As(err, &fault):
			faults = append(faults, fault)
		case errors.Is(err, io.EOF) || clause.Term == endOfFile:
			return faults, nil
		case err != nil:
			return faults, err
		default:
			visit(clause)
		}
	}
	engine.Raise(engine.ErrInterrupted)
	return nil, nil
}

// ReadTerms visits every term of a data file, on the heap. It returns all syntax errors, and may throw.
func (s *System) ReadTerms(m *engine.Machine, path string, visit func(syntax.Clause)) error {
	if path != "" && path == s.text.name {
		return s.ReadFile(m, s.Files.Hold(path, []byte(s.text.contents)), visit)
	}
	file, err := s.Files.Open(path)
	if err != nil {
		return err
	}
	return s.ReadFile(m, file, visit)
}

// findFile tries a name with the extensions of programs, then as it is.
func (s *System) findFile(name string) string {
	if rest, inHome := strings.CutPrefix(name, "~/"); inHome && s.Files.Only == nil {
		if home, err := os.UserHomeDir(); err == nil {
			name = filepath.Join(home, rest)
		}
	}
	for _, path := range []string{name, name + ".psm", name + ".pl"} {
		if info, err := s.Files.Stat(path); err == nil && !info.IsDir() {
			return path
		}
	}
	return name
}

// relativeTo finds a file beside the one that names it, or else in the working directory.
func (s *System) relativeTo(naming, name string) string {
	beside := s.findFile(filepath.Join(filepath.Dir(naming), name))
	if _, err := s.Files.Stat(beside); err == nil && !filepath.IsAbs(name) {
		return beside
	}
	return s.findFile(name)
}

// entry is a clause or directive that has been read and not yet added or run.
type entry struct {
	term term.Record
	pos  source.Pos
}

// readProgram reads a file and those that it includes. It obeys only the directives that affect reading.
func (s *System) readProgram(m *machine, path string, including []string) (entries []entry, err error) {
	var faults []error
	mark := m.Mark()
	err = s.ReadTerms(m, path, func(c syntax.Clause) {
		defer m.Reset(mark)
		s.program.NoteMentions(c)
		if s.Hooks.Read != nil {
			s.Hooks.Read(m, c)
		}
		switch goal := directiveOf(c.Term); {
		case goal != 0 && goal.Is(includeFunctor) && goal.Arg(0).IsAtom():
			included, chain := s.relativeTo(path, goal.Arg(0).Name()), append(slices.Clip(including), absolute(path))
			if slices.Contains(chain, absolute(included)) {
				faults = append(faults, located(c.Pos, fmt.Errorf("%s includes itself", included)))
				return
			}
			more, err := s.readProgram(m, included, chain)
			entries, faults = append(entries, more...), append(faults, located(c.Pos, err))
		case goal != 0 && affectsReading(goal):
			faults = append(faults, runDirective(m, goal, c.Pos))
			entries = append(entries, entry{term.NewRecord(c.Term), c.Pos})
		default:
			if goal != 0 && loadsFiles(goal) {
				s.borrowOperators(m, path, goal)
			}
			// A conjunction of op/3 calls counts too. All these run again with the other directives, which does no
			// harm.
			for ; goal != 0 && goal.Is(term.Comma) && goal.Arg(0).Is(opFunctor); goal = goal.Arg(1) {
				faults = append(faults, runDirective(m, goal.Arg(0), c.Pos))
			}
			if goal != 0 && goal.Is(opFunctor) {
				faults = append(faults, runDirective(m, goal, c.Pos))
			}
			entries = append(vmem.Grow(entries, 1), entry{term.NewRecord(c.Term).Compact(), c.Pos})
		}
	})
	var fault *source.Diagnostic
	if err != nil && !errors.As(err, &fault) && including == nil {
		return nil, err
	}
	return entries, s.forgive(errors.Join(append(faults, err)...))
}

// forgive reports a fault of loading and returns nil, if loading is lenient.
func (s *System) forgive(err error) error {
	if err == nil || !s.Lenient || endsLoad(err) {
		return err
	}
	// There is nowhere to report a failure of the error stream.
	_, _ = fmt.Fprintln(s.Stderr(), "warning: going on after", err)
	return nil
}

func affectsReading(goal Word) bool {
	if goal.Is(setFlagFunctor) && goal.Arg(0).IsAtom() {
		return slices.Contains([]string{"double_quotes", "iso", "char_conversion"}, goal.Arg(0).Name())
	}
	return goal.Is(opFunctor) || goal.Is(conversionFunctor)
}

func loadsFiles(goal Word) bool {
	loaders := []string{"consult", "ensure_loaded", "cl", "use_module"}
	return goal.IsCons() || slices.ContainsFunc(loaders, func(name string) bool { return goal.Named(name, 1) })
}

// borrowOperators declares now the operators of the files that a directive will load, since the rest of this
// file is read before that. Their faults are reported when they are loaded.
func (s *System) borrowOperators(m *machine, path string, goal Word) {
	names, _ := goal.Elements()
	for _, name := range append(names, goal.Arg(0)) {
		if !name.IsAtom() {
			continue
		}
		text, _ := s.Files.ReadProgram(s.relativeTo(path, name.Name()))
		if !strings.Contains(text, "op(") {
			continue
		}
		mark := m.Mark()
		_ = s.ReadFile(m, s.Files.Hold("", []byte(text)), func(c syntax.Clause) {
			if goal := directiveOf(c.Term); goal != 0 && goal.Is(opFunctor) {
				_ = runDirective(m, goal, c.Pos)
			}
			m.Reset(mark)
		})
	}
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// located gives an error a place, unless it has one or must end the load.
func located(pos source.Pos, err error) error {
	var fault *source.Diagnostic
	if err == nil || errors.As(err, &fault) || endsLoad(err) {
		return err
	}
	return &source.Diagnostic{Pos: pos, Message: err.Error()}
}

func endsLoad(err error) bool {
	var halt *engine.Halt
	return errors.As(err, &halt) || errors.Is(err, engine.ErrInterrupted) || errors.Is(err, engine.ErrOutOfSteps) ||
		errors.Is(err, engine.ErrAborted)
}

func runDirective(m *machine, goal Word, pos source.Pos) error {
	query := m.Query(goal)
	defer query.Close()
	found, err := query.Next()
	if !found && err == nil {
		err = fmt.Errorf("the directive %s failed", m.Show(goal))
	}
	return located(pos, err)
}
