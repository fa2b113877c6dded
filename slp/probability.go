package slp

import (
	"errors"
	"math"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/msw"
)

// Bounds hold a probability between them.
type Bounds struct{ Low, High float64 }

// precision is the share of a probability to which it is computed where that is possible.
const precision = 1e-11

// Exact reports whether the bounds agree in nine digits.
func (b Bounds) Exact() bool { return b.Low == b.High || b.High-b.Low <= 1e-9*b.Low }

// Middle is the value between the bounds.
func (b Bounds) Middle() float64 { return b.Low/2 + b.High/2 }

// An effort counts resolvents. The tables get so many steps for each, and each round has effortGrowth times the last.
const (
	// DefaultEffort takes some seconds.
	DefaultEffort             = 200_000
	firstEffort, effortGrowth = 400, 8
	stepsInEffort             = 50
)

// limited runs a search, and returns an error if it did not end within an effort and the memory.
func (p *Program) limited(m *machine, effort int, search func()) error {
	usual := p.model.MostSteps
	p.model.MostSteps = func(*machine) int { return min(effort, math.MaxInt/stepsInEffort) * stepsInEffort }
	err := m.Try(search)
	p.model.MostSteps = usual
	var thrown *engine.Exception
	if err != nil && (!errors.As(err, &thrown) || !strings.HasPrefix(thrown.Message, "resource_error")) {
		engine.Raise(err)
	}
	return err
}

// tabled visits the answers of a goal with their probabilities, and reports false if the tables did not complete.
func (p *Program) tabled(m *machine, goal Word, effort int, visit func(atom Word, q float64)) bool {
	defer m.Reset(m.Mark())
	p.model.Refresh(m)
	var e *msw.Explanation
	search := func() { e = p.model.Explain(m, searchCall(m, goal, term.Nil), msw.Explicit, msw.Listed) }
	if p.limited(m, effort, search) != nil {
		return false
	}
	defer e.Close()
	if e.Roots[0] < 0 {
		return true
	}
	inside, answers := gem.Inside(&e.Graph, p.model.Theta()), e.Roots
	if !term.Ground(goal) {
		from, to := e.Graph.Paths(e.Roots[0])
		answers = e.Graph.Items[e.Graph.PathStart[from]:e.Graph.PathStart[to]]
	}
	for _, node := range answers {
		heedInterrupt(m)
		atom := m.NewTerm(goal.Functor().Name(), e.Goal(m, node).Args()[:len(goal.Args())]...)
		if !inside[node].IsFinite() {
			msw.RuntimeError(m, "infinite_sum", "the sum over the refutations of "+m.Show(atom)+" has no bound")
		}
		warnOfUnderflow(m, atom, inside[node])
		visit(atom, inside[node].Float())
	}
	return true
}

// indexedSum returns the sum over the refutations of a goal, and reports false if indexes did not find it. They are not
// tried on a whole predicate, whose answers are as a rule endless, while its resolvents are few.
func (p *Program) indexedSum(m *machine, goal Word, effort int) (sum float64, found bool) {
	defer m.Reset(m.Mark())
	route := p.route(m)
	if route == msw.Explicit || goal.IsCompound() && term.Variant(goal, m.NewSkeleton(goal.Functor())) {
		return 0, false
	}
	p.model.Refresh(m)
	var e *msw.Explanation
	search := func() { e = p.model.ExplainIndexed(m, indexedCall(m, goal), route, msw.Summed) }
	if p.limited(m, effort, search) != nil || e == nil {
		return 0, false
	}
	defer e.Close()
	p.mayHideForks = p.taped
	if e.Roots[0] < 0 {
		return 0, true
	}
	if !e.SetParameters(p.model.Theta(), p.model.Version()) {
		return 0, false
	}
	q := e.Probability()
	warnOfUnderflow(m, goal, q)
	return q.Float(), q.IsFinite()
}

func warnOfUnderflow(m *machine, atom Word, q gem.Scaled) {
	if q.Float() == 0 && !q.IsZero() {
		m.Program.Warn("underflow: " + m.Show(atom) + " is possible, but its probability is too small for a float")
	}
}

// tabledSum is the sum over the refutations of a goal by either search. It reports false if neither completed.
func (p *Program) tabledSum(m *machine, goal Word, effort int) (sum float64, found bool) {
	explicit := func() bool { return p.tabled(m, goal, effort, func(_ Word, q float64) { sum += q }) }
	// Indexes take a moment to set up, in which a small search would end.
	isSmall := effort <= firstEffort && p.route(m) == msw.Automatic
	if isSmall && explicit() {
		return sum, true
	}
	if q, found := p.indexedSum(m, goal, effort); found {
		return q, true
	}
	found = !isSmall && explicit()
	return sum, found
}

// Prob returns the sum over the refutations of a goal.
func (p *Program) Prob(m *engine.Machine, goal Word, effort int) Bounds {
	p.checkGoal(m, goal)
	b, exact := p.sum(m, goal, effort)
	p.warnOfOverlap(m, goal, b.Low)
	if exact || p.overlaps {
		return Bounds{b.Low, min(b.High, math.MaxFloat64)}
	}
	return Bounds{min(b.Low, 1), min(b.High, 1)}
}

// sum lets the tables and the resolvents take turns, with rising effort. exact says that the tables completed.
func (p *Program) sum(m *machine, goal Word, effort int) (b Bounds, exact bool) {
	r := p.newResolvents(m)
	root := r.node([]Word{goal}, 1)
	for work := min(effort, firstEffort); ; work = min(effort, work*effortGrowth) {
		if sum, found := p.tabledSum(m, goal, work); found {
			return Bounds{sum, sum}, true
		}
		closed := r.grow(work)
		b = r.bounds(root)
		if math.IsInf(b.Low, 0) {
			msw.RuntimeError(m, "infinite_sum", "the sum over the refutations of "+m.Show(goal)+" has no bound")
		}
		p.warnOfOverlap(m, goal, b.Low)
		if !p.overlaps {
			b.High = min(b.High, 1)
		}
		if closed || b.High-b.Low <= precision*b.Low || work == effort {
			return b, false
		}
	}
}

// Normalised returns a probability as a share of that of the goal's whole predicate. It is an error if that is 0,
// or cannot be computed because the predicate needs some arguments to be given.
func (p *Program) Normalised(m *engine.Machine, goal Word, q Bounds, effort int) (share Bounds, err error) {
	general, total := m.NewSkeleton(goal.Functor()), q
	if term.Variant(goal, general) && q.Low > 0 {
		return Bounds{1, 1}, nil
	}
	err = m.Try(func() { total = p.Prob(m, general, effort) })
	if err != nil {
		return share, err
	}
	if total.High == 0 {
		return share, errors.New("the predicate has no refutation")
	}
	share = Bounds{min(1, q.Low/total.High), 1}
	if q.High < total.Low || q.High == 0 {
		share.High = q.High / max(total.Low, math.SmallestNonzeroFloat64)
	}
	return share, nil
}
