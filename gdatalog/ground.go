package gdatalog

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
)

const (
	// certain is the atom that always holds.
	certain           = 0
	mostDerivations   = 3 << 20
	mostGroundingWork = 200 << 20
	mostOutcomes      = 1 << 16
)

var errTooLarge = errors.New("this program has too many dependent outcomes for exact inference; sample it with --samples N")

// A grounding is a propositional program that covers every run. Its atoms are the facts that might
// hold, and independent coins. A negative number is a negated atom.
// The methods that a join calls do nothing on a nil grounding.
type grounding struct {
	// bodies holds each atom's derivations.
	bodies      [][][]int32
	derivations int
	coins       map[int32]coin
	// atoms numbers the rows of each relation beyond the certain ones.
	atoms [][]int32
	// assumed is the body of the match under way. An aggregate's own part starts at outer.
	assumed []int32
	outer   int
	// collectors marks the atoms that gather otherwise independent parts: aggregates and constraints.
	collectors map[int32]bool
	faults     []fault
}

// A coin halves the outcomes of a draw. The coins of one draw are the atoms from first to last.
type coin struct {
	tails, heads mass
	first, last  int32
}

// A fault is an error if its atom can hold.
type fault struct {
	atom   int32
	report func() error
}

func (g *grounding) newAtom() int32 {
	g.bodies = append(g.bodies, nil)
	return int32(len(g.bodies) - 1)
}

func (g *grounding) define(atom int32, body ...int32) {
	g.bodies[atom] = append(g.bodies[atom], slices.DeleteFunc(slices.Clone(body), func(a int32) bool { return a == certain }))
	g.derivations++
}

func (g *grounding) mark() int {
	if g == nil {
		return 0
	}
	return len(g.assumed)
}

func (g *grounding) release(mark int) {
	if g != nil {
		g.assumed = g.assumed[:mark]
	}
}

func (g *grounding) assume(atom int32) {
	if atom != certain {
		g.assumed = append(g.assumed, atom)
	}
}

func (g *grounding) atomOf(w *world, id, row int) int32 {
	if g == nil || row < w.Model.stores[id].size {
		return certain
	}
	return g.atoms[id][row-w.Model.stores[id].size]
}

func (g *grounding) derive(w *world, id, row int) {
	if row-w.Model.stores[id].size == len(g.atoms[id]) {
		g.atoms[id] = append(g.atoms[id], g.newAtom())
	}
	if atom := g.atomOf(w, id, row); atom != certain {
		g.define(atom, g.assumed...)
	}
	g.checkSize(w)
}

func (g *grounding) checkSize(w *world) {
	if g.derivations > w.allowance(mostDerivations) && w.err == nil {
		w.err = errTooLarge
	}
}

func (g *grounding) fault(report func() error) {
	atom := g.newAtom()
	g.define(atom, g.assumed...)
	g.faults = append(g.faults, fault{atom, report})
}

func (g *grounding) memberAtom() int32 {
	if g == nil || len(g.assumed) == g.outer {
		return certain
	}
	atom := g.newAtom()
	g.define(atom, g.assumed[g.outer:]...)
	return atom
}

// aggregate has an atom for each partial result after each member, so equal ones merge.
func (g *grounding) aggregate(w *world, s *step, rest []*step) {
	totals, atoms := []fold{{}}, []int32{certain}
	for _, m := range w.members {
		w.tick()
		if w.err != nil {
			return
		}
		before, beforeAtoms, known := totals, atoms, map[fold]int32{}
		totals, atoms = nil, nil
		reach := func(total fold, body ...int32) {
			if known[total] == certain {
				known[total] = g.newAtom()
				totals, atoms, g.collectors[known[total]] = append(totals, total), append(atoms, known[total]), true
			}
			g.define(known[total], body...)
		}
		for i, total := range before {
			w.tick()
			if w.err != nil {
				return
			}
			reach(total.with(s.operator, m.value), m.atom, beforeAtoms[i])
			if m.atom != certain {
				reach(total, -m.atom, beforeAtoms[i])
			}
		}
		g.checkSize(w)
	}
	mark := g.mark()
	for i, total := range totals {
		g.assume(atoms[i])
		w.conclude(s, total, rest)
		g.release(mark)
	}
}

