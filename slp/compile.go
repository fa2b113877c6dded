package slp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// step is a call of a stochastic predicate, or the background goals between two such calls.
type step struct {
	goal       Word
	background bool
}

type compiler struct {
	*Program
	m                  *machine
	add                func(clause Word, pos source.Pos)
	movable, effectful func(goal Word) bool
	indexedClauses
	// at is the clause that is being compiled. made counts the predicates and branches made so far.
	at   *clause
	made int
}

var (
	cut       = term.Atom("!")
	lost      = term.Atom("lost")
	noLabel   = term.Int(-1)
	markName  = "$slp_mark"
	markedOne = term.Atom("$slp_one")
)

// Compile gives add the Prolog clauses that stand for the program.
func (p *Program) Compile(m *engine.Machine, add func(clause Word, pos source.Pos)) error {
	if err := p.checkLabels(m); err != nil {
		return err
	}
	c := &compiler{Program: p, m: m, add: add}
	c.movable, c.effectful = p.analyse(m)
	c.taped = p.mayFork(m)
	c.at = &clause{}
	c.emit(m.NewTerm("values", markedOne, m.NewList(term.Int(1))))
	c.emit(m.NewTerm(markName, m.NewVar()), m.NewTerm("msw", markedOne, term.Int(1)))
	c.emit(m.NewTerm("$slp_reduce", term.True, term.True))
	if p.preds[term.NewFunctor("append", 3)] == nil {
		x, xs, ys, zs := m.NewVar(), m.NewVar(), m.NewVar(), m.NewVar()
		c.emit(m.NewTerm("$slp_reduce", m.NewTerm("append", term.Nil, ys, ys), term.True))
		c.emit(m.NewTerm("$slp_reduce", m.NewTerm("append", m.NewStruct(term.Dot, x, xs), ys,
			m.NewStruct(term.Dot, x, zs)), m.NewTerm("append", xs, ys, zs)))
	}
	for _, pred := range p.order {
		mark := m.Mark()
		c.predicate(pred)
		m.Reset(mark)
	}
	c.emitIndexed()
	return errors.Join(p.faults...)
}

func (c *compiler) emit(head Word, body ...Word) {
	c.add(c.m.NewStruct(term.Neck, head, c.m.NewConjunction(body...)), c.at.pos)
}

// renamed returns a goal with a prefix to its name and more arguments before its own.
func (c *compiler) renamed(prefix string, goal Word, before ...Word) Word {
	return c.m.NewTerm(fmt.Sprintf("$slp_%s %s/%d", prefix, goal.Functor().Name(), len(goal.Args())),
		append(before, goal.Args()...)...)
}

func (p *Program) outcomes(m *machine, pred *predicate) Word {
	var outcomes []Word
	for i := range pred.clauses {
		outcomes = append(outcomes, term.Int(i+1))
	}
	if pred.incomplete {
		outcomes = append(outcomes, lost)
	}
	return m.NewList(outcomes...)
}

func (c *compiler) predicate(pred *predicate) {
	m := c.m
	c.at = pred.clauses[0]
	general := m.NewSkeleton(pred.functor)
	switch {
	case pred.labelled:
		choice, name := m.NewVar(), m.Indicator(pred.functor)
		c.emit(m.NewTerm("values", name, c.outcomes(m, pred)))
		draw := m.NewTerm("msw", name, choice)
		if c.taped {
			fresh := m.NewVar()
			draw = m.NewConjunction(m.NewTerm("msw", name, fresh),
				m.NewTerm("$slp_choice", term.Int(pred.number), fresh, choice))
			c.emit(c.renamed("sample", general, outside), m.NewTerm("$slp_attempt", general))
		}
		c.emit(general, draw, c.renamed("sample", general, choice))
		forms := tables{byForm: map[tableKey]*table{}, copies: map[string]int{}}
		for _, c.at = range pred.clauses {
			head, body := c.at.parts(m)
			steps := c.steps(conjuncts(body))
			c.emit(c.renamed("sample", head, term.Int(c.at.place+1)), c.sampled(steps)...)
			c.searchAndStep(head, term.Int(int(pred.first)+c.at.place),
				m.NewTerm("msw", name, term.Int(c.at.place+1)), steps)
			forms.add(m, c.at, head, steps)
		}
		c.indexedLabelled(pred, forms.all)
	case pred.stochastic:
		c.unlabelled(general, len(pred.clauses), func(i int) (head, body Word) {
			c.at = pred.clauses[i]
			return c.at.parts(m)
		})
	default:
		c.background(pred)
	}
}

