package engine

// Areas is the number of bytes in use in each of a machine's areas, and in its program's clauses.
type Areas struct{ Heap, Control, Trail, Program int }

// Areas returns the present sizes.
func (m *Machine) Areas() Areas {
	return Areas{
		Heap:    int(m.Top - m.Base()),
		Control: int(m.stackTop() - m.rootFrame()),
		Trail:   len(m.trail.S) * cell,
		Program: int(m.Program.clauseBytes),
	}
}
