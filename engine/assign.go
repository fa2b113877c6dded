package engine

import "github.com/refract-plp/refract/engine/term"

// The trail holds variables, and for a cell that was overwritten a structure of its address and old value.
var overwritten = term.NewFunctor("$overwritten", 2)

// trailedCell returns the address of the cell that an entry of the trail restores.
func trailedCell(entry Word) Word {
	if entry.IsVar() {
		return entry
	}
	return entry.Args()[0]
}

func (m *Machine) undo(height int) {
	for trail := m.trail.S; len(trail) > height; trail = trail[:len(trail)-1] {
		if entry := trail[len(trail)-1]; entry.IsVar() {
			*entry.Cell() = entry
		} else {
			*(entry.Address() + cell).Cell().Cell() = *(entry.Address() + 2*cell).Cell()
		}
	}
	m.trail.S = m.trail.S[:height]
}

// SetArg replaces argument i of a compound, counted from 0, until backtracking.
func (m *Machine) SetArg(t Word, i int, value Word) {
	if t-m.Base() >= m.Top-m.Base() {
		m.PermissionError("modify", "shared_term", t)
	}
	at := t.Address() + Word(i+2-int(t.Tag()))*cell
	if at < m.older {
		m.trail.Push(m.NewStruct(overwritten, at, *at.Cell()))
	}
	*at.Cell() = value
}

// Slot names a term that a machine keeps for its built-ins. Each is [] at first.
type Slot int

// The slots.
const (
	slotDifferences Slot = iota
	// SlotVariables holds the global variables that backtracking restores.
	SlotVariables
	// SlotDoubts holds the disunifications of a compiled negation that are not decided yet.
	SlotDoubts
	// SlotLazy and SlotWatched hold what an indexed search knows of some unbound variables.
	SlotLazy
	SlotWatched
	slotCount
)

// Slot returns a slot's term.
func (m *Machine) Slot(s Slot) Word { return m.slots.Arg(int(s)) }

// SetSlot replaces a slot's term until backtracking.
func (m *Machine) SetSlot(s Slot, value Word) { m.SetArg(m.slots, int(s), value) }
