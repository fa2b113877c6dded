package bprolog

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// An array is a structure named [], nested for each dimension. A hash table is '$hshtb'(Count, Buckets), with
// a list of Key=Value in each bucket. Both are ordinary terms, and changes to them are undone on backtracking.
var hashtable = term.NewFunctor("$hshtb", 2)

func (d *Dialect) defineStructures() {
	p := d.program
	p.Define("setarg", 3, func(m *machine, a []Word) bool {
		i := m.IntArg(a[0])
		m.CallableArg(a[1])
		if i < 1 || i > len(a[1].Args()) {
			return false
		}
		m.SetArg(a[1], i-1, a[2])
		return true
	})
	p.Define("@:=", 2, func(m *machine, a []Word) bool {
		if !engine.IsSubscript(a[0]) || !a[0].Arg(1).IsCons() {
			m.TypeError("subscript", a[0])
		}
		compound, i := m.Locate(a[0])
		m.SetArg(compound, i, evaluated(m, a[1]))
		return true
	})
	p.Define("new_array", 2, func(m *machine, a []Word) bool { return m.Unify(a[0], newArray(m, m.ListArg(a[1]))) })
	p.Define("is_array", 1, func(_ *machine, a []Word) bool { return isArray(a[0]) })
	p.Define("array_to_list", 2, func(m *machine, a []Word) bool {
		return m.Unify(a[1], m.NewList(cellsOf(m, a[0])...))
	})
	p.Define("hash_code", 2, func(m *machine, a []Word) bool { return m.Unify(a[1], term.Int(hashOf(a[0]))) })
	p.Define("new_hashtable", 2, func(m *machine, a []Word) bool {
		return m.Unify(a[0], m.NewStruct(hashtable, term.Int(0), newBuckets(m, sizeArg(m, a[1]))))
	})
	p.Define("is_hashtable", 1, func(_ *machine, a []Word) bool { return isHashtable(a[0]) })
	p.Define("hashtable_size", 2, func(m *machine, a []Word) bool {
		return m.Unify(a[1], term.Int(len(bucketsOf(m, a[0]).Args())))
	})
	p.Define("hashtable_get", 3, func(m *machine, a []Word) bool {
		value := lookUp(m, a[0], a[1])
		return value != 0 && m.Unify(a[2], value)
	})
	p.Define("hashtable_put", 3, put)
	p.Define("hashtable_register", 3, func(m *machine, a []Word) bool {
		if value := lookUp(m, a[0], a[1]); value != 0 {
			return m.Unify(a[2], value)
		}
		return put(m, a)
	})
	p.Define("hashtable_to_list", 2, func(m *machine, a []Word) bool {
		return m.Unify(a[1], m.NewList(entriesOf(m, a[0])...))
	})
}

func sizeArg(m *machine, t Word) int {
	size := m.IntArg(m.Eval(t))
	if size < 1 {
		m.DomainError("greater_than_zero", t)
	} else if size > term.MaxArity {
		m.RepresentationError("max_arity")
	}
	return size
}

func isArray(t Word) bool { return t.Tag() == term.TagStruct && t.Functor().Atom() == term.Nil }

// mostDimensions bounds the recursion on arrays.
const mostDimensions = 64

// newArray keeps each variable outside the array's own cell, so that replacing a cell does not change who has read it.
func newArray(m *machine, sizes []Word) Word {
	if len(sizes) == 0 {
		return m.NewVar()
	} else if len(sizes) > mostDimensions {
		m.RepresentationError("array_dimensions")
	}
	array := m.NewSkeleton(term.FunctorOf(term.Nil, sizeArg(m, sizes[0])))
	for i := range array.Args() {
		array.Args()[i] = newArray(m, sizes[1:])
	}
	return array
}

func cellsOf(m *machine, array Word) []Word {
	if !isArray(array) {
		m.TypeError("array", array)
	}
	cells := []Word{array}
	isElement := func(t Word) bool { return !isArray(t.Deref()) }
	for depth := 0; depth < mostDimensions && !slices.ContainsFunc(cells, isElement); depth++ {
		var inner []Word
		for _, row := range cells {
			inner = append(inner, row.Deref().Args()...)
		}
		cells = inner
		if len(cells) > term.MaxArity {
			m.ResourceError("memory")
		}
	}
	return cells
}

