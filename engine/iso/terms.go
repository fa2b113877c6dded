package iso

import (
	"math/bits"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

func defineTerms(p *engine.Program) {
	p.Define("functor", 3, functor)
	p.Define("arg", 3, arg)
	p.Define("=..", 2, univ)
	p.Define("copy_term", 2, func(m *machine, a []Word) bool { return m.Unify(a[1], m.Copy(a[0])) })
	p.Define("ground", 1, func(_ *machine, a []Word) bool { return term.Ground(a[0]) })
	p.Define("acyclic_term", 1, func(_ *machine, a []Word) bool { return term.Acyclic(a[0]) })
	p.Define("term_variables", 2, func(m *machine, a []Word) bool {
		checkPartialList(m, a[1])
		return m.Unify(a[1], m.NewList(term.Variables(a[0])...))
	})
	p.Define("sort", 2, func(m *machine, a []Word) bool { return sortList(m, a[0], a[1], term.Compare, true) })
	p.Define("keysort", 2, func(m *machine, a []Word) bool {
		for _, pair := range m.ListArg(a[0]) {
			if pair.IsVar() {
				m.InstantiationError()
			} else if !pair.Is(term.Minus) {
				m.TypeError("pair", pair)
			}
		}
		sorted, _ := a[1].Elements()
		if i := slices.IndexFunc(sorted, func(t Word) bool { return !t.IsVar() && !t.Is(term.Minus) }); i >= 0 {
			m.TypeError("pair", sorted[i])
		}
		return sortList(m, a[0], a[1], func(x, y Word) int { return term.Compare(x.Arg(0), y.Arg(0)) }, false)
	})
	p.Define("$bags", 2, bags)
}

func functor(m *machine, a []Word) bool {
	switch {
	case a[0].IsCompound():
		return m.Unify(a[1], a[0].Functor().Atom()) && m.Unify(a[2], term.Int(a[0].Functor().Arity()))
	case a[0].IsAtomic():
		return m.Unify(a[1], a[0]) && m.Unify(a[2], term.Int(0))
	case a[1].IsVar():
		m.InstantiationError()
	}
	if a[2].Tag() == term.TagBig && a[2].Big().Sign() > 0 {
		m.RepresentationError("max_arity")
	}
	arity := natural(m, a[2])
	checkName(m, a[1], arity)
	if arity == 0 {
		return m.Unify(a[0], a[1])
	}
	return m.Unify(a[0], m.NewSkeleton(term.FunctorOf(a[1], arity)))
}

func checkName(m *machine, name Word, arity int) {
	switch {
	case name.IsCompound():
		m.TypeError("atomic", name)
	case arity > term.MaxArity:
		m.RepresentationError("max_arity")
	case arity > 0 || name.IsVar():
		m.AtomArg(name)
	}
}

func arg(m *machine, a []Word) bool {
	n := m.IntArg(a[0])
	if a[1].IsVar() {
		m.InstantiationError()
	} else if !a[1].IsCompound() {
		m.TypeError("compound", a[1])
	}
	if m.Program.Syntax.ISO {
		natural(m, a[0])
	}
	return 0 < n && n <= len(a[1].Args()) && m.Unify(a[2], a[1].Arg(n-1))
}

func univ(m *machine, a []Word) bool {
	checkPartialList(m, a[1])
	switch {
	case a[0].IsCompound():
		return m.Unify(a[1], m.NewStruct(term.Dot, a[0].Functor().Atom(), m.NewList(a[0].Args()...)))
	case a[0].IsAtomic():
		return m.Unify(a[1], m.NewList(a[0]))
	case a[1] == term.Nil:
		m.DomainError("non_empty_list", a[1])
	}
	parts := m.ListArg(a[1])
	if len(parts) > 1 {
		m.AtomArg(parts[0])
	}
	checkName(m, parts[0], len(parts)-1)
	if len(parts) == 1 {
		return m.Unify(a[0], parts[0])
	}
	return m.Unify(a[0], m.NewStruct(term.FunctorOf(parts[0], len(parts)-1), parts[1:]...))
}

func sortList(m *machine, list, result Word, order func(a, b Word) int, distinct bool) bool {
	elements := m.ListArg(list)
	checkPartialList(m, result)
	if distinct {
		elements = withFewerRepeats(elements)
		slices.SortFunc(elements, order)
		elements = slices.CompactFunc(elements, term.Identical)
	} else {
		slices.SortStableFunc(elements, order)
	}
	return m.Unify(result, m.NewList(elements...))
}

// withFewerRepeats drops the words that a small cache has seen before. A long list, such as the words of a text, often
// has few distinct elements, and a look-up costs much less than sorting one.
func withFewerRepeats(elements []Word) []Word {
	const leastLength, mostBits = 64, 16
	if len(elements) < leastLength {
		return elements
	}
	width := min(bits.Len(uint(len(elements))), mostBits)
	seen := make([]Word, 1<<width)
	return slices.DeleteFunc(elements, func(w Word) bool {
		place := &seen[w*0x9e3779b97f4a7c15>>(64-width)]
		repeated := *place == w
		*place = w
		return repeated
	})
}

// bags groups Witness-Item pairs into Witness-Items, by variants of the witness, for bagof/3.
func bags(m *machine, a []Word) bool {
	pairs := m.ListArg(a[0])
	// Binding the variables of every witness to one sequence makes variants identical.
	var shared []Word
	for _, pair := range pairs {
		for i, v := range term.Variables(pair.Arg(0)) {
			if i == len(shared) {
				shared = append(shared, v)
			}
			m.Unify(v, shared[i])
		}
	}
	slices.SortStableFunc(pairs, func(x, y Word) int { return term.Compare(x.Arg(0), y.Arg(0)) })
	var groups []Word
	for len(pairs) > 0 {
		witness, items := pairs[0].Arg(0), []Word(nil)
		for ; len(pairs) > 0 && term.Identical(pairs[0].Arg(0), witness); pairs = pairs[1:] {
			items = append(items, pairs[0].Arg(1))
		}
		groups = append(groups, m.NewStruct(term.Minus, witness, m.NewList(items...)))
	}
	return m.Unify(a[1], m.NewList(groups...))
}

func defineLists(p *engine.Program) {
	p.Define("length", 2, length)
	p.Define("is_list", 1, func(_ *machine, a []Word) bool {
		_, end := a[0].Length()
		return end == term.Nil
	})
	p.Define("msort", 2, func(m *machine, a []Word) bool { return sortList(m, a[0], a[1], term.Compare, false) })
	// sort(+Order, +List, -Sorted) is B-Prolog's: Order is <, >, =< or >=, and the first two drop duplicates.
	p.Define("sort", 3, func(m *machine, a []Word) bool {
		var order string
		if !oneOf(m, a[0], &order, "<", ">", "=<", ">=") {
			m.DomainError("order", a[0])
		}
		compare := term.Compare
		if order[0] == '>' {
			compare = func(x, y Word) int { return term.Compare(y, x) }
		}
		return sortList(m, a[1], a[2], compare, len(order) == 1)
	})
	p.Define("variant", 2, func(_ *machine, a []Word) bool { return term.Variant(a[0], a[1]) })
}

func length(m *machine, a []Word) bool {
	known, end := a[0].Length()
	if !a[1].IsVar() {
		natural(m, a[1])
	}
	if end == term.Nil {
		return m.Unify(a[1], term.Int(known))
	}
	if !end.IsVar() {
		m.TypeError("list", a[0])
	}
	if end == a[1] {
		m.ResourceError("finite_memory")
	}
	extend := func(n int) bool {
		_, end := m.Arg(0).Length()
		if n > term.MaxArity {
			m.ResourceError("memory")
		}
		variables := m.NewSkeleton(term.FunctorOf(term.Nil, n)).Args()
		return m.Unify(end, m.NewList(variables...)) && m.Unify(m.Arg(1), term.Int(known+n))
	}
	if a[1].IsVar() {
		return m.Solutions(term.MaxInt, extend)
	}
	return m.IntArg(a[1]) >= known && extend(m.IntArg(a[1])-known)
}
