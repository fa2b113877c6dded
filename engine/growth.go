package engine

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file finds what has filled the tables of a search that was given up. They may take gibibytes, with no memory
// left beside them, so it works on samples and stops counting at a bound.

const (
	// leastMultiplied is the number of answers or calls below which nothing is blamed.
	leastMultiplied = 500
	mostCounted     = 1 << 22
	growthSample    = 1024
)

// Growth is a predicate whose answers or calls have multiplied.
type Growth struct {
	Functor term.Functor
	// Arguments are those in which they differ most, counted from 0.
	Arguments []int
	// Count is their number. If HasMore is set, counting has stopped there.
	Count   int
	HasMore bool
}

// RunningPredicates returns those of the calls that were being evaluated when an error ended Solve.
func (t *Tables) RunningPredicates() map[term.Functor]bool {
	running := map[term.Functor]bool{}
	for _, g := range t.generators.S[:min(len(t.generators.S), mostCounted)] {
		running[g.pred.Functor] = true
	}
	return running
}

// MultipliedAnswers returns the call that has most of the answers from some node on, or nil if its answers are few, or
// come one after another as those of an endless loop do.
func (t *Tables) MultipliedAnswers(firstNode int) *Growth {
	nodes := t.nodes.S[min(firstNode, len(t.nodes.S)):]
	hits, fullest := map[int32]int{}, int32(0)
	for i := range min(len(nodes), growthSample) {
		call := nodes[spread(i, len(nodes))].call
		if call == 0 {
			continue
		}
		hits[call]++
		if hits[call] > hits[fullest] {
			fullest = call
		}
	}
	if fullest == 0 {
		return nil
	}
	call := t.calls.S[fullest]
	var answers sampler
	link := call.first
	for ; link != 0 && answers.count < mostCounted; link = t.links.S[link].next {
		answers.add(t.nodes.S[t.links.S[link].node].goal)
	}
	if answers.count < leastMultiplied || call.place != complete && !areCombinations(answers.terms, 0) {
		return nil
	}
	growth := &Growth{Functor: call.key.Functor(), Count: answers.count, HasMore: link != 0}
	values := make([]int, len(call.key.Args()))
	for i, arg := range call.key.Args() {
		if answers.terms[0].Functor() == growth.Functor {
			values[i] = len(answers.valuesAt(i))
			continue
		}
		// An indexer's answer is the call, and then a value for each of its variables.
		for _, number := range numbersIn(arg, len(answers.terms[0].Args())-1) {
			values[i] = max(values[i], len(answers.valuesAt(1+number)))
		}
	}
	most := slices.Max(values)
	for i, own := range values {
		if own > 1 && 4*own >= most {
			growth.Arguments = append(growth.Arguments, i)
		}
	}
	if growth.Arguments == nil {
		return nil
	}
	return growth
}

// numbersIn returns those of the first few variables of a stored term that are below a bound.
func numbersIn(stored Word, bound int) (numbers []int) {
	const enough = 64
	for pending := []Word{stored}; len(pending) > 0 && len(numbers) < enough; {
		part := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if part.IsNumbered() && part.Number() < bound {
			numbers = append(numbers, part.Number())
		} else if term.HasVariables(part) {
			pending = append(pending, part.Args()...)
		}
	}
	return numbers
}

// MultipliedCalls returns the predicate that the unfinished goal has called most often, or nil unless that is because
// an argument holds ever more combinations.
func (t *Tables) MultipliedCalls() *Growth {
	if len(t.generators.S) == 0 {
		return nil
	}
	goal := t.calls.S[t.generators.S[0].call].key
	calls, looked := map[term.Functor]*sampler{}, 0
	fullest := new(sampler)
	for stored := range t.store.TermsFrom(goal) {
		looked++
		if looked > mostCounted {
			break
		}
		if term.NotesOf(stored).First == 0 {
			continue
		}
		own := calls[stored.Functor()]
		if own == nil {
			own = new(sampler)
			calls[stored.Functor()] = own
		}
		own.add(stored)
		if own.count > fullest.count {
			fullest = own
		}
	}
	// In an endless recursion the calls do not return.
	const leastForEachRunning = 16
	if fullest.count < max(leastMultiplied, leastForEachRunning*len(t.generators.S)) {
		return nil
	}
	growth := &Growth{Functor: fullest.terms[0].Functor(), Count: fullest.count, HasMore: looked > mostCounted}
	for i := range growth.Functor.Arity() {
		if values := fullest.valuesAt(i); 4*len(values) > len(fullest.terms) && areCombinations(values, goal) {
			growth.Arguments = append(growth.Arguments, i)
		}
	}
	if growth.Arguments == nil {
		return nil
	}
	return growth
}

// spread returns the place of element i of a sample from so many things.
func spread(i, things int) int { return i * things / min(things, growthSample) }

// sampler counts stored terms, and keeps some that are scattered over all of them.
type sampler struct {
	terms []Word
	count int
}

// add is reservoir sampling, with a hash for the random numbers. A fixed stride could keep step with the outcomes.
func (s *sampler) add(stored Word) {
	s.count++
	if len(s.terms) < growthSample {
		s.terms = append(s.terms, stored)
		return
	}
	hash := uint64(s.count) * scatter
	hash = (hash ^ hash>>29) * scatter
	if place := (hash >> 32) * uint64(s.count) >> 32; place < growthSample {
		s.terms[place] = stored
	}
}

// valuesAt returns the distinct terms that the sample has as an argument.
func (s *sampler) valuesAt(argument int) []Word {
	var values []Word
	for _, stored := range s.terms {
		values = append(values, stored.Args()[argument])
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// areCombinations reports whether stored terms mostly differ in several places, and are made of few constants. The
// values of a counter differ in one place, and so do those of a list that gets longer. Terms that were stored before
// given, unless that is 0, are data and count as constants.
func areCombinations(terms []Word, given Word) bool {
	const leastPlaces, mostCompared = 3, 2048
	isBuilt := func(t Word) bool { return t.IsCompound() && t.Address() > given.Address() }
	constants, several, half := map[Word]bool{}, 0, len(terms)/2
	var pending [][2]Word
	for i := range half {
		places := 0
		pending = append(pending[:0], [2]Word{terms[i], terms[half+i]})
		for steps := 0; len(pending) > 0 && places < leastPlaces && steps < mostCompared; steps++ {
			a, b := pending[len(pending)-1][0], pending[len(pending)-1][1]
			pending = pending[:len(pending)-1]
			if !isBuilt(a) || !isBuilt(b) || a.Functor() != b.Functor() {
				places++
				constants[topOf(a)], constants[topOf(b)] = true, true
				continue
			}
			for k, arg := range a.Args() {
				if other := b.Args()[k]; arg != other {
					pending = append(pending, [2]Word{arg, other})
				}
			}
		}
		if places == leastPlaces {
			several++
		}
	}
	return 2*several > half && len(constants) < half
}

// topOf returns a constant itself, and the functor of a compound.
func topOf(t Word) Word {
	if t.IsCompound() {
		return Word(t.Functor())
	}
	return t
}