type chance struct {
	value       float64
	probability mass
}

// outcomes lists the values that a distribution can give.
func (m *Model) outcomes(family *dist.Scalar, p dist.Params) (all []chance, err error) {
	if family.Range == nil {
		return nil, errors.New(family.Name + " has infinitely many outcomes, so --exact cannot finish; " + m.advice())
	}
	low, high := family.Range(p)
	if high-low >= mostOutcomes {
		return nil, errors.New(family.Name + " has too many outcomes here for --exact; " + m.advice())
	}
	for i := range int(high-low) + 1 {
		x := low + float64(i)
		probability := massOfLog(family.LogDensity(x, p))
		if family.Probability != nil {
			probability = massOf(family.Probability(x, p), 0)
		}
		if probability.fraction > 0 {
			all = append(all, chance{x, probability})
		}
	}
	return all, nil
}

// advice says what to do about a draw that exact inference cannot follow.
func (m *Model) advice() string {
	switch {
	case slices.Contains(m.limited, true):
		return "a query or a constraint needs it, or it may decide whether a run ends; sample with --samples N"
	case len(m.options.Queries) == 0:
		return "name with --query the relations that do not need it, or sample with --samples N"
	}
	return "sample with --samples N"
}

// toss makes the coins of a draw, and returns for each outcome how they must fall.
func (g *grounding) toss(all []chance) (falls [][]int32) {
	first := int32(len(g.bodies))
	var halve func(part []chance, path []int32) mass
	halve = func(part []chance, path []int32) mass {
		if len(part) == 1 {
			falls = append(falls, slices.Clone(path))
			return part[0].probability
		}
		atom := g.newAtom()
		tails, heads := halve(part[:len(part)/2], append(path, -atom)), halve(part[len(part)/2:], append(path, atom))
		total := tails.plus(heads)
		g.coins[atom] = coin{tails.divided(total), heads.divided(total), first, first + int32(len(all)) - 2}
		return total
	}
	halve(all, nil)
	return falls
}

// draw derives the head for every outcome.
func (g *grounding) draw(w *world, t *task, row int) {
	defer g.release(0)
	g.assume(g.atomOf(w, t.inputs[0], row))
	key := w.stores[t.inputs[0]].row(row)
	type column struct {
		values []value
		falls  [][]int32
	}
	columns := make([]column, len(t.terms))
	for i, term := range t.terms {
		if term.kind != draw {
			columns[i], key = column{key[:1], [][]int32{nil}}, key[1:]
			continue
		}
		if term.unread {
			columns[i], key = column{[]value{number(0)}, [][]int32{nil}}, key[len(term.arguments):]
			continue
		}
		var all []chance
		p, err := w.program.parameters(term.family, key)
		if err == nil {
			all, err = w.outcomes(term.family, p)
		}
		if err != nil {
			g.fault(func() error { return w.badParameter(t, term, row, err) })
			return
		}
		columns[i], key = column{mapped(all, func(c chance) value { return number(c.value) }), g.toss(all)}, key[len(term.arguments):]
	}
	if t.optional {
		if p := key[0].float(); p == 0 {
			return
		} else if p < 1 {
			g.assumed = append(g.assumed, g.toss([]chance{{0, massOf(1-p, 0)}, {1, massOf(p, 0)}})[1]...)
		}
	}
	var fill func(head []value)
	fill = func(head []value) {
		if len(head) == len(columns) {
			w.insert(t.head, head)
			return
		}
		c, mark := columns[len(head)], g.mark()
		for i := 0; i < len(c.values) && w.err == nil; i++ {
			w.tick()
			g.assumed = append(g.assumed[:mark], c.falls[i]...)
			fill(append(head, c.values[i]))
		}
	}
	fill(nil)
}
