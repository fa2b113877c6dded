package library

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// This file chooses among the readings of cells, by running the model.
//
// Take values(code,['1','2']), values(n,[1,2]) and the row 1,2 for r(C,N) :- msw(code,C), msw(n,N). Each cell could be
// an atom or a number, and only r('1',2) has an explanation. Which switch draws a cell may depend on other cells and on
// any Prolog code, so the model itself is asked, in a rehearsal:
//
//  1. Readings that explain the row are sought: those that the same columns had before; else those that the switches
//     give when the cells are left open; else, since a test may come before the draw, each combination in turn.
//  2. Each cell's other readings are then tried. A missing value fits any switch, so it yields to an outcome that fits.
//     If two outcomes fit, or no switch draws the cell, the model does not decide, and a warning says what was taken.

// spot is a text in a column, or at a position of a list.
type spot struct {
	column int
	text   string
	// count is the number of readings, which also depends on the cell's type.
	count int
}

// doubt is a cell with several readings, and the variable that stands for it in the goal.
type doubt struct {
	spot
	variable Word
	readings readings
}

// verdict is what was last chosen for a spot.
type verdict struct {
	choice int
	// switches is how many were known when the other readings were tried.
	switches int
	// twofold says that two outcomes have fitted in some row, so that the choice holds for no other.
	twofold bool
}

type rowDigest = [sha256.Size]byte

// arbiter settles the doubts of a file's rows.
type arbiter struct {
	*rehearsal
	verdicts map[spot]verdict
	// known has the choices for rows that have been met, by a digest of their cells.
	known  map[rowDigest][]int
	warned map[string]bool
}

func (s *Session) newArbiter(m *machine) *arbiter {
	return &arbiter{s.newRehearsal(m), map[spot]verdict{}, map[rowDigest][]int{}, map[string]bool{}}
}

// doubtfulRow is a goal with doubts. A choice for each is the place of a reading, or else takeStranger.
type doubtfulRow struct {
	*arbiter
	place  source.Pos
	doubts []doubt
	// pattern is Goal-Variables, and steps what one rehearsal of it may take.
	pattern term.Record
	steps   int
	// variables counts those of the goal, with the doubts.
	variables int
}

const (
	takeStranger = -1
	// Beyond mostApart doubts, as in a long sequence, the cells of a row that have one text are read alike.
	mostApart        = 1000
	mostCombinations = 256
	mostRemembered   = 1 << 16
)

// settle binds the variables of the doubts. It returns the choices, or nil if none explains the goal.
// Rows with the same key must have the same goal.
func (a *arbiter) settle(goal Word, doubts []doubt, key rowDigest, place source.Pos) []int {
	choices, explained := a.known[key]
	if !explained {
		if len(a.known) >= mostRemembered || len(a.verdicts) >= mostRemembered {
			clear(a.known)
			clear(a.verdicts)
		}
		variables := listOf(a.m, doubts, func(d doubt) Word { return d.variable })
		row := &doubtfulRow{arbiter: a, place: place, doubts: doubts, variables: len(term.Variables(goal))}
		row.pattern = term.NewRecord(a.m.NewStruct(term.Minus, goal, variables))
		row.steps = 20_000 + 50*row.pattern.Size()
		choices, explained = row.findExplained()
		if explained {
			row.tryOthers(choices)
			a.known[key] = choices
		}
	}
	for i, d := range doubts {
		if value := d.readings[choices[i]].value; value != 0 {
			a.m.Unify(d.variable, value)
		}
	}
	if !explained {
		return nil
	}
	return choices
}

// test applies a test to the goal under some choices.
func (r *doubtfulRow) test(choices []int, test func(goal Word, steps int) bool) bool {
	defer r.m.Reset(r.m.Mark())
	own := r.pattern.Build(&r.m.Heap)
	for i, variable := range r.m.ListArg(own.Arg(1)) {
		if choices[i] == takeStranger {
			r.m.Unify(variable, stranger)
		} else if value := r.doubts[i].readings[choices[i]].value; value != 0 {
			r.m.Unify(variable, value)
		}
	}
	return test(own.Arg(0), r.steps)
}

// groups lists the doubts that are to be read alike: each by itself, or all that have one text.
func (r *doubtfulRow) groups(byText bool) (groups [][]int) {
	if !byText {
		all := make([]int, len(r.doubts))
		for i := range all {
			all[i] = i
		}
		return slices.AppendSeq(make([][]int, 0, len(all)), slices.Chunk(all, 1))
	}
	places := map[spot]int{}
	for i, d := range r.doubts {
		key := spot{text: d.text, count: d.count}
		if place, seen := places[key]; seen {
			groups[place] = append(groups[place], i)
			continue
		}
		places[key] = len(groups)
		groups = append(groups, []int{i})
	}
	return groups
}

func choose(choices, group []int, choice int) {
	for _, i := range group {
		choices[i] = choice
	}
}

// findExplained returns choices that explain the goal, or else those that best show why there are none.
func (r *doubtfulRow) findExplained() (choices []int, explained bool) {
	choices = make([]int, len(r.doubts))
	for _, group := range r.groups(len(r.doubts) > mostApart) {
		choose(choices, group, r.verdicts[r.doubts[group[0]].spot].choice)
	}
	if r.test(choices, r.explains) {
		return choices, true
	}
	if len(r.doubts) <= mostApart && r.askSwitches(choices) && r.test(choices, r.explains) {
		return choices, true
	}
	for _, byText := range []bool{false, true} {
		groups, combinations := r.groups(byText), 1
		for _, group := range groups {
			combinations = min(combinations*r.doubts[group[0]].count, mostCombinations+1)
		}
		if combinations <= mostCombinations {
			return choices, r.tryCombinations(choices, groups, combinations)
		}
	}
	// With very many texts, one rule for them all is what is left: the preferred reading, or the next.
	for choice := range 2 {
		if uniform := slices.Repeat([]int{choice}, len(choices)); r.test(uniform, r.explains) {
			return uniform, true
		}
	}
	return choices, false
}

