package library

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/suggest"
	"github.com/refract-plp/refract/internal/table"
)

// Template says how the rows of a table become goals.
type Template struct {
	// Goal has variables that name columns. Row stands for all cells, and one that starts with _ for none.
	Goal string
	// Count names the column that says how often a row was seen, or is "".
	Count string
	// Open lets other variables stay open, with a warning.
	Open bool
	// Tokens says that no cell is a missing value.
	Tokens bool
}

// Besides a column's number, a variable can stand for these.
const wholeRow, noColumn = -1, -2

// rows turns cells into terms.
type rows struct {
	*Session
	*table.Table
	Template
	m *machine
	// outcomes has the declared ones by their text, and numbers those that are numbers by their value.
	outcomes map[string]Word
	numbers  map[float64]Word
}

func (r *rows) column(name string) (int, error) {
	same := func(header string) bool { return table.SameColumn(header, name) }
	i := slices.IndexFunc(r.Header, same)
	switch {
	case i >= 0 && slices.ContainsFunc(r.Header[i+1:], same):
		return i, fmt.Errorf("%s has more than one column named %s; rename one", r.File, name)
	case i >= 0:
		return i, nil
	case name == "Row":
		return wholeRow, nil
	case r.Header == nil:
		return noColumn, fmt.Errorf("%s has no named columns, so %s names none; Row stands for all cells of a row", r.File, name)
	}
	return noColumn, fmt.Errorf("%s has no column %s%s", r.File, name, suggest.Nearest(name, r.Header))
}

// noteOutcomes learns how the model spells its values. A declaration that needs its switch's name to be given is left out.
func (r *rows) noteOutcomes() {
	const mostSteps, mostSwitches = 10_000_000, 1000
	m := r.m
	defer m.LimitSteps(m.LimitSteps(mostSteps))
	var lists []term.Record
	for _, clause := range r.program.Pred(declared).Clauses() {
		mark := m.Mark()
		head, body := clause.Term(&m.Heap)
		query := m.Query(body)
		for range mostSwitches {
			if found, _ := query.Next(); !found {
				break
			}
			if _, end := head.Arg(1).Elements(); end == term.Nil {
				lists = append(lists, term.NewRecord(head.Arg(1)))
			}
		}
		query.Close()
		m.Reset(mark)
	}
	for _, list := range lists {
		for _, outcome := range expandValues(m, list.Build(&m.Heap)) {
			if text := iso.Text(m, outcome, outcome.IsCompound()); r.outcomes[text] == 0 {
				r.outcomes[text] = outcome
			}
			if outcome.IsNumber() {
				r.numbers[m.FloatArg(outcome)] = outcome
			}
		}
	}
}

func (r *rows) cell(row table.Row, column int) (Word, error) {
	text := row.Cells[column]
	// A spreadsheet's apostrophe keeps what follows from being a formula.
	if outcome := cmp.Or(r.outcomes[text], r.outcomes[strings.TrimPrefix(text, "'")]); outcome != 0 {
		return outcome, nil
	} else if !r.Tokens && (text == "" || text == "?" || text == "NA") {
		return r.m.NewVar(), nil
	}
	var items []json.RawMessage
	if strings.HasPrefix(text, "[") && json.Unmarshal([]byte(text), &items) == nil {
		inner := table.Row{Line: row.Line}
		for _, item := range items {
			inner.Cells = append(inner.Cells, table.JSONCell(item))
		}
		return r.list(inner, noColumn)
	}
	x, isNumber, err := r.Number(row, column)
	switch {
	case !isNumber:
		return term.Atom(text), err
	case r.numbers[x] != 0:
		return r.numbers[x], nil
	case x == math.Trunc(x) && math.Abs(x) < 1<<53:
		return r.m.NewInt(int(x)), nil
	}
	return r.m.NewFloat(x), nil
}

func (r *rows) list(row table.Row, except int) (Word, error) {
	cells := make([]Word, 0, len(row.Cells))
	for i := range row.Cells {
		cell, err := r.cell(row, i)
		if err != nil {
			return 0, err
		} else if i != except {
			cells = append(cells, cell)
		}
	}
	return r.m.NewList(cells...), nil
}

func (r *rows) count(row table.Row, column int) (int, error) {
	x, isNumber, err := r.Number(row, column)
	if err == nil && (!isNumber || x < 0 || x != math.Trunc(x) || x >= 1<<53) {
		err = &source.Diagnostic{Pos: source.Pos{File: r.File, Line: row.Line}, Message: "the count " + strconv.Quote(row.Cells[column]) + " is not a whole number of 0 or more"}
	}
	return int(x), err
}

