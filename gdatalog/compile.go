package gdatalog

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/refract-plp/refract/internal/dist"
)

// DefaultMaxSteps is the usual step limit.
const DefaultMaxSteps = 100000

// ErrInterrupted is the result of work that Options.Interrupted stopped.
var ErrInterrupted = errors.New("interrupted")

// Options says how to run a program.
type Options struct {
	// Queries names the relations to report. None means all that have rules or uncertain facts.
	Queries []string
	// Sequential makes one draw at a time, where the parallel chase fires all that is applicable.
	Sequential bool
	// MaxSteps bounds the facts that a run may add to relations whose recursion invents values.
	MaxSteps int
	Threads  int
	// Interrupted is polled, from several goroutines.
	Interrupted func() bool
	// OnlyRelevant leaves out the rules and draws that the queries and the constraints do not need.
	OnlyRelevant bool
	// plain turns join planning off, for comparison.
	plain bool
	// evidenceOnly drops the queries, and lets exact inference give up early.
	evidenceOnly bool
}

// Model is a compiled program, with every fact that needs no draw.
type Model struct {
	program *Program
	options Options
	queries []*relation
	// The next three have an entry for each relation, hidden ones too.
	stores          []*store
	random, limited []bool
	tasks           []*task
	// strata holds the tasks that depend on a draw, in the order of evaluation.
	strata      [][]*task
	constraints []constraint
	slots       int
	// steps is what the certain part used of the limit.
	steps int
	// ready says that the certain part is complete.
	ready bool
}

// A task adds rows to a relation: by a join, or by drawing once for each row of another relation.
type task struct {
	id, head int
	terms    []*term
	body     []*literal
	slots    int
	// inputs are the relations of the positive atoms. Each has a plan that starts at its new rows.
	inputs  []int
	plans   [][]*step
	careful []*step
	// A task that draws has one input, whose columns are the head's terms and parameters in order.
	draws bool
	// optional says that the column after the terms holds the probability of the fact.
	optional bool
	// primed says that no draw can undo a match, so those among certain rows are found once for all runs.
	primed bool
}

// Compile checks a program, and derives what does not depend on a draw. It uses the program up.
func Compile(p *Program, options Options) (*Model, error) {
	if err := p.CheckStrata(); err != nil {
		return nil, err
	}
	m := &Model{program: p, options: options, stores: mapped(p.relations, func(r *relation) *store { return r.facts })}
	for _, r := range p.relations {
		if !r.defined {
			return nil, p.faultf(r.first, "%s has no facts and no rules; check its spelling, or load it with --facts %[1]s=FILE", r.name)
		}
		isQuery := slices.Contains(options.Queries, r.name) || len(options.Queries) == 0 &&
			(r.derived || r.uncertain != nil)
		if isQuery && !options.evidenceOnly {
			m.queries = append(m.queries, r)
		}
	}
	for _, name := range options.Queries {
		if p.named[name] == nil {
			return nil, fmt.Errorf("the program has no relation %s; it has: %s", name, strings.Join(slices.Sorted(maps.Keys(p.named)), ", "))
		}
	}
	slices.SortFunc(m.queries, func(a, b *relation) int { return strings.Compare(a.name, b.name) })
	rules, relevant := p.rules, map[*relation]bool(nil)
	if options.OnlyRelevant {
		rules, relevant = p.relevant(m.queries)
	}
	for _, r := range p.relations {
		if r.uncertain != nil && (relevant == nil || relevant[r]) {
			m.add(&task{head: r.id, draws: true, optional: true, terms: slices.Repeat([]*term{{}}, r.arity),
				inputs: []int{m.hide(r.uncertain)}})
		}
	}
	for _, r := range rules {
		if options.Interrupted() {
			return nil, ErrInterrupted
		}
		m.translate(r)
	}
	certain := m.stratify()
	w := m.worldOn(m.stores)
	if err := w.chase(certain); err != nil && !errors.Is(err, errDiverged) {
		return nil, err
	}
	m.steps, m.ready = w.steps, true
	for id, s := range m.stores {
		if !m.random[id] {
			s.share()
		}
	}
	return m, nil
}