// background adds an ordinary predicate. If it only takes terms apart, its clauses also serve to reduce waiting goals.
func (c *compiler) background(pred *predicate) {
	const mostClauses = 8
	reducible := len(pred.clauses) <= mostClauses && c.movable(c.m.NewSkeleton(pred.functor))
	for _, c.at = range pred.clauses {
		head, body := c.at.parts(c.m)
		c.emit(head, body)
		reducible = reducible && len(term.Variables(head)) == len(term.Variables(c.m.NewList(head, body)))
	}
	for i := 0; i < len(pred.clauses) && reducible; i++ {
		head, body := pred.clauses[i].parts(c.m)
		c.emit(c.m.NewTerm("$slp_reduce", head, body))
	}
}

// unlabelled compiles a stochastic predicate that has no labels. The heads of its clauses, with the goals before
// their first stochastic ones, become one background goal, whose answer names the branch to go on with.
func (c *compiler) unlabelled(general Word, clauses int, parts func(i int) (head, body Word)) {
	m := c.m
	branch := m.NewVar()
	steps := []step{{c.renamed("guard", general, branch), true}, {m.NewTerm("$slp_branch", branch), false}}
	c.searchAndStep(general, noLabel, m.NewTerm(markName, term.Int(0)), steps)
	position := m.NewVar()
	body := m.NewConjunction(m.NewTerm("$slp_position", position), c.renamed("start", general, branch),
		m.NewTerm("$slp_rewind", position), steps[1].goal)
	if c.taped {
		attempt := m.NewStruct(term.If, term.Atom("$slp_outside"), m.NewTerm("$slp_attempt", general))
		body = m.NewStruct(term.Or, attempt, body)
	}
	c.emit(general, body)
	for i := range clauses {
		head, body := parts(i)
		goals := conjuncts(body)
		guards := slices.IndexFunc(goals, func(goal Word) bool { return anyGoal(goal, c.isStochastic) })
		if guards < 0 {
			guards = len(goals)
		}
		c.made++
		branch = m.NewTerm(fmt.Sprint("branch", c.made), term.Variables(m.NewList(goals...))...)
		c.emit(c.renamed("guard", head, branch), goals[:guards]...)
		c.emit(c.renamed("start", head, branch), c.sampledGuard(goals[:guards])...)
		steps = c.steps(goals[guards:])
		c.indexedUnlabelled(i, head, goals[:guards], steps)
		head = m.NewTerm("$slp_branch", branch)
		c.emit(head, c.sampled(steps)...)
		c.searchAndStep(head, noLabel, m.NewTerm(markName, term.Int(0)), steps)
	}
}

// alternatives turns a disjunction or a conditional around stochastic goals into an unlabelled predicate.
func (c *compiler) alternatives(goal Word) Word {
	m, choices := c.m, []Word{goal}
	if goal.Is(term.Or) {
		choices = []Word{goal.Arg(0), goal.Arg(1)}
	}
	if first := choices[0]; first.Is(term.If) && !anyGoal(first.Arg(0), c.isStochastic) {
		choices[0] = m.NewConjunction(m.NewTerm("call", first.Arg(0)), cut, first.Arg(1))
	} else if !goal.Is(term.Or) || first.Is(term.If) || first.Is(term.Soft) {
		c.fault(c.at.pos, c.name()+" has a labelled goal under a negation or as a condition, which has no probability")
		return goal
	}
	if len(choices) > 1 && choices[1].Is(term.If) {
		choices[1] = m.NewStruct(term.Or, choices[1], term.Atom("fail"))
	}
	c.made++
	head := m.NewTerm(fmt.Sprint("$slp_either", c.made), term.Variables(goal)...)
	c.unlabelled(m.NewSkeleton(head.Functor()), len(choices), func(i int) (Word, Word) { return head, choices[i] })
	return head
}

func (c *compiler) steps(goals []Word) (steps []step) {
	for _, goal := range goals {
		switch last := len(steps) - 1; {
		case hasCut(goal):
			c.fault(c.at.pos, c.name()+" has a cut in a labelled clause or after a labelled goal; "+
				"move it into a background predicate")
		case c.isStochastic(goal):
			steps = append(steps, step{goal: goal})
		case anyGoal(goal, c.isStochastic):
			steps = append(steps, step{goal: c.alternatives(goal)})
		case last >= 0 && steps[last].background:
			steps[last].goal = c.m.NewStruct(term.Comma, steps[last].goal, goal)
		default:
			steps = append(steps, step{goal, true})
		}
	}
	return steps
}

func (c *compiler) name() string { return c.m.Show(c.m.Indicator(c.at.pred.functor)) }