func (r *rows) columns(variables []syntax.Var) (columns []int, counts int, err error) {
	for _, v := range variables {
		column := noColumn
		if v.Name[0] != '_' {
			if column, err = r.column(v.Name); column == noColumn && r.Open {
				r.warn("open variable: " + err.Error() + "; start its name with _ if that is meant")
			} else if err != nil {
				return nil, 0, err
			}
		}
		columns = append(columns, column)
	}
	if r.Count == "" {
		return columns, noColumn, nil
	}
	if counts, err = r.column(r.Count); counts == wholeRow {
		err = errors.New(r.File + " has no column Row")
	}
	return columns, counts, err
}

// Visitor takes a goal from a file, and says whether it must stay on the heap. It may throw.
type Visitor func(goal Word, place source.Pos) (keep bool, err error)

// visit runs a visitor, and frees the heap from a mark on unless the goal is kept.
func (s *Session) visit(v Visitor, goal Word, place source.Pos, from engine.Mark) (err error) {
	keep := false
	if thrown := s.Machine.Try(func() { keep, err = v(goal, place) }); thrown != nil {
		err = fmt.Errorf("%s: %w", place, thrown)
	}
	if !keep {
		s.Machine.Reset(from)
	}
	return err
}

// OpenData finds a file, which is standard input if it is named -.
func (s *Session) OpenData(path string) (*source.File, error) {
	if path == "-" {
		return s.System.Files.Drain("standard input", s.System.Stdin())
	}
	return s.System.Files.Open(path)
}

// EachGoal reads a file of goals.
func (s *Session) EachGoal(file *source.File, v Visitor) (err error) {
	defer s.enter(s.enter(loading))
	var fault error
	mark := s.Machine.Mark()
	add := func(c syntax.Clause) {
		if fault == nil {
			fault = s.visit(v, c.Term, c.Pos, mark)
		}
		mark = s.Machine.Mark()
	}
	thrown := s.Machine.Try(func() { err = s.System.ReadFile(s.Machine, file, add) })
	return errors.Join(fault, thrown, err)
}

// EachRow builds a goal for each row, as count(Goal, N) if there are counts.
func (s *Session) EachRow(t *table.Table, template Template, v Visitor) (err error) {
	defer s.enter(s.enter(loading))
	m := s.Machine
	r := &rows{s, t, template, m, map[string]Word{}, map[float64]Word{}}
	goal, err := s.Parse(template.Goal)
	if err != nil {
		return err
	}
	columns, counts, err := r.columns(goal.Vars)
	if err != nil {
		return err
	}
	thrown := m.Try(func() {
		r.noteOutcomes()
		pattern := term.NewRecord(m.NewStruct(term.Minus, goal.Term, listOf(m, goal.Vars, func(v syntax.Var) Word { return v.Word })))
		err = t.Each(func(row table.Row) error {
			if s.program.Interrupted() {
				return engine.ErrInterrupted
			}
			mark := m.Mark()
			own, err := r.goal(pattern.Build(&m.Heap), row, columns, counts)
			if err != nil || own == 0 {
				return err
			}
			return s.visit(v, own, source.Pos{File: t.File, Line: row.Line}, mark)
		})
	})
	return errors.Join(thrown, err)
}

// goal fills in Goal-Variables. It returns 0 for a row that was seen 0 times.
func (r *rows) goal(pattern Word, row table.Row, columns []int, counts int) (goal Word, err error) {
	for i, variable := range r.m.ListArg(pattern.Arg(1)) {
		value := variable
		if columns[i] == wholeRow {
			value, err = r.list(row, counts)
		} else if columns[i] != noColumn {
			value, err = r.cell(row, columns[i])
		}
		if err != nil {
			return 0, err
		}
		r.m.Unify(variable, value)
	}
	if counts == noColumn {
		return pattern.Arg(0), nil
	}
	n, err := r.count(row, counts)
	if n == 0 || err != nil {
		return 0, err
	}
	return r.m.NewTerm("count", pattern.Arg(0), r.m.NewInt(n)), nil
}

// Observed returns the goal of an item of data, without its count.
func Observed(item Word) Word {
	goal, _ := observation(item)
	return goal
}
