package slp

import (
	"bytes"
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/msw"
)

func defineBackground(program *engine.Program, current func(m *machine) *Program) {
	// '$slp_answer'(+Goal, +Where, -I) gives the distinct answers of a background goal, numbered.
	program.Define("$slp_answer", 3, func(m *machine, a []Word) bool {
		p := current(m)
		before := p.model.State()
		found, err := answers(m, a[0], a[0], false)
		if err != nil {
			engine.Raise(err)
		}
		if !bytes.Equal(before, p.model.State()) {
			msw.RuntimeError(m, "random_background",
				"a background goal of "+m.AtomArg(a[1])+" draws random numbers, so it has no fixed answers; "+
					"call labelled goals directly, not through call, findall and the like")
		}
		if len(found) > 1 && (p.firstFork == "" || p.describing) {
			p.lastFork = describeFork(m, a[0], m.AtomArg(a[1]))
			p.firstFork = cmp.Or(p.firstFork, p.lastFork)
		}
		return eachAnswer(m, found, 2)
	})
	program.Pure(func() { definePureBackground(program) })
	// '$slp_key'(+Goal, -Key) names a call's variant. It counts the call's size as steps, so that growing terms meet
	// the limit soon.
	program.Define("$slp_key", 2, func(m *machine, a []Word) bool {
		key, size := m.Variant(a[0])
		m.LimitSteps(max(0, m.LimitSteps(0)-size/4))
		return m.Unify(a[1], term.Int(key))
	})
}

// definePureBackground defines what an indexed search may call. Its machines stop at a random draw by themselves.
func definePureBackground(program *engine.Program) {
	// '$slp_distinct'(+Goal, -I) is '$slp_answer'/3, but notes no fork.
	program.Define("$slp_distinct", 2, func(m *machine, a []Word) bool {
		found, err := answers(m, a[0], a[0], false)
		if err != nil {
			engine.Raise(err)
		}
		return eachAnswer(m, found, 1)
	})
	// '$slp_early'(+Goal, -I) does the same before the goal's turn if its answers are few and ground, and otherwise
	// gives -1.
	program.Define("$slp_early", 2, func(m *machine, a []Word) bool {
		const leastSteps, stepsInWord = 1000, 50
		goals := conjuncts(a[0])
		// The caller tends to give what the last goal makes.
		for range min(2, len(goals)) {
			slices.Reverse(goals)
			steps := leastSteps + stepsInWord*term.NewRecord(a[0]).Size()
			left := m.LimitSteps(steps)
			found, err := answers(m, a[0], m.NewConjunction(goals...), true)
			m.LimitSteps(max(0, left-steps+m.LimitSteps(0)))
			if err == nil {
				return eachAnswer(m, found, 1)
			} else if !errors.Is(err, errOpenAnswer) && !errors.Is(err, engine.ErrOutOfSteps) {
				engine.Raise(err)
			}
		}
		return m.Unify(a[1], term.Int(-1))
	})
}

func isGuard(goal Word) bool {
	return goal.IsCallable() && strings.HasPrefix(goal.Functor().Name(), "$slp_guard")
}

func describeFork(m *machine, goal Word, where string) string {
	if isGuard(goal) {
		return "a call of " + where + " can start in more than one way"
	}
	return "the background goal " + m.Show(goal) + " of " + where + " has more than one"
}

var errOpenAnswer = errors.New("an answer is not ground")

// answers returns the distinct values that a goal gives to the variables of a template.
func answers(m *machine, template, goal Word, ground bool) (found []term.Record, err error) {
	defer m.Reset(m.Mark())
	variables, seen := m.NewList(term.Variables(template)...), map[string]bool{}
	query := m.Query(goal)
	defer query.Close()
	for {
		if more, err := query.Next(); !more {
			return found, err
		}
		if ground && !term.Ground(variables) {
			return nil, errOpenAnswer
		}
		record := term.NewRecord(variables)
		if key := record.Key(); !seen[key] {
			seen[key], found = true, append(vmem.Grow(found, 1), record)
		}
		// An endless list of answers must meet the step limit before it fills the memory.
		m.LimitSteps(max(0, m.LimitSteps(0)-record.Size()))
	}
}

func eachAnswer(m *machine, found []term.Record, numberArg int) bool {
	return m.Solutions(len(found), func(i int) bool {
		return m.Unify(m.NewList(term.Variables(m.Arg(0))...), found[i].Build(&m.Heap)) &&
			m.Unify(m.Arg(numberArg), term.Int(i))
	})
}

// resolve visits each way to go on from Template-Resolvent, with the parameter of its label or -1. It returns the
// work done.
func (p *Program) resolve(m *machine, state term.Record, visit func(parameter int32, template, next Word)) (work int) {
	const mostSteps, wordsInWork = 20_000_000, 64
	defer m.Reset(m.Mark())
	defer m.LimitSteps(m.LimitSteps(mostSteps))
	t, parameter, next := state.Build(&m.Heap), m.NewVar(), m.NewVar()
	query := m.Query(m.NewTerm("$slp_step", t.Arg(1), parameter, next))
	defer query.Close()
	for {
		found, err := query.Next()
		if errors.Is(err, engine.ErrOutOfSteps) {
			m.Explain(m.NewTerm("resource_error", term.Atom("search_steps")),
				"resource_error: a background goal does not end, or has endless answers, in a step from "+
					m.Show(t.Arg(1).Arg(0)))
		} else if err != nil {
			engine.Raise(err)
		}
		work += 1 + state.Size()/wordsInWork
		if !found {
			return work
		}
		visit(int32(parameter.Deref().Int()), t.Arg(0), next.Deref())
	}
}
