package library

import (
	"errors"
	"fmt"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
	"github.com/refract-plp/refract/slp"
)

// stochastic is the stochastic logic program that is being read, or that is loaded.
type stochastic struct {
	reading, labelled *slp.Program
	// starting says that its switches do not have their labels yet.
	starting bool
}

// LoadSLP loads a stochastic logic program.
func (s *Session) LoadSLP(path string) (*slp.Program, error) {
	err := s.load(s.Machine, path, foc.Needed, true)
	return s.labelled, err
}

func (s *Session) compileLabels(m *machine, add func(clause Word, pos source.Pos)) error {
	program := s.reading
	if s.reading = nil; program == nil {
		return nil
	}
	err := program.Compile(m, func(clause Word, pos source.Pos) {
		for _, expanded := range s.expand(m, clause, pos) {
			add(expanded, pos)
		}
	})
	if err == nil {
		s.labelled, s.starting = program, true
	}
	return err
}

func (s *Session) currentSLP(m *machine) *slp.Program {
	if s.labelled == nil {
		msw.RuntimeError(m, "no_slp", "no stochastic logic program is loaded; prism/1 loads a file whose name ends in .slp")
	}
	return s.labelled
}

// Limits returns the flags that bound work on a stochastic logic program.
func (s *Session) Limits(m *engine.Machine) (effort, sampleSteps int) {
	return s.flag(m, "slp_effort").Int(), s.stepFlag(m, "max_sample_steps")
}

func boundsTerm(m *machine, b slp.Bounds) Word {
	if b.Exact() {
		return m.NewFloat(b.Middle())
	}
	return m.NewTerm("between", m.NewFloat(b.Low), m.NewFloat(b.High))
}

func (s *Session) defineSLP() {
	slp.Install(s.program, s.currentSLP)
	define := func(name string, arity int, work func(m *machine, p *slp.Program, effort int, a []Word) bool) {
		s.program.Define(name, arity, func(m *machine, a []Word) bool {
			effort, _ := s.Limits(m)
			return work(m, s.currentSLP(m), effort, append([]Word{}, a[:arity]...))
		})
	}
	say := func(m *machine, text []byte) bool {
		s.System.Print(m, 0, string(text))
		return true
	}
	define("slp_prob", 2, func(m *machine, p *slp.Program, effort int, a []Word) bool {
		return m.Unify(a[1], boundsTerm(m, p.Prob(m, a[0], effort)))
	})
	define("slp_prob", 3, func(m *machine, p *slp.Program, effort int, a []Word) bool {
		q := p.Prob(m, a[0], effort)
		share, err := p.Normalised(m, a[0], q, effort)
		if errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(err)
		} else if err != nil {
			msw.RuntimeError(m, "no_total", "the probability cannot be normalised: "+err.Error())
		}
		return m.Unify(a[1], boundsTerm(m, q)) && m.Unify(a[2], boundsTerm(m, share))
	})
	define("slp_sample", 5, func(m *machine, p *slp.Program, _ int, a []Word) bool {
		_, steps := s.Limits(m)
		n := positive(m, a[0])
		tally, share := p.Sample(m, a[1], n, steps, nil), func(count int) Word { return m.NewFloat(float64(count) / float64(n)) }
		return m.Unify(a[2], listOf(m, tally.Atoms, func(f slp.Frequency) Word { return m.NewStruct(term.Minus, f.Atom.Build(&m.Heap), share(f.Count)) })) &&
			m.Unify(a[3], share(tally.Failed)) && m.Unify(a[4], share(tally.Unfinished))
	})
	define("slp_enumerate", 3, func(m *machine, p *slp.Program, effort int, a []Word) bool {
		var found []slp.Answer
		top := positive(m, a[0])
		err := p.Enumerate(m, a[1], effort, func(answer slp.Answer) bool {
			found = append(found, answer)
			return len(found) < top
		})
		if errors.Is(err, slp.ErrUnsettled) {
			msw.RuntimeError(m, "unsettled", fmt.Sprintf("after %d answers, %v; the flag slp_effort allows more work", len(found), err))
		} else if err != nil {
			engine.Raise(err)
		}
		return m.Unify(a[2], listOf(m, found, func(answer slp.Answer) Word {
			return m.NewStruct(term.Minus, answer.Atom.Build(&m.Heap), boundsTerm(m, answer.Bounds))
		}))
	})
	define("slp_unfold", 1, func(m *machine, p *slp.Program, _ int, a []Word) bool { return say(m, p.Unfold(m, m.IntArg(a[0]))) })
	define("slp_translate", 0, func(m *machine, p *slp.Program, _ int, _ []Word) bool { return say(m, p.Translate(m)) })
	define("slp_listing", 0, func(m *machine, p *slp.Program, _ int, _ []Word) bool { return say(m, p.Text(m)) })
	define("slp_learn", 1, func(m *machine, _ *slp.Program, _ int, a []Word) bool {
		listLength(m, a[0])
		r := s.learnLabels(m, m.ListArg(a[0]), places{})
		return (&training{Session: s, m: m}).conclude(r, "log likelihood", r.LogLikelihood)
	})
}

// LearnLabels learns the labels of a stochastic logic program from a file of atoms.
func (s *Session) LearnLabels(path string) (r gem.Result, err error) {
	m := s.Machine
	thrown := m.Try(func() {
		items, where, fault := s.readTerms(m, path)
		if err = fault; err == nil {
			r = s.learnLabels(m, items, where)
		}
	})
	return r, errors.Join(thrown, err)
}

func (s *Session) learnLabels(m *machine, items []Word, where places) gem.Result {
	if len(items) == 0 {
		m.Explain(m.NewTerm("domain_error", term.Atom("observed_data"), term.Nil), "there is no data to learn from")
	}
	seen := make([]slp.Observation, len(items))
	for i, item := range items {
		atom, count := observation(item)
		if !count.IsInt() || count.Int() < 1 {
			msw.RuntimeError(m, "invalid_data", where.text(i)+": the count "+m.Show(count)+" is not a positive integer")
		}
		seen[i] = slp.Observation{Atom: atom, Count: float64(count.Int()), Place: where.text(i)}
	}
	o := s.learningOptions(m)
	effort, _ := s.Limits(m)
	o.Method, o.Init = gem.Method{Accelerated: true}, gem.InitNone
	r, err := s.currentSLP(m).Learn(m, seen, o, effort, s.options.Threads)
	(&training{Session: s, m: m}).must(err)
	return r
}
