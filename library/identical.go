package library

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file finds hidden states that learning has left identical. That is a saddle of the likelihood, or a model with
// more states than the data can tell apart, and its parameters look like any others.
//
// A program does not declare its states, so they are read off the switches. A family is the switches whose names differ
// in one argument, as emit(a) and emit(b) do, and that argument is the state. Two switches of a family are rivals if the
// data leaves open which of them is used. Two states are identical if all their rival switches have the same distribution.

// sameWithin is the distance in total variation up to which distributions count as the same. EM stops near a saddle,
// not on it.
const sameWithin = 0.01

// member is a switch as part of a family.
type member struct {
	state Word
	// place is that among the switches of the problem.
	place int
}

// stateFinder holds the families of the switches that have counts.
type stateFinder struct {
	*trained
	families [][]member
	// switchOf has for each state its switch in each family that has one.
	switchOf map[Word]map[int]int
	// orders has for each switch the places of its outcomes in standard order, since declarations may differ in theirs.
	orders [][]int
	// usage has how often each switch is used, at some arbitrary points. Each costs a pass, so it waits until needed.
	usage [][]float64
}

func (l *trained) warnOfIdenticalStates() {
	f := &stateFinder{trained: l, switchOf: map[Word]map[int]int{}}
	f.findFamilies()
	f.orderOutcomes()
	for _, family := range f.families {
		a, b, found := f.findIdentical(family)
		if !found {
			continue
		}
		l.warn(fmt.Sprintf("identical states: %s and %s have ended with the same probabilities, so learning has not told "+
			"them apart; try restarts from random starts, or a model with fewer states",
			l.m.Show(l.switches[a.place].Name), l.m.Show(l.switches[b.place].Name)))
		return
	}
}

func (f *stateFinder) findFamilies() {
	numbers := map[string]int{}
	var key []byte
	add := func(state Word, place int) {
		number, known := numbers[string(key)]
		if !known {
			number = len(f.families)
			numbers[string(key)] = number
			f.families = append(f.families, nil)
		}
		f.families[number] = append(f.families[number], member{state, place})
	}
	for place, sw := range f.switches {
		if f.Switches[place].Uncounted(f.Counts) {
			continue
		}
		// The names are interned, so equal arguments are equal words. A name with no arguments is itself the state.
		args := sw.Name.Args()
		if len(args) == 0 {
			key = key[:0]
			add(sw.Name, place)
		}
		for position, state := range args {
			key = binary.AppendUvarint(key[:0], uint64(sw.Name.Functor()))
			for i, arg := range args {
				if i == position {
					arg = 0
				}
				key = binary.AppendUvarint(key, uint64(arg))
			}
			add(state, place)
		}
	}
}

func (f *stateFinder) orderOutcomes() {
	f.orders = make([][]int, len(f.switches))
	for place, sw := range f.switches {
		if place > 0 && slices.Equal(sw.Outcomes, f.switches[place-1].Outcomes) {
			f.orders[place] = f.orders[place-1]
			continue
		}
		order := make([]int, len(sw.Outcomes))
		for i := range order {
			order[i] = i
		}
		slices.SortStableFunc(order, func(i, j int) int { return term.Compare(sw.Outcomes[i], sw.Outcomes[j]) })
		f.orders[place] = order
	}
}

// outcome returns the outcome of a switch that has some rank in standard order, and its learned probability.
func (f *stateFinder) outcome(place, rank int) (Word, float64) {
	i := f.orders[place][rank]
	// The problem has a Theta too, which is from before learning.
	learned := &f.Result
	return f.switches[place].Outcomes[i], f.Switches[place].Of(learned.Theta)[i]
}

// findIdentical tries the members whose distributions are near each other. Sorted by a weighted sum of their
// probabilities, those are neighbours, so a family of thousands needs no comparison of all pairs.
func (f *stateFinder) findIdentical(family []member) (a, b member, found bool) {
	const neighbours, goldenRatio = 16, 1.618033988749895
	if len(family) < 2 {
		return a, b, false
	}
	type keyed struct {
		member
		sum float64
	}
	sorted := make([]keyed, len(family))
	for i, own := range family {
		sorted[i].member = own
		weight := 0.0
		for rank := range f.orders[own.place] {
			_, p := f.outcome(own.place, rank)
			weight += goldenRatio
			weight -= math.Floor(weight)
			sorted[i].sum += weight * p
		}
	}
	slices.SortStableFunc(sorted, func(x, y keyed) int { return cmp.Compare(x.sum, y.sum) })
	for i, first := range sorted {
		for _, second := range sorted[i+1 : min(len(sorted), i+1+neighbours)] {
			if second.sum-first.sum > sameWithin {
				break
			}
			a, b = first.member, second.member
			if a.place > b.place {
				a, b = b, a
			}
			if f.showsIdentity(a, b) && f.identical(a.state, b.state) {
				return a, b, true
			}
		}
	}
	return a, b, false
}

// showsIdentity reports whether two switches are learned rivals with the same distribution, in a way that says something:
// a choice among the two states alone does not, nor does a switch with one outcome.
func (f *stateFinder) showsIdentity(a, b member) bool {
	outcomes := f.switches[a.place].Outcomes
	if len(outcomes) < 2 || f.Switches[a.place].Fixed && f.Switches[b.place].Fixed || !f.same(a, b) {
		return false
	}
	if len(outcomes) == 2 && slices.Contains(outcomes, a.state) && slices.Contains(outcomes, b.state) {
		return false
	}
	return f.rivals(a.place, b.place)
}

func (f *stateFinder) identical(a, b Word) bool {
	if len(f.switchOf) == 0 {
		f.indexStates()
	}
	for family, first := range f.switchOf[a] {
		second, has := f.switchOf[b][family]
		if has && f.rivals(first, second) && !f.same(member{a, first}, member{b, second}) {
			return false
		}
	}
	return true
}

func (f *stateFinder) indexStates() {
	for number, family := range f.families {
		for _, own := range family {
			if f.switchOf[own.state] == nil {
				f.switchOf[own.state] = map[int]int{}
			}
			f.switchOf[own.state][number] = own.place
		}
	}
}

// same compares two switches. Among their outcomes the two states count as one, since it makes no difference to
// which of two identical states a transition leads.
func (f *stateFinder) same(a, b member) bool {
	if len(f.orders[a.place]) != len(f.orders[b.place]) {
		return false
	}
	var apart, toEither float64
	for rank := range f.orders[a.place] {
		outcome, p := f.outcome(a.place, rank)
		other, q := f.outcome(b.place, rank)
		if outcome == a.state || outcome == b.state {
			toEither += p - q
		} else {
			apart += math.Abs(p - q)
		}
		if outcome != other || apart > 2*sameWithin {
			return false
		}
	}
	return apart+math.Abs(toEither) <= 2*sameWithin
}

// rivals reports whether the parameters decide how the data is shared between two switches. They do not for those
// whose conditions are observed in nearly all rows, nor for two attributes of one hidden class.
func (f *stateFinder) rivals(a, b int) bool {
	const points, leastSpread = 4, 1.5
	for len(f.usage) < points {
		f.usage = append(f.usage, f.learner.Usage(uint64(len(f.usage))))
	}
	var ratios [points]float64
	for i, usage := range f.usage {
		ratios[i] = usage[a] / usage[b]
	}
	return slices.Max(ratios[:]) > leastSpread*slices.Min(ratios[:])
}
