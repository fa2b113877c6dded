// Package slp runs stochastic logic programs (Muggleton, 2000).
//
// A labelled predicate is a switch over its clauses, with one more outcome for the mass that its labels leave. An
// unlabelled predicate is background Prolog: each distinct answer goes on with the mass that it was given. The
// clauses are compiled three times: to sample, to search with tables, and to take one resolution step at a time. If
// some labelled clauses differ only in constants, a fourth compilation lets indexed search pass those on.
//
// Where unlabelled clauses or background goals offer several ways on, sampling tries them all on one tape of choices.
// It agrees with the sums if the ways exclude each other.
//
// Tables give a finite graph for most ground goals, and then exact sums. Where they do not, a graph of resolvents,
// grown from its heaviest parts, gives bounds. Enumeration pushes mass through resolvents too, and keeps it in a
// trie of what is known of each answer, so that mass counts only against the atoms that it can still reach.
//
// This package is not part of Refract's offered API.
package slp

import (
	_ "embed"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

type (
	// Word is a term.
	Word    = term.Word
	machine = engine.Machine
)

// rounding is how far labels may add up to more or less than 1 and still count as complete.
const rounding = 1e-9

//go:embed steps.pl
var stepsText string

// clause is a clause or a directive as it was read, without its label.
type clause struct {
	text term.Record
	pos  source.Pos
	// pred is nil for a directive. A labelled clause is outcome number place+1 of its predicate's switch.
	pred  *predicate
	place int
	label float64
}

type predicate struct {
	functor term.Functor
	// number is the predicate's place in the program's order.
	number  int
	clauses []*clause
	// A stochastic predicate is labelled, or calls one that is stochastic.
	labelled, stochastic bool
	// A labelled predicate has the parameters from first on, the last of which is for the missing mass if it is
	// incomplete.
	first      int32
	incomplete bool
	sw         *msw.Switch
	// rows, unless nil, is the list of what an indexed search draws in place of each outcome.
	rows *term.Record
}

// Program is a stochastic logic program.
type Program struct {
	model   *msw.Model
	clauses []*clause
	preds   map[term.Functor]*predicate
	// order lists the predicates as they first appear.
	order  []*predicate
	faults []error
	// monotone says that no background goal can tell when a variable got its value.
	// harmless says that none is known to have a side effect.
	monotone, harmless bool
	// indexable says that there are clauses for indexed search, and allowedRoute whether the user wants them used.
	indexable    bool
	allowedRoute func(m *machine) msw.Route
	// ownArrow says that the program has declared the operator <- for a use of its own.
	ownArrow bool
	// firstFork describes the first background goal that has had several answers, and lastFork the last, which is
	// kept only while describing. overlaps says that some have led to refutations that do not exclude each other.
	firstFork, lastFork  string
	describing, overlaps bool
	// mayHideForks says that an indexed search, which notes none, has run on a program that may have some.
	mayHideForks bool
	// taped says that derivations may fork, so that sampling keeps its choices on a tape.
	taped bool
	tape  tape
	// sites describes the background goals that sampling may ask for more answers, unless they are firstOnly.
	sites     []string
	firstOnly map[int]bool
}

// Install defines what compiled programs call. current returns the program that is loaded.
func Install(p *engine.Program, current func(m *engine.Machine) *Program) {
	defineBackground(p, current)
	defineTape(p, current)
	p.DefineLibrary(stepsText)
}

// New returns an empty program, and lets the reader take Pepl's labels and the paper's arrow.
func New(model *msw.Model, ops *syntax.Ops, route func(m *engine.Machine) msw.Route) *Program {
	ops.Add(700, "xfx", "::")
	for _, arrow := range syntax.Arrows {
		ops.Add(syntax.NeckPriority, "xfx", arrow)
	}
	return &Program{model: model, allowedRoute: route, preds: map[term.Functor]*predicate{}, firstOnly: map[int]bool{}}
}

func (p *Program) fault(pos source.Pos, message string) {
	p.faults = append(p.faults, &source.Diagnostic{Pos: pos, Message: message})
}

func isLabelled(t Word) bool {
	return t.IsCompound() && (t.Functor().Name() == ":" || t.Functor().Name() == "::") && len(t.Args())%2 == 0
}

// split returns the head and body of a clause, whose neck may be an arrow.
func (p *Program) split(t Word, labelled bool) (head, body Word) {
	isArrow := len(t.Args()) == 2 && slices.Contains(syntax.Arrows, t.Functor().Name())
	if !isArrow || p.ownArrow && !labelled && !isLabelled(t.Arg(0)) {
		return engine.SplitClause(t)
	}
	return t.Arg(0), t.Arg(1)
}

func declaresArrow(goal Word) bool {
	if !goal.Named("op", 3) {
		return false
	}
	names, _ := goal.Arg(2).Elements()
	return slices.ContainsFunc(append(names, goal.Arg(2)), func(name Word) bool {
		return name.Deref().IsAtom() && slices.Contains(syntax.Arrows, name.Deref().Name())
	})
}

// labelValue evaluates a label. Pepl quotes numbers and fractions, so that they keep their digits.
func labelValue(m *machine, label Word) (value float64, ok bool) {
	if !label.IsAtom() {
		err := m.Try(func() { value = m.FloatArg(m.Eval(label)) })
		return value, err == nil && !math.IsNaN(value)
	}
	above, below, isFraction := strings.Cut(label.Name(), "/")
	if !isFraction {
		below = "1"
	}
	numerator, aboveErr := strconv.ParseFloat(strings.TrimSpace(above), 64)
	denominator, belowErr := strconv.ParseFloat(strings.TrimSpace(below), 64)
	value = numerator / denominator
	return value, aboveErr == nil && belowErr == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// Add takes the next clause or directive of the text.
func (p *Program) Add(m *engine.Machine, t Word, pos source.Pos) {
	if t.Named(":-", 1) || t.Named("?-", 1) {
		p.clauses = append(p.clauses, &clause{text: term.NewRecord(t), pos: pos})
		p.ownArrow = p.ownArrow || anyGoal(t.Arg(0), declaresArrow)
		return
	}
	head, body := p.split(t, false)
	label := Word(0)
	if isLabelled(head) {
		// A grammar rule's label has been taken for its head, and has got the two lists.
		lists := head.Args()[2:]
		label, head = head.Arg(0), head.Arg(1)
		if body == term.True {
			head, body = p.split(head, true)
		}
		if len(lists) > 0 {
			head = m.NewTerm(m.CallableArg(head).Name(), append(append([]Word{}, head.Args()...), lists...)...)
		}
	}
	f := m.CallableArg(head)
	if p.preds[f] == nil {
		p.preds[f] = &predicate{functor: f, number: len(p.order), labelled: label != 0}
		p.order = append(p.order, p.preds[f])
	}
	pred, name := p.preds[f], m.Show(m.Indicator(f))
	c := &clause{text: term.NewRecord(m.NewStruct(term.Neck, head, body)), pos: pos, pred: pred,
		place: len(pred.clauses)}
	if pred.labelled != (label != 0) {
		p.fault(pos, fmt.Sprintf("%s has both labelled and unlabelled clauses; its first is at line %d", name,
			pred.clauses[0].pos.Line))
		return
	}
	pred.clauses, p.clauses = append(pred.clauses, c), append(p.clauses, c)
	if label == 0 {
		return
	}
	var isNumber bool
	c.label, isNumber = labelValue(m, label)
	if !isNumber {
		c.label = 0
		p.fault(pos, fmt.Sprintf("the label %s of %s is no number or fraction", m.Show(label), name))
	} else if c.label < 0 {
		p.fault(pos, fmt.Sprintf("the label %s of %s is negative", m.Show(label), name))
	}
	if len(term.Variables(body)) < len(term.Variables(m.NewList(head, body))) {
		m.Program.Warn(fmt.Sprintf("not range-restricted: the clause of %s at %s has a variable in its head "+
			"that is not in its body, so its answers may not be ground", name, pos))
	}
}

func heedInterrupt(m *machine) {
	if m.Program.Interrupted() {
		engine.Raise(engine.ErrInterrupted)
	}
}

// parts builds a clause. Every pass over the program comes here, and so notices an interrupt.
func (c *clause) parts(m *machine) (head, body Word) {
	heedInterrupt(m)
	return engine.SplitClause(c.text.Build(&m.Heap))
}

// labels returns the parameters of a labelled predicate.
func (pred *predicate) labels() (labels []float64) {
	if pred.sw != nil {
		return pred.sw.Probs()
	}
	left := 1.0
	for _, c := range pred.clauses {
		labels, left = append(labels, c.label), left-c.label
	}
	if pred.incomplete {
		labels = append(labels, left)
	}
	return labels
}

// theta returns the parameters of all labelled predicates.
func (p *Program) theta() (theta []float64) {
	for _, pred := range p.order {
		if pred.labelled {
			theta = append(theta, pred.labels()...)
		}
	}
	return theta
}

func (p *Program) checkLabels(m *machine) error {
	first := 0
	for _, pred := range p.order {
		total, at := 0.0, pred.clauses[0].pos
		for _, c := range pred.clauses {
			if total <= 1+rounding {
				at = c.pos
			}
			total += c.label
		}
		if total > 1+rounding {
			p.fault(at, fmt.Sprintf("the labels of %s add up to %.12g, and may add up to 1 at most",
				m.Show(m.Indicator(pred.functor)), total))
		}
		if pred.labelled {
			pred.first, pred.incomplete = int32(first), total < 1-rounding
			first += len(pred.labels())
		}
	}
	return errors.Join(p.faults...)
}

// Start gives the switches their labels, once the compiled clauses are loaded.
func (p *Program) Start(m *engine.Machine) {
	p.tape.tracks = make([]track, len(p.order))
	for _, pred := range p.order {
		if pred.labelled {
			sw := p.model.Switch(m, m.Indicator(pred.functor))
			sw.SetProbs(pred.labels())
			pred.sw = sw
		}
		if pred.rows != nil && p.indexable {
			mark := m.Mark()
			pred.sw.SetRows(m.ListArg(pred.rows.Build(&m.Heap)))
			m.Reset(mark)
		}
	}
}

func (p *Program) checkGoal(m *machine, goal Word) {
	if pred := p.preds[m.CallableArg(goal)]; pred == nil || !pred.stochastic {
		m.Explain(m.NewTerm("type_error", term.Atom("labelled_atom"), goal),
			m.Show(m.Indicator(goal.Functor()))+" is not a labelled predicate of the program, and calls none")
	}
	term.CheckFinite(goal)
}
