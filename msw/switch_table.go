package msw

import "github.com/refract-plp/refract/engine/term"

// simpleName is an atom, an integer, or a functor with up to three of those: a name that needs no interning.
type simpleName [4]Word

func (n *simpleName) read(name Word) bool {
	if name.Tag() != term.TagStruct {
		n[0] = name
		return !name.HasCells()
	}
	args := name.Args()
	if len(args) >= len(n) {
		return false
	}
	n[0] = Word(name.Functor())
	for i, arg := range args {
		if n[(i+1)%len(n)] = arg.Deref(); n[(i+1)%len(n)].HasCells() {
			return false
		}
	}
	return true
}

// switchTable finds switches by simple names, several times as fast as a map. It uses open addressing.
type switchTable struct {
	entries []switchEntry
	count   int
}

type switchEntry struct {
	name simpleName
	s    *Switch
}

// entry returns the place of a name, which has no switch if the name is new.
func (t *switchTable) entry(n *simpleName) *switchEntry {
	if 2*t.count >= len(t.entries) {
		t.grow()
	}
	hash := uint(n[0]*0x9e3779b97f4a7c15+n[1]*0xc2b2ae3d27d4eb4f+n[2]*0x165667b19e3779f9+n[3]*0xd6e8feb86659fd93) >> 32
	for i := hash * uint(len(t.entries)) >> 32; ; i = (i + 1) & uint(len(t.entries)-1) {
		if e := &t.entries[i]; (e.name[0]^n[0])|(e.name[1]^n[1])|(e.name[2]^n[2])|(e.name[3]^n[3]) == 0 || e.s == nil {
			return e
		}
	}
}

func (t *switchTable) put(n *simpleName, s *Switch) {
	e := t.entry(n)
	if e.s == nil {
		t.count++
	}
	*e = switchEntry{*n, s}
}

func (t *switchTable) grow() {
	old := t.entries
	*t = switchTable{entries: make([]switchEntry, max(64, 2*len(old)))}
	for i := range old {
		if old[i].s != nil {
			t.put(&old[i].name, old[i].s)
		}
	}
}

// find returns the switch with a dereferenced name, if the name is simple, and else nil.
func (t *switchTable) find(name Word, generation uint64, resolve func() *Switch) *Switch {
	var n simpleName
	if !n.read(name) {
		return nil
	}
	s := t.entry(&n).s
	if s == nil || s.resolved != generation {
		s = resolve()
		t.put(&n, s)
	}
	return s
}
