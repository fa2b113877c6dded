package slp

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/queue"
)

// trie sorts mass by the symbols of its answer, in writing order, as far as they are known. The mass along a path from
// the root bounds the probability of the atom at its end.
type trie struct {
	root  *prefix
	edges map[edge]*prefix
	// open says that some answer has a variable.
	open bool
}

type edge struct {
	from    *prefix
	functor term.Functor
	// text spells a number, or the whole of an answer that has variables.
	text string
}

type prefix struct {
	parent   *prefix
	children []*prefix
	// waiting has the states whose first unknown symbol comes next, some of them under masses that are out of date.
	// own is the sum of their masses, and peak the greatest that it has been since it was last added up.
	waiting   *queue.Queue[waiter]
	own, peak float64
	// best is the greatest mass on a path from here, and via the child that it passes.
	best float64
	via  *prefix
	// A leaf has an atom, with the mass of the refutations found.
	atom          term.Record
	found         float64
	leaf, settled bool
	visits        int
}

func newTrie() trie { return trie{root: &prefix{}, edges: map[edge]*prefix{}} }

func (t *trie) child(e edge) *prefix {
	if t.edges[e] == nil {
		t.edges[e] = &prefix{parent: e.from}
		e.from.children = append(e.from.children, t.edges[e])
	}
	return t.edges[e]
}

// place returns the prefix for what is known of an answer, or its leaf if it is finished.
func (t *trie) place(answer Word, finished bool) *prefix {
	at := t.root
	for pending := []Word{answer}; len(pending) > 0; {
		next := pending[len(pending)-1].Deref()
		pending = pending[:len(pending)-1]
		if next.IsVar() {
			t.open = t.open || finished
			break
		} else if next.IsNumber() {
			at = t.child(edge{from: at, text: term.NewRecord(next).Key()})
			continue
		}
		at = t.child(edge{from: at, functor: next.Functor()})
		for _, arg := range slices.Backward(next.Args()) {
			pending = append(pending, arg)
		}
	}
	if finished {
		atom := term.NewRecord(answer)
		at = t.child(edge{from: at, text: "answer " + atom.Key()})
		at.atom, at.leaf = atom, true
	}
	return at
}

// update carries a change of mass up to the root.
func (p *prefix) update() {
	for ; p != nil; p = p.parent {
		before := p.best
		p.best = p.own
		if p.leaf && !p.settled {
			p.best = p.found
		} else if p.via != nil {
			p.best += p.via.best
		}
		switch up := p.parent; {
		case up == nil || p.best == before:
			return
		case up.via == nil || p.best > up.via.best:
			up.via = p
		case up.via != p:
			return
		case p.best < before:
			for _, child := range up.children {
				if child.best > up.via.best {
					up.via = child
				}
			}
		}
	}
}

func (p *prefix) wait(w waiter, added float64) {
	if p.waiting == nil {
		p.waiting = queue.New(heavier)
	}
	p.waiting.Add(w)
	p.own += added
	p.peak = max(p.peak, p.own)
	p.update()
}

func (p *prefix) take(states []state) int32 {
	for {
		if w := p.waiting.Take(); w.mass == states[w.id].mass {
			return w.id
		}
	}
}

// lose takes mass away. Once most is gone the rest is added up anew, since rounding would swamp it.
func (p *prefix) lose(mass float64, states []state) {
	const mostlyGone = 1e-3
	p.own -= mass
	if p.own < mostlyGone*p.peak {
		all, counted := slices.Clone(p.waiting.Values), map[int32]bool{}
		p.own, p.waiting.Values = 0, p.waiting.Values[:0]
		for _, w := range all {
			if w.mass == states[w.id].mass && !counted[w.id] {
				p.waiting.Add(w)
				p.own, counted[w.id] = p.own+w.mass, true
			}
		}
		p.peak = p.own
	}
	p.update()
}

// bestPath returns the atom, if any, at the end of the path with the most mass, the prefix on it in which the most
// mass waits, and all that waits on it.
func (t *trie) bestPath() (leaf, heaviest *prefix, pending float64) {
	heaviest = t.root
	for p := t.root; p != nil && p.best > 0; p = p.via {
		pending += p.own
		if p.own > heaviest.own {
			heaviest = p
		}
		if p.leaf {
			leaf = p
		}
	}
	return leaf, heaviest, pending
}
