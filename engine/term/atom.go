package term

import (
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/refract-plp/refract/internal/vmem"
)

// Atoms are shared by the whole process and never freed, so their words can be kept anywhere.
var atoms struct {
	sync.Mutex
	byName map[string]Word
	names  []string
	bytes  int64
	// published is names at its full capacity, so that readers need no lock.
	published atomic.Pointer[[]string]
}

// Atom returns the atom with the given name. Any goroutine may call it. It panics as [vmem.Make] does if the name is
// huge.
func Atom(name string) Word {
	atoms.Lock()
	defer atoms.Unlock()
	if atom, ok := atoms.byName[name]; ok {
		return atom
	}
	if atoms.byName == nil {
		atoms.byName = make(map[string]Word, 2048)
	}
	// The program that makes such an atom goes on to join it to others, with no check before that copy.
	const copies = 3
	if err := vmem.Afford(len(name), copies); err != nil {
		panic(err)
	}
	// Keeping only a copy, under another name, lets the caller's text stay on its stack.
	kept := strings.Clone(name)
	atoms.bytes += int64(len(kept)) + atomOverhead
	atom := Word(len(atoms.names))<<3 | Word(TagAtom)
	full := len(atoms.names) == cap(atoms.names)
	atoms.names = append(atoms.names, kept)
	if full {
		all := atoms.names[:cap(atoms.names)]
		atoms.published.Store(&all)
	}
	atoms.byName[kept] = atom
	return atom
}

// atomOverhead is about what the table takes for an atom.
const atomOverhead = 64

// AtomBytes estimates the memory of all atoms.
func AtomBytes() int64 {
	atoms.Lock()
	defer atoms.Unlock()
	return atoms.bytes
}

// AtomOf is Atom for a name that is still in a buffer. It copies only a new one.
func AtomOf(name []byte) Word { return Atom(unsafe.String(unsafe.SliceData(name), len(name))) }

// Name returns the text of an atom.
func (w Word) Name() string { return (*atoms.published.Load())[w>>3] }

// Functor is a name and an arity, in the form of a structure's first cell.
type Functor uint64

// MaxArity is the most arguments that a structure can have.
const MaxArity = 1<<27 - 1

// NewFunctor returns the functor name/arity.
func NewFunctor(name string, arity int) Functor { return FunctorOf(Atom(name), arity) }

// FunctorOf returns the functor with the given atom as its name.
func FunctorOf(name Word, arity int) Functor {
	return Functor(name>>3)<<32 | Functor(arity)<<4 | Functor(TagMeta)
}

// Atom returns the functor's name as an atom.
func (f Functor) Atom() Word { return Word(f>>32)<<3 | Word(TagAtom) }

// Name returns the functor's name.
func (f Functor) Name() string { return f.Atom().Name() }

// Arity returns the number of arguments.
func (f Functor) Arity() int { return int(uint32(f) >> 4) }

// Atoms and functors that many packages need.
var (
	Nil   = Atom("[]")
	True  = Atom("true")
	Dot   = NewFunctor(".", 2)
	Comma = NewFunctor(",", 2)
	Or    = NewFunctor(";", 2)
	If    = NewFunctor("->", 2)
	Soft  = NewFunctor("*->", 2)
	Not   = NewFunctor(`\+`, 1)
	Neck  = NewFunctor(":-", 2)
	Minus = NewFunctor("-", 2)
	Slash = NewFunctor("/", 2)
	Equal = NewFunctor("=", 2)
)
