package library

import (
	"crypto/sha256"
	"encoding/binary"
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
	"github.com/refract-plp/refract/internal/suggest"
	"github.com/refract-plp/refract/internal/table"
	"github.com/refract-plp/refract/internal/vmem"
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
	Vocabulary
	// sure has the untyped texts that are known to stand for one declared outcome.
	sure map[string]Word
	// short has some of those that fit in a word, and is quicker than the map.
	short [1 << shortBits]shortText
	// doubts are those of the present row. arbiter is nil until there is one.
	doubts  []doubt
	arbiter *arbiter
	// found is room for the readings of a cell, and key for the cells of a row.
	found readings
	key   []byte
	// elements is a stack of those of the lists that are being read.
	elements []Word
}

const shortBits = 10

type shortText struct {
	key     uint64
	outcome Word
}

// sureOf returns the outcome for which a text is known to stand, or 0.
func (r *rows) sureOf(text string) Word {
	if len(text) >= 8 {
		return r.sure[text]
	}
	key := uint64(1)
	for i := range len(text) {
		key = key<<8 | uint64(text[i])
	}
	entry := &r.short[key*0x9e3779b97f4a7c15>>(64-shortBits)]
	if entry.key != key || entry.outcome == 0 {
		*entry = shortText{key, r.sure[text]}
	}
	return entry.outcome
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

// cell returns the term for a cell, or a variable that is added to the doubts.
func (r *rows) cell(row table.Row, column int) (Word, error) {
	text, untyped := row.Cells[column], row.Kind(column) == table.Untyped
	if outcome := r.sureOf(text); outcome != 0 && untyped {
		return outcome, nil
	}
	r.found = r.found[:0]
	if err := r.readCell(&r.found, row, column); err != nil {
		return 0, err
	}
	switch {
	case len(r.found) == 0:
		if inner, isArray := table.Elements(text, row.Line); isArray {
			return r.list(inner, noColumn)
		}
		return term.Atom(text), nil
	case len(r.found) > 1:
		own := doubt{spot{column, strings.Clone(text), len(r.found)}, r.m.NewVar(), slices.Clone(r.found)}
		r.doubts = append(r.doubts, own)
		return own.variable, nil
	case r.found[0].value == 0:
		return r.m.NewVar(), nil
	case untyped && len(r.spelled[text]) > 0:
		r.sure[strings.Clone(text)] = r.found[0].value
	}
	return r.found[0].value, nil
}

func (r *rows) list(row table.Row, except int) (Word, error) {
	// One row may be a whole genome.
	const cellsBetweenPolls = 256
	first := len(r.elements)
	r.elements = vmem.Grow(r.elements, len(row.Cells))
	for i, text := range row.Cells {
		if i%cellsBetweenPolls == cellsBetweenPolls-1 && r.program.Interrupted() {
			return 0, engine.ErrInterrupted
		}
		if i == except {
			continue
		}
		cell, err := r.sureOf(text), error(nil)
		if cell == 0 || row.Kinds != nil {
			cell, err = r.cell(row, i)
		}
		if err != nil {
			return 0, err
		}
		r.elements = append(r.elements, cell)
	}
	list := r.m.NewList(r.elements[first:]...)
	r.elements = r.elements[:first]
	return list, nil
}

// settleDoubts binds the cells of a goal that have several readings.
func (r *rows) settleDoubts(goal Word, row table.Row, columns []int) {
	if r.arbiter == nil {
		r.arbiter = r.newArbiter(r.m)
	}
	key := r.key[:0]
	for i, cell := range row.Cells {
		if slices.Contains(columns, i) || slices.Contains(columns, wholeRow) {
			key = binary.AppendUvarint(append(key, byte(row.Kind(i))), uint64(len(cell)))
			key = append(key, cell...)
		}
	}
	r.key = key
	choices := r.arbiter.settle(goal, r.doubts, sha256.Sum256(key), source.Pos{File: r.File, Line: row.Line})
	// In a text of digits, every line would be rehearsed. Once a long one has fitted, a token with one outcome keeps it.
	const long = 32
	if !r.Tokens || r.partial || len(choices) < long || slices.Max(choices) > 0 {
		return
	}
	for _, d := range r.doubts {
		if len(d.readings) == 2 && !d.readings[1].declared {
			r.sure[d.text] = d.readings[0].value
		}
	}
}

func (r *rows) count(row table.Row, column int) (int, error) {
	x, isNumber, err := r.Number(row, column)
	if err == nil && (!isNumber || x < 0 || x != math.Trunc(x) || x >= 1<<53) {
		count := strconv.Quote(row.Cells[column])
		if row.Kind(column) == table.Text {
			count += " is text, and"
		}
		err = r.Faultf(row.Line, "the count %s is not a whole number of 0 or more", count)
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

// Visitor takes a goal from a file, which is on the heap only until it returns. It may throw.
type Visitor func(goal Word, place source.Pos) error

// visit runs a visitor, and frees the heap from a mark on.
func (s *Session) visit(v Visitor, goal Word, place source.Pos, from engine.Mark) (err error) {
	if thrown := s.Machine.Try(func() { err = v(goal, place) }); thrown != nil {
		err = fmt.Errorf("%s: %w", place, thrown)
	}
	s.Machine.Reset(from)
	return err
}

// InterruptibleFiles returns the program's files, such that an interrupt ends any reading of them.
func (s *Session) InterruptibleFiles() source.Files {
	files := s.System.Files
	files.Stop = func() error {
		if s.program.Interrupted() {
			return engine.ErrInterrupted
		}
		return nil
	}
	return files
}

// OpenData finds a file, which is standard input if it is named -. An interrupt ends any reading of it.
func (s *Session) OpenData(path string) (*source.File, error) {
	files := s.InterruptibleFiles()
	if path == "-" {
		return files.Drain("standard input", s.System.Stdin())
	}
	return files.Open(path)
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
	// An interrupt that has ended a visit ends the reading too, and is one error.
	if errors.Is(fault, engine.ErrInterrupted) {
		return fault
	}
	return errors.Join(fault, thrown, err)
}

// EachRow builds a goal for each row, as count(Goal, N) if there are counts.
func (s *Session) EachRow(t *table.Table, template Template, vocabulary Vocabulary, v Visitor) (err error) {
	if t.Empty {
		return nil
	}
	defer s.enter(s.enter(loading))
	m := s.Machine
	r := &rows{Session: s, Table: t, Template: template, Vocabulary: vocabulary, m: m, sure: map[string]Word{}}
	defer func() {
		if r.arbiter != nil {
			r.arbiter.store.Release()
		}
	}()
	goal, err := s.Parse(template.Goal)
	if err != nil {
		return err
	}
	columns, counts, err := r.columns(goal.Vars)
	if err != nil {
		return err
	}
	thrown := m.Try(func() {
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
	r.doubts = r.doubts[:0]
	for i, rest := 0, pattern.Arg(1); rest.IsCons(); i, rest = i+1, rest.Arg(1) {
		variable := rest.Arg(0)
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
	goal = pattern.Arg(0)
	item := goal
	if counts != noColumn {
		n, err := r.count(row, counts)
		if n == 0 || err != nil {
			return 0, err
		}
		item = r.m.NewTerm("count", goal, r.m.NewInt(n))
	}
	if len(r.doubts) > 0 {
		r.settleDoubts(Observed(goal), row, columns)
	}
	return item, nil
}
