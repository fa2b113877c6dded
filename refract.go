// Package refract is Refract's Go API. What it offers keeps working in later releases.
//
// A [Model] is a PRISM program that is loaded once. Any number of goroutines may use it; their calls take turns, and
// learning uses all cores. Goals are text, in which each ? stands for the next argument.
//
// [BLOG] runs a BLOG model, with distributions and functions written in Go where the model names one that is not
// built in.
package refract

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/library"
)

// Options connect a model to its host. The zero value gives it no input, drops its output, and lets it use the system.
type Options struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// Files, unless nil, has all files that the model can read. It can then write none, and has no shell or
	// environment.
	Files fs.FS
	// Seed, unless 0, makes samples and learning repeatable.
	Seed uint64
	// MemoryLimit bounds the terms, stacks and tables of the model. It is in bytes, and 12 GiB by default.
	MemoryLimit int64
}

// Model is a program with its switches.
type Model struct {
	session *library.Session
	// turn has a value while a call runs.
	turn chan struct{}
	// idle has the machines that no open query has.
	idle, machines []*engine.Machine
}

// ErrClosed is the error of using a model or solutions after Close.
var ErrClosed = errors.New("refract: use after Close")

// ErrFailed is the error of a goal that has no solution, or no explanation that is possible.
var ErrFailed = errors.New("refract: the goal failed")

// New returns a model with no program. It holds memory outside Go's heap until it is closed.
func New(o Options) (*Model, error) {
	s, err := library.New(library.Options{Stdin: cmp.Or[io.Reader](o.Stdin, strings.NewReader("")),
		Stdout: cmp.Or(o.Stdout, io.Discard),
		Stderr: cmp.Or(o.Stderr, io.Discard), Files: o.Files, MemoryLimit: o.MemoryLimit})
	if err != nil {
		return nil, err
	}
	if o.Seed != 0 {
		s.Model.Seed(o.Seed)
	}
	return &Model{session: s, turn: make(chan struct{}, 1)}, nil
}

// do runs work when it is its turn, and interrupts it when the context ends.
func (m *Model) do(ctx context.Context, work func(s *library.Session) error) (err error) {
	select {
	case m.turn <- struct{}{}:
		defer func() { <-m.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	s := m.session
	if s == nil {
		return ErrClosed
	} else if ctx.Err() != nil {
		return ctx.Err()
	}
	s.Machine.Program.ClearInterrupt()
	interrupted := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		s.Machine.Program.Interrupt()
		close(interrupted)
	})
	mark := s.Machine.Mark()
	thrown := s.Machine.Try(func() { err = work(s) })
	s.Machine.Reset(mark)
	s.Model.Rest()
	if !stop() {
		<-interrupted
	}
	err = errors.Join(thrown, err, s.System.Flush())
	if errors.Is(err, engine.ErrInterrupted) && ctx.Err() != nil {
		s.BeginQuery()
		return ctx.Err()
	}
	return err
}

// Close frees the model, and ends its open queries.
func (m *Model) Close() error {
	m.turn <- struct{}{}
	defer func() { <-m.turn }()
	if m.session == nil {
		return nil
	}
	for _, machine := range m.machines {
		machine.Close()
	}
	err := m.session.Close()
	m.session = nil
	return err
}

// Load replaces the model with that of a file. From the second Load on, flags go back to their defaults. Predicates
// from [Model.Define] stay.
func (m *Model) Load(ctx context.Context, path string) error {
	return m.do(ctx, func(s *library.Session) error { return s.Load(path) })
}

// Exec adds the clauses of a text after those that their predicates have, and runs its directives. If a clause is
// refused, none is added.
func (m *Model) Exec(ctx context.Context, program string) error {
	return m.do(ctx, func(s *library.Session) error { return s.System.ConsultText(s.Machine, program) })
}

// parse reads a goal onto a machine's heap, with the arguments in place of its question marks.
func parse(machine *engine.Machine, text string, args []Term) (syntax.Clause, error) {
	goal, err := iso.Parse(machine, "the goal", text)
	if err != nil {
		return goal, err
	}
	used := 0
	for pending := []*term.Word{&goal.Term}; len(pending) > 0; {
		cell := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if *cell == term.Atom("?") {
			used++
			if used <= len(args) {
				*cell = args[used-1].build(machine)
			}
			continue
		}
		for i := len(cell.Args()) - 1; i >= 0; i-- {
			pending = append(pending, &cell.Args()[i])
		}
	}
	if used != len(args) {
		err = fmt.Errorf("refract: the goal has %d placeholders, and there are %d arguments", used, len(args))
	}
	return goal, err
}

