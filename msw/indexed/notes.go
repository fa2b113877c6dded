package indexed

import (
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/vmem"
)

// index is a variable that stands for all members of a domain. It may have been bound since.
type index struct {
	variable Word
	domain   domain
}

// notes is the state of the running clause. It lies on a stack that backtracking restores, as a run of records that is
// read from the end. A record has a number, some indexes, and then a trailer.
type notes struct {
	stack *vmem.Vec[int32]
	// base is that of the heap. A variable is noted as the number of its cell.
	base Word
	// live has the clause's indexes, between load and save.
	live []index
	// loaded is where the record ends that live is a copy of. Whoever changes live and may not save it sets this to 0.
	loaded int32
}

type recordKind int32

const (
	// liveRecord lists the indexes of the clause, until the next such record.
	liveRecord recordKind = iota
	// tableRecord and nodeRecord are items of the path, with the terms on their axes.
	tableRecord
	nodeRecord
	// callRecord has the indexes of a call, as many as its number says, and then the call's other variables.
	callRecord
	// templateRecord has for its number the cell of a structure.
	templateRecord
	kindBits = 3
)

// A trailer has the kind and the count of indexes, and then where the latest liveRecord ends.
const trailerSize = 2

func recordSize(indexes int) int { return 1 + 2*indexes + trailerSize }

// record is one without its trailer.
type record []int32

func (r record) number() int32 { return r[0] }

func (r record) count() int { return len(r) / 2 }

func (n *notes) indexAt(r record, i int) index {
	return index{n.base + Word(uint32(r[1+2*i]))*term.CellSize, domain(r[2+2*i])}
}

// recordBefore returns the record that ends at a height, and the height before it.
func (n *notes) recordBefore(height int) (r record, kind recordKind, before int) {
	header := n.stack.S[height-trailerSize]
	before = height - trailerSize - 1 - 2*int(header>>kindBits)
	return n.stack.S[before : height-trailerSize], recordKind(header & (1<<kindBits - 1)), before
}

func (n *notes) note(kind recordKind, number int32, indexes []index) {
	height := len(n.stack.S)
	cells := n.stack.Extend(recordSize(len(indexes)))
	cells[0] = number
	for i, own := range indexes {
		cells[1+2*i], cells[2+2*i] = int32((own.variable-n.base)/term.CellSize), int32(own.domain)
	}
	latest := int32(len(n.stack.S))
	if kind != liveRecord {
		latest = n.stack.S[height-1]
	}
	cells[len(cells)-2], cells[len(cells)-1] = int32(len(indexes))<<kindBits|int32(kind), latest
}

// latest returns where the latest liveRecord ends.
func (n *notes) latest() int32 { return n.stack.S[len(n.stack.S)-1] }

func (n *notes) load() {
	if n.latest() != n.loaded {
		n.reload()
	}
}

func (n *notes) reload() {
	n.loaded = n.latest()
	r, _, _ := n.recordBefore(int(n.loaded))
	n.live = n.appendIndexes(n.live[:0], r, r.count())
}

func (n *notes) appendIndexes(indexes []index, r record, count int) []index {
	for i := range count {
		indexes = append(indexes, n.indexAt(r, i))
	}
	return indexes
}

func (n *notes) save() {
	if len(n.live) > tensor.MostIndexes {
		refuse("a clause has too many indexes")
	}
	n.note(liveRecord, 0, n.live)
	n.loaded = n.latest()
}

// placeOf returns the place of an unbound variable among the live indexes, or -1.
func (n *notes) placeOf(variable Word) int {
	for i, own := range n.live {
		if own.variable == variable {
			return i
		}
	}
	return -1
}

// firstBound returns the place of a live index that has been bound, or -1.
func (n *notes) firstBound() int {
	for i, own := range n.live {
		if *own.variable.Cell() != own.variable {
			return i
		}
	}
	return -1
}
