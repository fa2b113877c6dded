package term

import (
	"encoding/binary"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// Pack is a list of distinct terms in few bytes, which outlives any heap. The zero Pack is empty. One goroutine adds
// to it, and after that any number may read it.
//
// A term is written in prefix order, a varint for each part, with its variables numbered from the left. So variants,
// and only those, have the same bytes. A list costs only its length besides its elements, and an atom is written as its
// distance from the atom before it among the same arguments: row([1,2,3]) takes eight bytes or so.
//
// A large ground subterm is kept once, however many terms hold it, and those have its number in its place.
type Pack struct {
	terms, shared byteSet
	longestOpen   int
	// The rest is scratch space for Add.
	code      []byte
	frames    []packFrame
	variables []Word
}

// The low two bits of a varint are its kind. The rarer kinds take three more.
const (
	packedNatural = iota
	packedAtom
	// packedStruct has the number of the name, and is followed by the arity.
	packedStruct
	packedRare
)

const (
	// packedList has the length of a proper list. The tail of a packedOpenList follows its elements.
	packedList = iota<<2 | packedRare
	packedOpenList
	packedVariable
	packedNegative
	// packedFloat and packedBig have the number of raw cells that follow.
	packedFloat
	packedBig
	packedShared

	rareBits = 5
	rareMask = 1<<rareBits - 1
)

// leastShared is the number of bytes from which a ground subterm is kept apart.
const leastShared = 256

// packFrame is a compound whose parts are being written.
type packFrame struct {
	// next is the cell of a structure's next argument, or what is left of a list.
	next Word
	// left counts the parts to come, of which an open list's tail is the last.
	left           int
	isList, isOpen bool
	lastAtom       Word
	// start is where the compound's bytes start.
	start int
}

// Len returns the number of terms.
func (p *Pack) Len() int { return p.terms.count }

// LongestOpen returns the number of bytes of the longest term that has variables, or 0 if all are ground.
func (p *Pack) LongestOpen() int { return p.longestOpen }

// Bytes returns the packed form of term i, which must not be changed. It is short if the term has large ground parts.
func (p *Pack) Bytes(i int) []byte { return p.terms.at(i) }

// Equal reports whether two packs have variants of the same terms, in the same order.
func (p *Pack) Equal(other *Pack) bool {
	return p == other || p.terms.equal(&other.terms) && p.shared.equal(&other.shared)
}

// Add returns the place of a term's variant in the pack, and appends the term if it has none. It panics as [vmem.Make]
// does, and with [vmem.ErrCyclic] for a cyclic term.
func (p *Pack) Add(t Word) int {
	var place [1]int32
	p.AddAll([]Word{t}, place[:])
	return int(place[0])
}

// AddAll is Add for several terms, whose places it writes. It is faster in a large pack, where finding a term misses
// the cache, since the misses of a batch overlap.
func (p *Pack) AddAll(terms []Word, places []int32) {
	const batch = 32
	var ends [batch]int
	var hashes [batch]uint64
	defer p.unmark()
	for len(terms) > 0 {
		n := 0
		for p.code = p.code[:0]; n < min(batch, len(terms)) && len(p.code) < Large; n++ {
			start := len(p.code)
			p.encode(terms[n].Deref())
			if len(p.variables) > 0 {
				p.longestOpen = max(p.longestOpen, len(p.code)-start)
			}
			p.unmark()
			ends[n], hashes[n] = len(p.code), hashBytes(p.code[start:])
		}
		p.terms.prefetch(hashes[:n])
		start := 0
		for i, end := range ends[:n] {
			places[i] = int32(p.terms.add(p.code[start:end], hashes[i]))
			start = end
		}
		terms, places = terms[n:], places[n:]
	}
}

// Expect prepares for so many terms in all.
func (p *Pack) Expect(terms int) { p.terms.makeRoom(terms) }

// Alone returns a new pack of one term. It borrows the scratch space of an empty one, for the caller who makes many.
func (p *Pack) Alone(t Word) *Pack {
	defer p.unmark()
	p.code, p.shared = p.code[:0], byteSet{}
	p.encode(t.Deref())
	made := new(struct {
		Pack
		pages [1]bytePage
		ends  [1]uint32
	})
	made.ends[0] = uint32(len(p.code))
	made.pages[0] = bytePage{slices.Clone(p.code), made.ends[:]}
	made.terms, made.shared = byteSet{pages: made.pages[:], count: 1}, p.shared
	if len(p.variables) > 0 {
		made.longestOpen = len(p.code)
	}
	p.shared = byteSet{}
	if len(p.code) > Large {
		p.code, p.frames = nil, nil
	}
	return &made.Pack
}

// Trim frees what only Add needs, and which that makes again if it is called.
func (p *Pack) Trim() {
	p.terms.slots, p.shared.slots = nil, nil
	p.code, p.frames, p.variables = nil, nil, nil
}

func (p *Pack) unmark() {
	Unbind(p.variables)
	p.variables = p.variables[:0]
}

func appendCode(code []byte, n uint64) []byte {
	if n < 0x80 {
		return append(code, byte(n))
	}
	return binary.AppendUvarint(code, n)
}

// encode appends a term to p.code, and leaves each variable bound to its marker.
func (p *Pack) encode(root Word) {
	code, frames := p.code, p.frames[:0]
	// The root is the one element of a frame that is never closed. lastVariable is where the newest variable starts.
	f, lastVariable, checked := packFrame{}, -1, false
	for t := root; ; {
		if len(code) >= Large {
			code = vmem.Grow(code, 2*binary.MaxVarintLen64)
		}
		switch t.Tag() {
		case TagInt:
			if t.Int() >= 0 {
				code = appendCode(code, uint64(t.Int())<<2+packedNatural)
			} else {
				code = appendCode(appendCode(code, packedNegative), uint64(-t.Int()))
			}
		case TagAtom:
			distance := int64(t>>3) - int64(f.lastAtom>>3)
			code = appendCode(code, uint64(distance<<1^distance>>63)<<2|packedAtom)
			f.lastAtom = t
		case TagRef, TagMeta:
			if t.IsVar() {
				p.variables = append(vmem.Grow(p.variables, 1), t)
				*t.Cell() = Numbered(len(p.variables) - 1)
			}
			lastVariable = len(code)
			code = appendCode(code, uint64(t.Deref().Number())<<rareBits|packedVariable)
		case TagFloat, TagBig:
			code = appendRaw(code, t)
		default:
			if len(frames) == Large && !checked {
				checked = true
				CheckFinite(root)
			} else if len(frames) > mostPending {
				panic(vmem.ErrCyclic)
			}
			frames = append(vmem.Grow(frames, 1), f)
			code, f = openCompound(code, t)
		}
		for f.left == 0 {
			if len(frames) == 0 {
				p.code, p.frames = code, frames
				return
			}
			if len(code)-f.start >= leastShared && lastVariable < f.start && len(frames) > 1 {
				number := p.shared.add(code[f.start:], hashBytes(code[f.start:]))
				code = appendCode(code[:f.start], uint64(number)<<rareBits|packedShared)
			}
			f, frames = frames[len(frames)-1], frames[:len(frames)-1]
		}
		f.left--
		switch {
		case !f.isList:
			t = f.next.Deref()
			f.next += CellSize
		case f.isOpen && f.left == 0:
			t = f.next.Deref()
		default:
			t, f.next = f.next.Arg(0), f.next.Arg(1)
		}
	}
}

func appendRaw(code []byte, number Word) []byte {
	kind, cells := uint64(packedBig), number.Raw()
	if number.IsFloat() {
		kind = packedFloat
	}
	code = appendCode(code, uint64(len(cells))<<rareBits|kind)
	code = vmem.Grow(code, len(cells)*CellSize)
	for _, cell := range cells {
		code = binary.LittleEndian.AppendUint64(code, uint64(cell))
	}
	return code
}

// openCompound writes the start of a compound, and returns the frame for its parts.
func openCompound(code []byte, t Word) ([]byte, packFrame) {
	start := len(code)
	if !t.IsCons() {
		f := t.Functor()
		code = appendCode(code, uint64(f.Atom()>>3)<<2|packedStruct)
		code = appendCode(code, uint64(f.Arity()))
		return code, packFrame{next: t.Address() + CellSize, left: f.Arity(), start: start}
	}
	length, end := t.Length()
	if end.IsCons() {
		panic(vmem.ErrCyclic)
	}
	f := packFrame{next: t, left: length, isList: true, isOpen: end != Nil, start: start}
	if f.isOpen {
		f.left++
		return appendCode(code, uint64(length)<<rareBits|packedOpenList), f
	}
	code = vmem.Grow(appendCode(code, uint64(length)<<rareBits|packedList), length)
	// Much data is lists of small numbers, which take a byte each and need none of the general case.
	for ; f.left > 0; f.left-- {
		element := f.next.Arg(0)
		if element&^(31<<3) != Word(TagInt) {
			break
		}
		code = append(code, byte(element.Int()<<2+packedNatural))
		f.next = f.next.Arg(1)
	}
	return code, f
}

// readCode returns the varint at a place, and the place after it.
func readCode(code []byte, at int) (n uint64, next int) {
	for shift := 0; ; shift += 7 {
		b := code[at]
		at++
		n |= uint64(b&0x7f) << (shift & 63)
		if b < 0x80 {
			return n, at
		}
	}
}

func atomAfter(last Word, n uint64) Word {
	distance := int64(n>>3) ^ -int64(n>>2&1)
	return Word(int64(last>>3)+distance)<<3 | Word(TagAtom)
}

func structName(n uint64) Word { return Word(n>>2)<<3 | Word(TagAtom) }

// Functor returns the name and arity of term i, or 0 if it is a variable or a number.
func (p *Pack) Functor(i int) Functor {
	code := p.Bytes(i)
	switch n, at := readCode(code, 0); {
	case n&3 == packedAtom:
		return FunctorOf(atomAfter(0, n), 0)
	case n&3 == packedStruct:
		arity, _ := readCode(code, at)
		return FunctorOf(structName(n), int(arity))
	case n&rareMask == packedList || n&rareMask == packedOpenList:
		return Dot
	}
	return 0
}

// Build makes term i on a heap, with new variables.
func (p *Pack) Build(i int, h *Heap) Word {
	root := h.Alloc(1)
	holes := decode(p.Bytes(i), root, h, nil)
	if len(holes) == 0 {
		return *root.Cell()
	}
	built := map[int]Word{}
	for len(holes) > 0 {
		next := holes[len(holes)-1]
		holes = holes[:len(holes)-1]
		if built[next.shared] == 0 {
			holes = decode(p.shared.at(next.shared), next.cell, h, holes)
			built[next.shared] = *next.cell.Cell()
		}
		*next.cell.Cell() = built[next.shared]
	}
	return *root.Cell()
}

// hole is a cell that is to hold a shared subterm.
type hole struct {
	cell   Word
	shared int
}

// buildFrame is a compound whose cells are being filled. They lie a stride apart, but for an open list's tail.
type buildFrame struct {
	next, stride, end Word
	left              int
	lastAtom          Word
}

// decode builds a term in a cell, and adds to the holes those that it leaves.
func decode(code []byte, into Word, h *Heap, holes []hole) []hole {
	var frameRoom [8]buildFrame
	var variableRoom [8]Word
	frames, variables := frameRoom[:0], variableRoom[:0]
	f := buildFrame{next: into, end: into, left: 1}
	for at := 0; at < len(code); {
		for f.left == 0 {
			f, frames = frames[len(frames)-1], frames[:len(frames)-1]
		}
		cell := min(f.next, f.end)
		f.next += f.stride
		f.left--
		var n uint64
		n, at = readCode(code, at)
		var inner buildFrame
		switch kind, value := n&rareMask, int(n>>rareBits); {
		case n&3 == packedNatural:
			*cell.Cell() = Int(int(n >> 2))
			continue
		case n&3 == packedAtom:
			f.lastAtom = atomAfter(f.lastAtom, n)
			*cell.Cell() = f.lastAtom
			continue
		case n&3 == packedStruct:
			var arity uint64
			arity, at = readCode(code, at)
			first := h.Alloc(1 + int(arity))
			*first.Cell() = Word(FunctorOf(structName(n), int(arity)))
			*cell.Cell() = first | Word(TagStruct)
			inner = buildFrame{next: first + CellSize, stride: CellSize, end: h.Top, left: int(arity)}
		case kind == packedList || kind == packedOpenList:
			inner = newSpine(h, value)
			*cell.Cell() = inner.next | Word(TagList)
			if kind == packedOpenList {
				inner.left++
			}
		case kind == packedVariable:
			if value == len(variables) {
				variables = append(variables, cell)
			}
			*cell.Cell() = variables[value]
		case kind == packedNegative:
			n, at = readCode(code, at)
			*cell.Cell() = Int(-int(n))
		case kind == packedShared:
			*cell.Cell() = Nil
			holes = append(holes, hole{cell, value})
		default:
			*cell.Cell() = newRaw(h, kind, code[at:][:value*CellSize])
			at += value * CellSize
		}
		if inner.left > 0 {
			// A frame that is done need not wait, so a term that is deep in its last argument takes no stack.
			if f.left > 0 {
				frames = append(frames, f)
			}
			f = inner
		}
	}
	return holes
}

// newSpine makes a proper list whose elements are yet to be filled, and returns the frame for those.
func newSpine(h *Heap, length int) buildFrame {
	first := h.Alloc(2 * length)
	cells := first.Cells(2 * length)
	for i := 1; i < len(cells); i += 2 {
		cells[i] = (first + Word(i+1)*CellSize) | Word(TagList)
	}
	cells[len(cells)-1] = Nil
	return buildFrame{next: first, stride: 2 * CellSize, end: h.Top - CellSize, left: length}
}

func newRaw(h *Heap, kind uint64, raw []byte) Word {
	first := h.Alloc(len(raw) / CellSize)
	cells := first.Cells(len(raw) / CellSize)
	for i := range cells {
		cells[i] = Word(binary.LittleEndian.Uint64(raw[i*CellSize:]))
	}
	if kind == packedFloat {
		return first | Word(TagFloat)
	}
	return first | Word(TagBig)
}