func (m *Model) withGoal(ctx context.Context, goal string, args []Term,
	work func(s *library.Session, goal term.Word) bool) error {
	return m.do(ctx, func(s *library.Session) error {
		parsed, err := parse(s.Machine, goal, args)
		if err == nil && !work(s, parsed.Term) {
			return ErrFailed
		}
		return err
	})
}

// Probability has a Value, and its Log, which is right even if the value is too small for a float.
type Probability = library.Probability

// Prob returns the probability of a goal. It is 0 if the goal has no explanation, or if each has an outcome of
// probability 0; a warning on Stderr then says which.
func (m *Model) Prob(ctx context.Context, goal string, args ...Term) (p Probability, err error) {
	err = m.withGoal(ctx, goal, args, func(s *library.Session, goal term.Word) bool {
		var possible bool
		p, possible = s.Prob(s.Machine, goal)
		if !possible {
			s.WarnImpossible(source.Pos{}, goal)
		}
		return true
	})
	return p, err
}

// Explanation is an instance of a goal, with the draws that give it, in the order of a run.
type Explanation struct {
	Goal  Term
	Draws []Term
	Probability
}

// Viterbi returns the best explanation of a goal. A goal of probability 0 has none, and gives [ErrFailed] and a
// warning.
func (m *Model) Viterbi(ctx context.Context, goal string, args ...Term) (e Explanation, err error) {
	err = m.withGoal(ctx, goal, args, func(s *library.Session, goal term.Word) bool {
		instance, draws, p, possible := s.Best(s.Machine, goal)
		e = Explanation{termOf(instance), termsOf(draws), p}
		if !possible {
			s.WarnImpossible(source.Pos{}, goal)
		}
		return possible
	})
	return e, err
}

// Sample runs a goal until it succeeds, and returns it then.
func (m *Model) Sample(ctx context.Context, goal string, args ...Term) (sampled Term, err error) {
	err = m.withGoal(ctx, goal, args, func(s *library.Session, goal term.Word) bool {
		instance, _ := s.Sample(s.Machine, goal)
		sampled = termOf(instance.Build(&s.Machine.Heap))
		return true
	})
	return sampled, err
}

// Fit has the LogLikelihood, the number of Iterations, whether learning Converged, and the learned Switches.
type Fit = library.Report

// Learn estimates the switches from goals, under the model's flags. A goal may be count(Goal, N).
func (m *Model) Learn(ctx context.Context, goals []Term) (fit *Fit, err error) {
	err = m.do(ctx, func(s *library.Session) error {
		data := library.ListedData(s.Machine, ListOf(goals...).build(s.Machine))
		fit, err = s.Learn(library.Request{Data: data})
		if err == nil && fit.Interrupted {
			return engine.ErrInterrupted
		}
		return err
	})
	return fit, err
}

// Define adds a predicate that is written in Go. It gets the arguments of a call, and returns terms for them to
// unify with, or nil to fail. It must not use the model.
func (m *Model) Define(name string, arity int, predicate func(args []Term) ([]Term, error)) error {
	return m.do(context.Background(), func(s *library.Session) error {
		f := term.NewFunctor(name, arity)
		if pred := s.Machine.Program.Lookup(f); pred != nil && pred.Defined() && pred.Kind != engine.Library {
			return fmt.Errorf("refract: %s/%d is already defined", name, arity)
		}
		// As a program's clauses would, this takes the name over from the library, which may grow in later releases.
		s.Machine.Declare(f)
		s.Machine.Program.Define(name, arity, func(machine *engine.Machine, a []term.Word) bool {
			results, err := predicate(termsOf(a[:arity]))
			if err != nil {
				machine.Explain(machine.NewTerm("host_error", term.Atom(err.Error())), err.Error())
			}
			return results != nil && machine.Unify(machine.NewList(a[:arity]...), ListOf(results...).build(machine))
		})
		return nil
	})
}
