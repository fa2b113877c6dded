package library

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/table"
)

// This file lists the terms that a cell could stand for. Nearly every cell has one. A cell with several, such as 1 in a
// model that declares both '1' and 1, is left to doubts.go.

// reading is a term that a cell could stand for.
type reading struct {
	// value is 0 for a missing value.
	value Word
	// declared says that some switch has this outcome.
	declared bool
	// loose says that the outcome is spelled otherwise than the cell, or has another type, and so yields to the rest.
	loose bool
}

// Vocabulary is how the model spells its outcomes.
type Vocabulary struct {
	spelled map[string][]Word
	valued  map[float64][]Word
	// partial says that some outcomes are not known, since their declaration needs the name of a switch.
	partial bool
}

// IsLabel reports whether the model declares a text, such as '1.10', but not the number that it spells.
func (v Vocabulary) IsLabel(text string, x float64) bool {
	return len(v.spelled[text]) > 0 && len(v.valued[x]) == 0 && !v.partial
}

// Vocabulary runs the declarations. It leaves their outcomes on the heap.
func (s *Session) Vocabulary() (v Vocabulary, err error) {
	defer s.enter(s.enter(loading))
	err = s.Machine.Try(func() { v = s.readVocabulary(s.Machine) })
	return v, err
}

func (s *Session) readVocabulary(m *machine) Vocabulary {
	const mostSteps = 10_000_000
	defer m.LimitSteps(m.LimitSteps(mostSteps))
	v := Vocabulary{spelled: map[string][]Word{}, valued: map[float64][]Word{}}
	var lists []term.Record
	for _, clause := range s.program.Pred(declared).Clauses() {
		own, complete := declaredLists(m, clause)
		lists = append(lists, own...)
		v.partial = v.partial || !complete
	}
	for _, list := range lists {
		for _, outcome := range expandValues(m, list.Build(&m.Heap)) {
			if !term.Ground(outcome) {
				v.partial = true
				continue
			}
			text := iso.Text(m, outcome, outcome.IsCompound())
			if slices.ContainsFunc(v.spelled[text], func(known Word) bool { return term.Identical(known, outcome) }) {
				continue
			}
			v.spelled[text] = append(v.spelled[text], outcome)
			// Neighbouring long integers have one value as floats.
			if outcome.IsInt() || outcome.IsFloat() {
				x := m.FloatArg(outcome)
				v.valued[x] = append(v.valued[x], outcome)
			}
		}
	}
	return v
}

// declaredLists runs a declaration with its switch's name open, and says whether that gave all that it can declare.
func declaredLists(m *machine, clause *engine.Clause) (lists []term.Record, complete bool) {
	const mostSwitches = 1000
	defer m.Reset(m.Mark())
	head, body := clause.Term(&m.Heap)
	inBody := term.Variables(body)
	// needed are the parts of the name on which the outcomes may depend.
	needed := slices.DeleteFunc(term.Variables(head.Arg(0)), func(v Word) bool { return !slices.Contains(inBody, v) })
	isOpen := func(part Word) bool { return !term.Ground(part.Deref()) }
	query := m.Query(body)
	defer query.Close()
	complete = true
	for range mostSwitches {
		found, err := query.Next()
		if errors.Is(err, engine.ErrInterrupted) {
			engine.Raise(err)
		} else if !found {
			return lists, complete && err == nil && (lists != nil || len(needed) == 0)
		}
		_, end := head.Arg(1).Elements()
		if end == term.Nil {
			lists = append(lists, term.NewRecord(head.Arg(1)))
		}
		complete = complete && end == term.Nil && !slices.ContainsFunc(needed, isOpen)
	}
	return lists, false
}

// readings is a list without repeats.
type readings []reading

func (all *readings) add(r reading) {
	for _, known := range *all {
		if known.value == r.value || known.value != 0 && r.value != 0 && term.Identical(known.value, r.value) {
			return
		}
	}
	*all = append(*all, r)
}

func (all *readings) addDeclared(outcomes []Word, loose bool, fits func(Word) bool) {
	for _, outcome := range outcomes {
		if fits(outcome) {
			all.add(reading{value: outcome, declared: true, loose: loose})
		}
	}
}

func anyOutcome(Word) bool { return true }

func isList(t Word) bool {
	_, end := t.Elements()
	return end == term.Nil
}

// isPrintedAsText reports whether Refract prints a term as a JSON string.
func isPrintedAsText(t Word) bool { return !t.IsNumber() && !isList(t) }

// readCell finds the readings of a cell, the preferred first. It finds none for a list that is to be taken apart.
func (r *rows) readCell(all *readings, row table.Row, column int) error {
	text, kind := row.Cells[column], row.Kind(column)
	x, isNumber, err := r.Number(row, column)
	switch kind {
	case table.Faulty:
		return err
	case table.Missing:
		all.add(reading{})
	case table.List:
		all.addDeclared(r.spelled[text], false, isList)
	case table.Text:
		all.addDeclared(r.spelled[text], false, isPrintedAsText)
		if trimmed := strings.TrimSpace(text); len(*all) == 0 {
			all.addDeclared(r.spelled[trimmed], true, isPrintedAsText)
			if len(*all) == 0 {
				all.add(reading{value: term.Atom(trimmed)})
			}
		}
	case table.Number:
		all.addDeclared(r.spelled[text], false, Word.IsNumber)
		if isNumber {
			r.readNumber(all, x)
		}
		all.addDeclared(r.spelled[text], true, anyOutcome)
		if len(*all) == 0 {
			all.add(reading{value: term.Atom(text)})
		}
	default:
		return r.readUntyped(all, text, x, isNumber, err)
	}
	return nil
}

// readUntyped takes what [table.Table.Number] has made of the cell.
func (r *rows) readUntyped(all *readings, text string, x float64, isNumber bool, unsure error) error {
	all.addDeclared(r.spelled[text], false, anyOutcome)
	// A spreadsheet's apostrophe keeps what follows from being a formula, or a number.
	if rest, marked := strings.CutPrefix(text, "'"); marked && len(*all) == 0 {
		all.addDeclared(r.spelled[rest], false, isPrintedAsText)
		all.addDeclared(r.spelled[rest], true, anyOutcome)
	}
	switch {
	case !r.Tokens && table.IsMissing(text):
		if r.partial {
			all.add(reading{value: term.Atom(text)})
		}
		all.add(reading{})
	case isNumber:
		r.readNumber(all, x)
		if r.partial {
			all.add(reading{value: term.Atom(text), loose: true})
		}
	case len(*all) > 0:
	case unsure != nil:
		return unsure
	case !strings.HasPrefix(text, "["):
		all.add(reading{value: term.Atom(text)})
	}
	return nil
}

func (r *rows) readNumber(all *readings, x float64) {
	all.addDeclared(r.valued[x], true, anyOutcome)
	isWhole := x == math.Trunc(x) && math.Abs(x) < 1<<53
	switch {
	case len(r.valued[x]) > 0 && !r.partial:
	case isWhole:
		all.add(reading{value: r.m.NewInt(int(x))})
		if r.partial {
			all.add(reading{value: r.m.NewFloat(x), loose: true})
		}
	default:
		all.add(reading{value: r.m.NewFloat(x)})
	}
}