func (c *compiler) sampled(steps []step) (goals []Word) {
	for _, s := range steps {
		if s.background {
			s.goal = c.sampledBackground(s.goal)
		}
		goals = append(goals, s.goal)
	}
	return goals
}

// sampledGuard is sampled for the background goals that start an unlabelled clause, among which there may be cuts.
func (c *compiler) sampledGuard(goals []Word) (sampled []Word) {
	for len(goals) > 0 {
		n := slices.IndexFunc(goals, hasCut)
		if n < 0 {
			return append(sampled, c.sampledBackground(c.m.NewConjunction(goals...)))
		}
		sampled, goals = append(sampled, goals[:n+1]...), goals[n+1:]
	}
	return sampled
}

func hasCut(goal Word) bool { return anyGoal(goal, func(goal Word) bool { return goal == cut }) }

// sampledBackground takes a goal's first answer, and looks for others only if the attempt fails with that one.
func (c *compiler) sampledBackground(goal Word) Word {
	m := c.m
	first := m.NewStruct(term.If, goal, term.True)
	if c.hasOneAnswer(conjuncts(goal)) || c.effectful(goal) {
		return first
	}
	site, position := len(c.sites), m.NewVar()
	c.sites = append(c.sites, fmt.Sprintf("a background goal of %s at %s", c.name(), c.at.pos))
	head := m.NewTerm(fmt.Sprint("$slp_background", site), append(term.Variables(goal), position)...)
	c.emit(head, m.NewStruct(term.Or, first, m.NewConjunction(cut, term.Atom("fail"))))
	c.emit(head, m.NewTerm("$slp_later", goal, term.Int(site), m.NewVar()), m.NewTerm("$slp_rewind", position))
	return m.NewConjunction(m.NewTerm("$slp_position", position), head)
}

// searchCall gives each variant of a call its own nodes, since an answer's refutations can depend on how it was
// asked for.
func searchCall(m *machine, goal, key Word) Word {
	return m.NewTerm(fmt.Sprintf("$slp_search %s/%d", goal.Functor().Name(), len(goal.Args())),
		append(slices.Clone(goal.Args()), key)...)
}

// searchAndStep emits a clause for the tabled search, and one for a resolution step.
func (c *compiler) searchAndStep(head, parameter, draw Word, steps []step) {
	m := c.m
	c.emit(searchCall(m, head, m.NewVar()), slices.Concat([]Word{draw}, c.searchBody(steps, false),
		[]Word{m.NewTerm("$slp_key", head, m.NewVar())})...)
	var items []Word
	for i, s := range steps {
		switch {
		case !s.background:
			items = append(items, s.goal)
		case c.mayRunEarly(steps, i):
			items = append(items, m.NewTerm("$slp_movable", s.goal, c.where()))
		default:
			items = append(items, m.NewTerm("$slp_background", s.goal, c.where()))
		}
	}
	rest := m.NewVar()
	c.emit(m.NewTerm("$slp_clause", head, parameter, m.NewListWithTail(items, rest), rest))
}

func (c *compiler) where() Word { return term.Atom(fmt.Sprintf("%s at %s", c.name(), c.at.pos)) }

func (c *compiler) mayRunEarly(steps []step, i int) bool { return i > 0 && c.movable(steps[i].goal) }

// searchBody returns the goals that search some steps, with indexes or without. A background answer leaves a mark in
// its path, which would otherwise be merged with those of the others.
func (c *compiler) searchBody(steps []step, indexed bool) []Word {
	m := c.m
	var first, body []Word
	for i, s := range steps {
		key, goal := m.NewVar(), s.goal
		switch {
		case !s.background && indexed:
			goal = indexedCall(m, s.goal)
		case !s.background:
			goal = m.NewConjunction(m.NewTerm("$slp_key", s.goal, key), searchCall(m, s.goal, key))
		case c.hasOneAnswer(conjuncts(s.goal)):
		case indexed:
			goal = m.NewConjunction(m.NewTerm("$slp_distinct", s.goal, key), m.NewTerm(markName, key))
		default:
			goal = m.NewConjunction(m.NewTerm("$slp_answer", s.goal, c.where(), key), m.NewTerm(markName, key))
		}
		if early := m.NewVar(); s.background && c.mayRunEarly(steps, i) {
			first = append(first, m.NewTerm("$slp_early", s.goal, early), m.NewTerm(markName, early))
			goal = m.NewStruct(term.Or, m.NewStruct(term.If, m.NewTerm("<", early, term.Int(0)), goal), term.True)
		}
		body = append(body, conjuncts(goal)...)
	}
	return append(first, body...)
}
