package slp

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/msw"
)

// This file compiles the clauses for indexed search. Labelled clauses that differ only in constants are a table, and
// become one clause that draws a row of those constants:
//
//	0.2 : nt(s, A, C) :- nt(np, A, B), nt(vp, B, C).
//	0.3 : nt(vp, A, C) :- nt(verb, A, B), nt(np, B, C).
//
//	nt(X, A, C) :- msw('$rows'(nt/3), row1(X, Y, Z)), nt(Y, A, B), nt(Z, B, C).
//
// The search makes X, Y and Z indexes. It keeps each call's answers apart by itself, so the calls need no keys.

// indexedClauses holds those clauses until it is known whether the program has a use for them.
type indexedClauses struct {
	held []heldClause
	// hasTable says that some clause draws a row, and hasInnerCut that a clause could not be compiled.
	hasTable, hasInnerCut bool
}

type heldClause struct {
	text term.Record
	pos  source.Pos
}

// table is some labelled clauses of one form. Its head and steps have a variable, called a column, for each constant.
type table struct {
	head    Word
	steps   []step
	columns []Word
	clauses []*clause
	// rows has the constants of each clause.
	rows [][]Word
}

// tables sorts the clauses of a labelled predicate by their forms.
type tables struct {
	all    []*table
	byForm map[tableKey]*table
	// copies counts how often each clause has come. The rows of a table are distinct, so a copy goes to another.
	copies map[string]int
}

type tableKey struct {
	form string
	copy int
}

func indexedCall(m *machine, goal Word) Word {
	return m.NewTerm(fmt.Sprintf("%s%s/%d", IndexedPrefix, goal.Functor().Name(), len(goal.Args())), goal.Args()...)
}

// add takes the next clause. The constants of its background goals are part of its form.
func (ts *tables) add(m *machine, c *clause, head Word, steps []step) {
	const deepestColumn = 8
	own := &table{steps: slices.Clone(steps), rows: [][]Word{nil}}
	own.head = own.generalise(m, head, deepestColumn)
	goals := []Word{own.head}
	for i, s := range steps {
		if !s.background {
			own.steps[i].goal = own.generalise(m, s.goal, deepestColumn)
		}
		goals = append(goals, own.steps[i].goal)
	}
	form, row := m.NewList(m.NewList(goals...), m.NewList(own.columns...)), own.rows[0]
	whole := term.NewRecord(m.NewList(form, m.NewList(row...))).Key()
	key := tableKey{term.NewRecord(form).Key(), ts.copies[whole]}
	ts.copies[whole]++
	if known := ts.byForm[key]; known != nil {
		known.clauses, known.rows = append(known.clauses, c), append(known.rows, row)
		return
	}
	own.clauses = []*clause{c}
	ts.all, ts.byForm[key] = append(ts.all, own), own
}

// generalise gives the table a column for each ground argument of a term, down to some depth, and fills its first row.
func (t *table) generalise(m *machine, compound Word, depth int) Word {
	if !compound.IsCompound() || depth == 0 {
		return compound
	}
	args := make([]Word, len(compound.Args()))
	for i := range args {
		arg := compound.Arg(i)
		if !term.Ground(arg) {
			args[i] = t.generalise(m, arg, depth-1)
			continue
		}
		args[i] = m.NewVar()
		t.columns, t.rows[0] = append(t.columns, args[i]), append(t.rows[0], arg)
	}
	return m.NewStruct(compound.Functor(), args...)
}

// bindConstantColumns binds the columns in which all rows agree, and returns the places of the others.
func (t *table) bindConstantColumns(m *machine) (varying []int) {
	for i, first := range t.rows[0] {
		if slices.ContainsFunc(t.rows, func(row []Word) bool { return !term.Variant(row[i], first) }) {
			varying = append(varying, i)
		} else {
			m.Unify(t.columns[i], first)
		}
	}
	return varying
}

// indexedLabelled compiles the tables of a predicate, and notes the row of each of its outcomes.
func (c *compiler) indexedLabelled(pred *predicate, all []*table) {
	m := c.m
	name, rows := m.Indicator(pred.functor), m.ListArg(c.outcomes(m, pred))
	for number, t := range all {
		c.at = t.clauses[0]
		draw, varying := m.NewTerm("msw", name, term.Int(c.at.place+1)), t.bindConstantColumns(m)
		rowOf := func(values []Word) Word {
			args := make([]Word, len(varying))
			for i, column := range varying {
				args[i] = values[column]
			}
			return m.NewTerm(fmt.Sprint("row", number), args...)
		}
		if len(t.clauses) > 1 {
			c.hasTable = true
			draw = m.NewTerm("msw", m.NewStruct(msw.Rows, name), rowOf(t.columns))
			for i, own := range t.clauses {
				rows[own.place] = rowOf(t.rows[i])
			}
		}
		c.hold(t.head, append([]Word{draw}, c.searchBody(t.steps, true)...))
	}
	if len(all) < len(pred.clauses) {
		pred.rows = new(term.NewRecord(m.NewList(rows...)))
	}
}

// indexedUnlabelled compiles the clause at some place of an unlabelled predicate. Its guard is the goals before its
// first stochastic one. Each clause but the first leaves a mark, or like clauses would make one path.
func (c *compiler) indexedUnlabelled(place int, head Word, guard []Word, steps []step) {
	committed := 0
	for i, goal := range guard {
		if hasCut(goal) {
			committed = i + 1
		}
	}
	// The answers of a goal with a cut inside cannot be collected, and so might not be distinct.
	c.hasInnerCut = c.hasInnerCut || committed > 0 && guard[committed-1] != cut
	body := slices.Concat(guard[:committed], c.searchBody(c.steps(guard[committed:]), true))
	if place > 0 {
		body = append(body, c.m.NewTerm(markName, c.m.NewTerm("clause", term.Int(place))))
	}
	c.hold(head, append(body, c.searchBody(steps, true)...))
}

func (c *compiler) hold(head Word, body []Word) {
	text := c.m.NewStruct(term.Neck, indexedCall(c.m, head), c.m.NewConjunction(body...))
	c.held = append(c.held, heldClause{term.NewRecord(text), c.at.pos})
}

// emitIndexed adds the clauses that were held, if they can be of use.
func (c *compiler) emitIndexed() {
	c.indexable = c.hasTable && !c.hasInnerCut
	for i := 0; i < len(c.held) && c.indexable; i++ {
		mark := c.m.Mark()
		c.add(c.held[i].text.Build(&c.m.Heap), c.held[i].pos)
		c.m.Reset(mark)
	}
}

// route returns the searches that the program and the user allow.
func (p *Program) route(m *machine) msw.Route {
	if !p.indexable {
		return msw.Explicit
	}
	return p.allowedRoute(m)
}

// IndexedPrefix starts the name of a predicate's clauses for indexed search. Its indicator follows.
const IndexedPrefix = "$slp_indexed "
