// Package gdatalog runs generative Datalog: rules whose heads draw from distributions, and so turn a
// database into a distribution over databases (Grohe, Kaminski, Katoen and Lindner).
//
// Parse reads a Program, Load adds tables to it, and Compile makes a Model. A rule that draws becomes
// two: one collects the instantiations of its head in a hidden relation, and one draws once for each
// row there. What no draw can reach is computed once. Sampling chases the rest, world by world. Exact
// inference chases all outcomes together, and turns each fact's derivations into a decision diagram.
// It follows only the rules and columns that the queries and the constraints need.
//
// This package is not part of Refract's offered API.
package gdatalog

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/table"
)

// Program is a bag of rules with their input.
type Program struct {
	symbols
	source    string
	relations []*relation
	named     map[string]*relation
	rules     []*rule
}

type relation struct {
	id, arity int
	// name is empty if the relation is hidden.
	name  string
	first source.Pos
	// facts is the certain input.
	facts *store
	// uncertain holds the marked facts: the arguments, the probability, and a serial number.
	uncertain        *store
	defined, derived bool
}

type termKind uint8

const (
	constant termKind = iota
	variable
	arithmetic
	draw
)

type term struct {
	kind  termKind
	value value
	slot  int
	// name is that of a variable, an operator or a distribution.
	name      string
	arguments []*term
	family    *dist.Scalar
	// unread says that nothing reads a draw, which then gives 0.
	unread bool
	pos    source.Pos
}

type literalKind uint8

const (
	positive literalKind = iota
	negative
	comparison
	aggregate
)

// A literal is an atom, a comparison of two arguments, or an aggregate whose one argument is its result.
type literal struct {
	kind      literalKind
	relation  *relation
	arguments []*term
	operator  string
	// An aggregate folds operand over the matches of body, for given values of the variables in group.
	operand *term
	body    []*literal
	group   []*term
	pos     source.Pos
}

type rule struct {
	// constraint is "observe" or "forbid" if there is no head.
	constraint string
	head       *literal
	body       []*literal
	slots      int
	pos        source.Pos
}

// variables lists the variables in some terms.
func variables(terms ...*term) []*term { return appendVariables(nil, terms) }

func appendVariables(found, terms []*term) []*term {
	for _, t := range terms {
		if t != nil && t.kind == variable {
			found = append(found, t)
		} else if t != nil {
			found = appendVariables(found, t.arguments)
		}
	}
	return found
}

func (r *rule) draws() bool {
	return r.head != nil && slices.ContainsFunc(r.head.arguments, func(t *term) bool { return t.kind == draw })
}

// eachAtom visits the atoms of a body, and says which need their relation to be complete.
func eachAtom(body []*literal, visit func(atom *literal, complete bool)) {
	for _, l := range body {
		if l.relation != nil {
			visit(l, l.kind == negative)
		}
		eachAtom(l.body, func(atom *literal, _ bool) { visit(atom, true) })
	}
}

func (p *Program) faultf(pos source.Pos, format string, arguments ...any) error {
	fault := &source.Diagnostic{Pos: pos, Message: fmt.Sprintf(format, arguments...)}
	source.Quote(p.source, fault)
	return fault
}

func (p *Program) relation(name string, arity int, pos source.Pos) (*relation, error) {
	r := p.named[name]
	if r == nil {
		r = &relation{id: len(p.relations), name: name, arity: arity, first: pos, facts: newStore(arity)}
		p.named[name], p.relations = r, append(p.relations, r)
	}
	if r.arity != arity {
		return nil, p.faultf(pos, "%s has arity %d here, but arity %d at %s", name, arity, r.arity, r.first)
	}
	return r, nil
}

// Arity returns the number of a relation's columns, or 0 if the program does not mention it.
func (p *Program) Arity(name string) int {
	if r := p.named[name]; r != nil {
		return r.arity
	}
	return 0
}

// Load adds the rows of a table to a relation. A cell that spells a number is that number.
// Repeated rows are added to the table's notes.
func (p *Program) Load(name string, t *table.Table) error {
	r := p.named[name]
	if r == nil {
		return fmt.Errorf("the program does not mention the relation %s, so %s would have no effect", name, t.File)
	}
	if t.Ragged {
		return fmt.Errorf("the rows of %s have no fixed number of cells, so they cannot be facts of %s", t.File, name)
	} else if t.Width != r.arity && !t.Empty {
		return t.Faultf(t.FirstLine, "%s has arity %d here, but arity %d at %s", name, t.Width, r.arity, r.first)
	}
	if t.Empty {
		t.Notes = append(t.Notes, "there is no record, and so no fact of "+name)
	}
	r.defined = true
	values := make([]value, r.arity)
	var repeats []int
	err := t.Each(func(row table.Row) error {
		for i, cell := range row.Cells {
			x, isNumber, err := t.Number(row, i)
			switch {
			case err != nil:
				return err
			case row.Kind(i) == table.Missing || cell == "" && row.Kind(i) != table.Text:
				return t.Faultf(row.Line, "column %d is empty, and a fact of %s needs a value there", i+1, name)
			case isNumber:
				values[i] = number(x)
			default:
				values[i] = p.intern(cell)
			}
		}
		if _, isNew := r.facts.add(values); !isNew {
			repeats = append(repeats, row.Line)
		}
		return nil
	})
	if repeats != nil {
		t.Notes = append(t.Notes, fmt.Sprintf("a relation is a set, so rows that repeat a fact of %s add nothing: %d in all, the first on line %d", name, len(repeats), repeats[0]))
	}
	return err
}
