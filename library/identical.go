package library

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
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
	// usage has how often each switch is used, at two arbitrary points. It costs two passes, so it waits until needed.
	usage [2][]float64
}

func (l *trained) warnOfIdenticalStates() {
	f := &stateFinder{trained: l, switchOf: map[Word]map[int]int{}}
	f.findFamilies()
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
		if len(sw.Outcomes) < 2 || f.Switches[place].Uncounted(f.Counts) {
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
		for _, p := range f.Switches[own.place].Of(f.Result.Theta) {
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
// a choice among the two states alone does not.
func (f *stateFinder) showsIdentity(a, b member) bool {
	outcomes := f.switches[a.place].Outcomes
	if f.Switches[a.place].Fixed && f.Switches[b.place].Fixed || !f.same(a, b) {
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
	outcomes := f.switches[a.place].Outcomes
	if !slices.Equal(outcomes, f.switches[b.place].Outcomes) {
		return false
	}
	p, q := f.Switches[a.place].Of(f.Result.Theta), f.Switches[b.place].Of(f.Result.Theta)
	var apart, toEither float64
	for i := 0; i < len(outcomes) && apart <= 2*sameWithin; i++ {
		if outcomes[i] == a.state || outcomes[i] == b.state {
			toEither += p[i] - q[i]
		} else {
			apart += math.Abs(p[i] - q[i])
		}
	}
	return apart+math.Abs(toEither) <= 2*sameWithin
}

// rivals reports whether the parameters decide how the data is shared between two switches. They do not for those
// whose conditions are observed, nor for two attributes of one hidden class.
func (f *stateFinder) rivals(a, b int) bool {
	const rounding = 1e-9
	if f.usage[0] == nil {
		f.usage = [2][]float64{f.learner.Usage(1), f.learner.Usage(2)}
	}
	x, y := f.usage[0][a]*f.usage[1][b], f.usage[1][a]*f.usage[0][b]
	return math.Abs(x-y) > rounding*(x+y)
}
