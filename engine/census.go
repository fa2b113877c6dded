package engine

import "github.com/refract-plp/refract/engine/term"

// Size is what tables hold for one predicate.
type Size struct {
	Calls, Answers, Paths int
	// Values has for each argument the most distinct terms that one table has had there.
	Values []int
}

// Census adds the size of each predicate's tables to sizes.
func (t *Tables) Census(sizes map[term.Functor]*Size) {
	type place struct {
		functor  term.Functor
		argument int
	}
	values := map[place]map[Word]struct{}{}
	for stored := range t.store.Terms {
		notes := term.NotesOf(stored)
		if notes.First == 0 && notes.Second() == 0 || stored.Is(openGoal) {
			continue
		}
		size := sizes[stored.Functor()]
		if size == nil {
			size = &Size{Values: make([]int, len(stored.Args()))}
			sizes[stored.Functor()] = size
		}
		if notes.First != 0 {
			size.Calls++
		}
		if node := NodeOf(stored); node >= 0 {
			size.Answers, size.Paths = size.Answers+1, size.Paths+t.Paths(node)
		}
		for i, arg := range stored.Args() {
			seen := values[place{stored.Functor(), i}]
			if seen == nil {
				seen = map[Word]struct{}{}
				values[place{stored.Functor(), i}] = seen
			}
			seen[arg] = struct{}{}
			size.Values[i] = max(size.Values[i], len(seen))
		}
	}
	for _, node := range t.versions {
		sizes[t.Goal(node).Functor()].Paths += t.Paths(node)
	}
}
