package term

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/refract-plp/refract/internal/vmem"
)

// mostPending bounds the explicit stacks. Only a cyclic term gets there before the heap is full.
const mostPending = 1 << 26

// Large is the size from which a term is worth a call of [CheckFinite].
const Large = 1 << 16

// Numbered returns the marker that stands for variable n while a term is walked or stored.
func Numbered(n int) Word { return Word(n)<<4 | 8 | Word(TagMeta) }

// IsNumbered reports whether w is such a marker.
func (w Word) IsNumbered() bool { return w&15 == 15 }

// Number returns a marker's number.
func (w Word) Number() int { return int(w >> 4) }

// Unbind makes variables unbound again.
func Unbind(variables []Word) {
	for _, v := range variables {
		*v.Cell() = v
	}
}

// Pairs walks two terms side by side, left to right. It skips a pair that it is already inside
// (Brent's cycle detection), so that cyclic terms end too.
type Pairs struct {
	pending    []Word
	lapA, lapB Word
	steps      uint
}

// Reset prepares for a new walk, keeping the stack's storage.
func (p *Pairs) Reset() { p.pending, p.lapA, p.steps = p.pending[:0], 0, 0 }

// Descend schedules the arguments of two compounds with the same functor.
func (p *Pairs) Descend(a, b Word) {
	if a == p.lapA && b == p.lapB {
		return
	}
	if p.steps++; p.steps&(p.steps-1) == 0 {
		p.lapA, p.lapB = a, b
		if len(p.pending) > mostPending {
			panic(vmem.ErrCyclic)
		}
	}
	as, bs := a.Args(), b.Args()
	if len(as) >= Large {
		p.pending = vmem.Grow(p.pending, 2*len(as))
	}
	for i := len(as) - 1; i >= 0; i-- {
		if as[i] != bs[i] {
			p.pending = append(p.pending, as[i], bs[i])
		}
	}
}

// Next returns the next pair, dereferenced.
func (p *Pairs) Next() (a, b Word, ok bool) {
	n := len(p.pending) - 2
	if n < 0 {
		return 0, 0, false
	}
	a, b = p.pending[n], p.pending[n+1]
	p.pending = p.pending[:n]
	return a.Deref(), b.Deref(), true
}

var ranks = [8]int{TagRef: 0, TagFloat: 1, TagInt: 2, TagBig: 2, TagAtom: 3, TagStruct: 4, TagList: 4}

// Compare orders terms as ISO does: variables, floats, integers, atoms, compounds.
func Compare(a, b Word) int {
	var pairs Pairs
	a, b = a.Deref(), b.Deref()
	for more := true; more; a, b, more = pairs.Next() {
		if a == b {
			continue
		}
		if order := compareTops(a, b); order != 0 {
			return order
		}
		if a.IsCompound() {
			pairs.Descend(a, b)
		}
	}
	return 0
}

func compareTops(a, b Word) int {
	if order := cmp.Compare(ranks[a.Tag()], ranks[b.Tag()]); order != 0 {
		return order
	}
	switch {
	case a.IsInt() && b.IsInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.IsAtom():
		return strings.Compare(a.Name(), b.Name())
	case a.IsCompound():
		f, g := a.Functor(), b.Functor()
		if f == g {
			return 0
		}
		return cmp.Or(cmp.Compare(f.Arity(), g.Arity()), strings.Compare(f.Name(), g.Name()))
	case a.IsFloat():
		// The bits put -0.0 before 0.0, which do not unify.
		return cmp.Or(cmp.Compare(a.Float(), b.Float()), cmp.Compare(int(a.Raw()[0]), int(b.Raw()[0])))
	case a.IsInteger():
		return a.Big().Cmp(b.Big())
	}
	return cmp.Compare(a, b)
}

// Identical reports whether a == b holds.
func Identical(a, b Word) bool { return Compare(a, b) == 0 }

// Variant reports whether two terms are equal up to the names of their variables.
func Variant(a, b Word) bool {
	r, s := NewRecord(a), NewRecord(b)
	return slices.Equal(r.cells, s.cells) && slices.Equal(r.raw, s.raw)
}

// EachVariable calls visit on the occurrences of variables, left to right, until it returns false.
func EachVariable(t Word, visit func(v Word) bool) {
	var room [16]Word
	var lap Word
	pending, steps := append(room[:0], t), 0
	for len(pending) > 0 {
		t, pending = pending[len(pending)-1].Deref(), pending[:len(pending)-1]
		switch {
		case t.IsVar():
			if !visit(t) {
				return
			}
		case t.IsCompound() && t != lap:
			// Small terms are walked in full, so that every occurrence in a clause is seen.
			if steps++; steps >= 1<<16 && steps&(steps-1) == 0 {
				lap = t
				if len(pending) > mostPending {
					panic(vmem.ErrCyclic)
				}
			}
			for _, arg := range slices.Backward(t.Args()) {
				if !arg.IsAtomic() {
					pending = append(pending, arg)
				}
			}
		}
	}
}

// Ground reports whether a term has no variables.
func Ground(t Word) bool {
	ground := true
	EachVariable(t, func(Word) bool {
		ground = false
		return false
	})
	return ground
}

// Variables returns a term's distinct variables in order of first occurrence.
func Variables(t Word) (variables []Word) {
	defer func() { Unbind(variables) }()
	EachVariable(t, func(v Word) bool {
		variables = append(variables, v)
		*v.Cell() = Nil
		return true
	})
	return variables
}

// Acyclic reports whether a term is finite. A walk into a cycle repeats its path for ever, so it meets
// again the compound that it remembered at the last depth that was a power of two.
func Acyclic(t Word) bool { return !cyclicWithin(t, math.MaxInt) }

// CheckFinite panics with [vmem.ErrCyclic] if it finds soon that a term is cyclic, which no memory could hold unfolded.
func CheckFinite(t Word) {
	if cyclicWithin(t, 1<<20) {
		panic(vmem.ErrCyclic)
	}
}

func cyclicWithin(t Word, steps int) bool {
	type visit struct {
		term, lap Word
		depth     int
	}
	for pending := []visit{{t.Deref(), 0, 1}}; len(pending) > 0 && steps > 0; steps-- {
		v := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; v.term == v.lap {
			return true
		}
		if v.depth&(v.depth-1) == 0 {
			v.lap = v.term
		}
		for i := len(v.term.Args()) - 1; i >= 0; i-- {
			if arg := v.term.Arg(i); arg.IsCompound() {
				pending = append(pending, visit{arg, v.lap, v.depth + 1})
			}
		}
	}
	return false
}
