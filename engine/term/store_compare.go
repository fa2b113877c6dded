package term

import "iter"

// This file compares stores that different machines have filled.

// Terms yields the stored terms, each after its arguments.
func (s *Store) Terms(yield func(Word) bool) { s.termsAt(s.base+notesCells*CellSize, yield) }

// TermsFrom yields a stored compound, and the terms that have been stored since.
func (s *Store) TermsFrom(first Word) iter.Seq[Word] {
	return func(yield func(Word) bool) { s.termsAt(first.Address(), yield) }
}

func (s *Store) termsAt(at Word, yield func(Word) bool) {
	for at < s.heap.Top {
		t := at | Word(NotesOf(at).tag())
		if !yield(t) {
			return
		}
		at += Word(len(t.cells())+notesCells) * CellSize
	}
}

func (w Word) cells() []Word {
	if w.IsCompound() {
		return w.Address().Cells(w.size())
	}
	return w.Raw()
}

// Match visits each term that another store has too, with its word there. It overwrites this store's first
// notes, and only reads the other.
func (s *Store) Match(other *Store, visit func(own, twin Word)) {
	for t := range s.Terms {
		cells, found := t.cells(), true
		if t.IsCompound() {
			// A term whose argument the other store lacks needs no look-up.
			s.cells = s.cells[:0]
			for _, cell := range cells {
				if cell.HasCells() {
					twin := uint32(NotesOf(cell).First)
					cell, found = other.address(twin)|Word(cell.Tag()), found && twin != 0
				}
				s.cells = append(s.cells, cell)
			}
			cells = s.cells
		}
		var twin uint32
		if found {
			twin, _ = other.lookUp(t.Tag(), cells, hashOf(t.Tag(), cells))
		}
		if NotesOf(t).First = int32(twin); twin != 0 {
			visit(t, other.address(twin)|Word(t.Tag()))
		}
	}
}

// Fingerprint sets each term's first note to a hash that depends on its text alone, not on what was stored before it.
func (s *Store) Fingerprint() {
	named := func(atom Word) (hash uint64) {
		for _, c := range []byte(atom.Name()) {
			hash = (hash ^ uint64(c)) * scatter
		}
		return hash
	}
	for t := range s.Terms {
		hash := uint64(t.Tag())
		for _, cell := range t.cells() {
			part := uint64(cell)
			switch {
			case !t.IsCompound() || cell.IsNumbered():
			case cell.HasCells():
				part = uint64(NotesOf(cell).First)
			case cell.IsAtom():
				part = named(cell)
			case cell.Tag() == TagMeta:
				part = named(Functor(cell).Atom())
			}
			hash = (hash ^ hash>>29 ^ part) * scatter
		}
		NotesOf(t).First = int32(hash >> 32)
	}
}