// tryCombinations changes the choices only if it finds some that explain the goal.
func (r *doubtfulRow) tryCombinations(choices []int, groups [][]int, combinations int) bool {
	trial := make([]int, len(choices))
	for number := range combinations {
		for _, group := range groups {
			count := r.doubts[group[0]].count
			choose(trial, group, number%count)
			number /= count
		}
		if r.test(trial, r.explains) {
			copy(choices, trial)
			return true
		}
	}
	return false
}

// fitting returns the reading that allows a value, or -1.
func (d doubt) fitting(value Word) int {
	return slices.IndexFunc(d.readings, func(r reading) bool { return r.value == 0 || term.Identical(r.value, value) })
}

// askSwitches runs the goal with its doubts open, and gives up a branch once a cell has a value that it cannot be read
// as. It leaves the choices of the proof, or else of the branch that got furthest.
func (r *doubtfulRow) askSwitches(choices []int) bool {
	defer r.m.Reset(r.m.Mark())
	own := r.pattern.Build(&r.m.Heap)
	variables := r.m.ListArg(own.Arg(1))
	trial, furthest := make([]int, len(choices)), 0
	fits := func() bool {
		bound := 0
		for i, variable := range variables {
			trial[i] = choices[i]
			if value := variable.Deref(); !value.IsVar() {
				trial[i] = r.doubts[i].fitting(value)
				bound++
			}
			if trial[i] < 0 {
				return false
			}
		}
		if bound > furthest {
			furthest = bound
			copy(choices, trial)
		}
		return true
	}
	r.watch = func(_, _ Word) bool { return fits() }
	defer func() { r.watch = nil }()
	proved, _ := r.run(own.Arg(0), r.steps, fits)
	if proved {
		copy(choices, trial)
	}
	return proved
}

// tryOthers improves on choices that explain the goal. A column's outcomes are compared again when new switches have
// come up. Whether a cell is missing may differ from row to row, and so may the switch that draws it.
func (r *doubtfulRow) tryOthers(choices []int) {
	for _, group := range r.groups(len(r.doubts) > mostApart) {
		d := r.doubts[group[0]]
		last, seen := r.verdicts[d.spot]
		choice := choices[group[0]]
		holds := seen && last.choice == choice && last.switches == len(r.domains) && d.readings[choice].value != 0
		mayDiffer := (last.twofold || r.isOpen(choices)) && r.isContested(d)
		if holds && !mayDiffer {
			continue
		}
		choice, twofold := r.compare(choices, group)
		choose(choices, group, choice)
		r.verdicts[d.spot] = verdict{choice, len(r.domains), twofold || last.twofold}
	}
}

// isOpen reports whether the goal has a variable under some choices, and so may leave open which switch draws a cell.
func (r *doubtfulRow) isOpen(choices []int) bool {
	for i, d := range r.doubts {
		if d.readings[choices[i]].value == 0 {
			return true
		}
	}
	return r.variables > len(r.doubts)
}

// isContested reports whether the switches that have been met have several of a cell's readings as outcomes.
func (r *doubtfulRow) isContested(d doubt) bool {
	outcomes := 0
	for _, own := range d.readings {
		if own.value != 0 && r.met[r.store.Intern(own.value)] {
			outcomes++
		}
	}
	return outcomes > 1
}

// compare returns the best choice for a group, and whether switches take two of its readings. It tries them in place.
func (r *doubtfulRow) compare(choices, group []int) (best int, twofold bool) {
	d, current := r.doubts[group[0]], choices[group[0]]
	var fitting []int
	for i := range d.readings {
		choose(choices, group, i)
		if i == current || r.test(choices, r.explains) {
			fitting = append(fitting, i)
		}
	}
	if len(fitting) == 1 {
		return current, false
	}
	first, second := d.readings[fitting[0]], d.readings[fitting[1]]
	choose(choices, group, takeStranger)
	if r.test(choices, r.passesOver) {
		// The cell is read as if the model declared no atom with its spelling.
		plain := slices.IndexFunc(fitting, func(i int) bool {
			value := d.readings[i].value
			return value == 0 || value.IsNumber()
		})
		if plain > 0 && first.declared {
			r.warnOnce("no switch draws the cell %q, so it is read as %s, and not as %s",
				d, d.readings[fitting[plain]], first)
		}
		return fitting[max(plain, 0)], false
	}
	if second.value != 0 && (first.loose || !second.loose) {
		r.warnOnce("the model takes the cell %q both as %s and as %s, and it is read as the first; "+
			"spell the two outcomes differently, or give the data as JSON Lines", d, first, second)
	}
	return fitting[0], second.value != 0
}

// warnOnce warns of a text in a file. The format takes the text and two readings.
func (r *doubtfulRow) warnOnce(format string, d doubt, taken, other reading) {
	show := func(own reading) string {
		if own.value == 0 {
			return "a missing value"
		}
		return r.m.Show(own.value)
	}
	message := fmt.Sprintf(format, d.text, show(taken), show(other))
	if !r.warned[message] {
		r.warned[message] = true
		r.warn(fmt.Sprintf("ambiguous cell: %s: %s", r.place, message))
	}
}