func (m *Model) constrained() bool { return len(m.constraints) > 0 }

// allowance is the part of one of exact inference's limits that this model may use.
func (m *Model) allowance(limit int) int {
	const evidenceShare = 32
	if m.options.evidenceOnly {
		return limit / evidenceShare
	}
	return limit
}

func (m *Model) hide(s *store) int {
	m.stores = append(m.stores, s)
	return len(m.stores) - 1
}

func (m *Model) add(t *task) {
	t.id, m.tasks, m.slots = len(m.tasks), append(m.tasks, t), max(m.slots, t.slots)
}

func (m *Model) translate(r *rule) {
	t := &task{body: r.body, slots: r.slots}
	switch {
	case r.constraint != "":
		t.head = m.hide(newStore(0))
		m.constraints = append(m.constraints, constraint{t.head, r.constraint == "forbid", r.pos})
	case r.draws():
		for _, argument := range r.head.arguments {
			if argument.kind == draw {
				t.terms = append(t.terms, argument.arguments...)
			} else {
				t.terms = append(t.terms, argument)
			}
		}
		t.head = m.hide(newStore(len(t.terms)))
		m.add(&task{head: r.head.relation.id, terms: r.head.arguments, draws: true, inputs: []int{t.head}})
	default:
		t.head, t.terms = r.head.relation.id, r.head.arguments
	}
	m.add(t)
	m.plan(t)
}

// stratify orders the tasks, keeps those that depend on a draw, and returns the primed ones.
func (m *Model) stratify() (certain [][]*task) {
	uses, tasksOf := make([][]int32, len(m.stores)), make([][]*task, len(m.stores))
	reads := func(t *task) []int32 {
		ids := mapped(t.inputs, func(id int) int32 { return int32(id) })
		eachAtom(t.body, func(atom *literal, _ bool) { ids = append(ids, int32(atom.relation.id)) })
		return ids
	}
	for _, t := range m.tasks {
		uses[t.head], tasksOf[t.head] = append(uses[t.head], reads(t)...), append(tasksOf[t.head], t)
	}
	m.random, m.limited = make([]bool, len(m.stores)), make([]bool, len(m.stores))
	groups, groupOf := components(uses)
	_, inventors := m.program.cycles()
	for _, r := range inventors {
		for _, id := range groups[groupOf[r.id]] {
			// Hidden relations cannot grow for ever unless a visible one does.
			m.limited[id] = int(id) < len(m.program.relations)
		}
	}
	isRandom := func(t *task) bool {
		return t.draws || slices.ContainsFunc(reads(t), func(id int32) bool { return m.random[id] })
	}
	for _, group := range groups {
		var tasks []*task
		for _, id := range group {
			tasks = append(tasks, tasksOf[id]...)
		}
		if slices.ContainsFunc(tasks, isRandom) {
			for _, id := range group {
				m.random[id] = true
			}
			m.strata = append(m.strata, slices.DeleteFunc(slices.Clone(tasks), func(t *task) bool { return !isRandom(t) }))
		}
		for _, t := range tasks {
			t.primed = !t.draws
			eachAtom(t.body, func(atom *literal, complete bool) { t.primed = t.primed && (!complete || !m.random[atom.relation.id]) })
		}
		certain = append(certain, slices.DeleteFunc(tasks, func(t *task) bool { return !t.primed }))
	}
	return certain
}

// parameters checks the first values as the parameters of a distribution.
func (s *symbols) parameters(family *dist.Scalar, values []value) (p dist.Params, err error) {
	for i, parameter := range family.Parameters {
		p[i] = values[i].float()
		if values[i].isText() {
			return p, fmt.Errorf("the %s of %s must be a number, not %s", parameter.Name, family.Name, s.show(values[i]))
		}
	}
	return p, family.Check(p)
}