// evaluated is what @=/2 makes of one side: a subscript, or an attribute of an array.
func evaluated(m *machine, t Word) Word {
	if engine.IsSubscript(t) {
		return m.Subscript(t)
	}
	if !is(t, "^", 2) || !isArray(t.Arg(0)) || !t.Arg(1).IsAtom() {
		return t
	}
	array := t.Arg(0)
	rows, columns := len(array.Args()), len(array.Arg(0).Args())
	at := func(i, j int) Word {
		return m.Subscript(m.NewTerm("^", array, m.NewList(term.Int(i+1), term.Int(j+1))))
	}
	list := func(n int, element func(int) Word) Word {
		elements := make([]Word, n)
		for i := range elements {
			elements[i] = element(i)
		}
		return m.NewList(elements...)
	}
	switch t.Arg(1).Name() {
	case "dimension":
		var sizes []Word
		for ; isArray(array) && len(sizes) < mostDimensions; array = array.Arg(0) {
			sizes = append(sizes, term.Int(len(array.Args())))
		}
		return m.NewList(sizes...)
	case "rows":
		return list(rows, func(i int) Word { return list(columns, func(j int) Word { return at(i, j) }) })
	case "columns":
		return list(columns, func(j int) Word { return list(rows, func(i int) Word { return at(i, j) }) })
	case "diagonal1":
		return list(rows, func(i int) Word { return at(rows-1-i, i) })
	case "diagonal2":
		return list(rows, func(i int) Word { return at(i, i) })
	}
	return t
}

// hashOf depends on the text of a term's first parts, so it is the same in every run. A small integer is its own hash.
func hashOf(t Word) int {
	const mask, mostParts = 1<<28 - 1, 256
	if t.IsInt() {
		return t.Int() & mask
	}
	hash := uint64(0)
	add := func(part uint64) { hash = (hash ^ hash>>29 ^ part) * 0x9e3779b97f4a7c15 }
	for pending, i := []Word{t}, 0; i < len(pending) && i < mostParts; i++ {
		t = pending[i].Deref()
		switch {
		case t.IsCallable():
			for _, c := range []byte(t.Functor().Name()) {
				add(uint64(c))
			}
			pending = append(pending, t.Args()[:min(len(t.Args()), mostParts)]...)
		case t.IsInt():
			add(uint64(t))
		case t.IsNumber():
			add(uint64(t.Raw()[len(t.Raw())-1]))
		}
	}
	return int(hash >> 36)
}

func isHashtable(t Word) bool {
	return t.Is(hashtable) && t.Arg(0).IsInt() && t.Arg(1).Tag() == term.TagStruct
}

func newBuckets(m *machine, n int) Word {
	return m.NewStruct(term.NewFunctor("hashtable", n), slices.Repeat([]Word{term.Nil}, n)...)
}

func bucketsOf(m *machine, table Word) Word {
	if table.IsVar() {
		m.InstantiationError()
	} else if !isHashtable(table) {
		m.TypeError("hashtable", table)
	}
	return table.Arg(1)
}

func bucket(m *machine, buckets Word, i int) []Word {
	entries := m.ListArg(buckets.Arg(i))
	if slices.ContainsFunc(entries, func(t Word) bool { return !t.Is(term.Equal) }) {
		m.TypeError("hashtable", buckets)
	}
	return entries
}

func lookUp(m *machine, table, key Word) Word {
	buckets := bucketsOf(m, table)
	for _, entry := range bucket(m, buckets, hashOf(key)%len(buckets.Args())) {
		if term.Identical(entry.Arg(0), key) {
			return entry.Arg(1)
		}
	}
	return 0
}

func entriesOf(m *machine, table Word) (entries []Word) {
	for i := range bucketsOf(m, table).Args() {
		entries = append(entries, bucket(m, table.Arg(1), i)...)
	}
	return entries
}

// put adds an entry after those of its bucket, so that a key's first value is the one that is found.
func put(m *machine, a []Word) bool {
	table, entries := a[0], []Word{m.NewStruct(term.Equal, a[1], a[2])}
	if size := len(bucketsOf(m, table).Args()); table.Arg(0).Int() >= 2*size {
		entries = append(entriesOf(m, table), entries...)
		m.SetArg(table, 1, newBuckets(m, 4*size+1))
	}
	for _, entry := range entries {
		i := hashOf(entry.Arg(0)) % len(table.Arg(1).Args())
		m.SetArg(table.Arg(1), i, m.NewList(append(bucket(m, table.Arg(1), i), entry)...))
	}
	m.SetArg(table, 0, m.NewInt(table.Arg(0).Int()+1))
	return true
}
