package indexed

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// A node with blanks has forgotten how they were filled, so its paths say that. A path's template is what is left of
// its clause: the open arguments of the head, if that has blanks, and then in their order those of each call with
// blanks, and the goals that were put off. For a tagger it is
//
//	'$template'('$parts'([T|Ts], Last), '$parts'(Ts, T))
//
// where the markers for T and Last have the places of the path's indexes for their axes. A template also keeps apart
// two proofs that make the same draws and fill a blank differently, which are two explanations.
//
// A path in the tables that has a template ends with its number. A search that is only to sum makes none, until it
// finds two paths that it cannot tell apart without. It then starts again.

var (
	templateName = term.Atom("$template")
	partsName    = term.Atom("$parts")
)

var errNoTemplates = errors.New("two proofs may fill a blank differently")

func (s *Searcher) makesTemplates() bool { return s.Blanks == Fillable || s.code.needsTemplates }

// Repeated ends a search that may have taken two explanations for one.
func (s *Searcher) Repeated() {
	if s.HasBlanks && !s.makesTemplates() {
		engine.Raise(errNoTemplates)
	}
}

// noteParts notes the arguments that are open in a key.
func (s *Searcher) noteParts(key Word, args []Word) {
	if !s.makesTemplates() {
		return
	}
	s.values = s.values[:0]
	for i, arg := range key.Args() {
		if term.IsOpen(arg) {
			s.values = append(s.values, args[i])
		}
	}
	s.noteForTemplate(s.m.NewStruct(term.FunctorOf(partsName, len(s.values)), s.values...))
}

// noteForTemplate takes a structure on the heap.
func (s *Searcher) noteForTemplate(t Word) {
	s.note(templateRecord, int32((t.Address()-s.base)/term.CellSize), nil)
}

// putOff is the built-in '$later'/1, for a goal that only builds what nobody reads.
func (s *Searcher) putOff(goal Word) bool {
	if s.makesTemplates() {
		s.noteForTemplate(s.m.NewStruct(goal.Functor(), goal.Args()...))
	}
	return true
}

// notedTerm returns the structure of a templateRecord.
func (s *Searcher) notedTerm(r record) Word {
	return s.base + Word(uint32(r.number()))*term.CellSize | Word(term.TagStruct)
}

// withTemplate ends a path with the template of some terms, last first.
func (s *Searcher) withTemplate(path []int32, terms []Word) []int32 {
	slices.Reverse(terms)
	template := s.intern(term.FunctorOf(templateName, len(terms)), terms, s.live)
	notes := term.NotesOf(template)
	if notes.First == 0 {
		s.templates = append(s.templates, template)
		notes.First = int32(len(s.templates))
	}
	return append(path, notes.First-1)
}

// splitPath returns a path of the tables without its template, and that or 0.
func (s *Searcher) splitPath(path []int32) (shapeAndItems []int32, template Word) {
	end := 1 + len(s.Shapes[path[0]].Items)
	if end == len(path) {
		return path, 0
	}
	return path[:end], s.templates[path[end]]
}

// fillDifferently reports whether two paths of one call can give no answer in common.
func (s *Searcher) fillDifferently(a, b rival) bool {
	call, _ := partsOf(s.tables.Goal(a.node))
	// A blank of a rest may be a variable that no answer of its clause shows.
	if a.template == 0 || b.template == 0 || !term.HasBlanks(call) || s.isRest(a.node) {
		return false
	}
	defer s.m.Reset(s.m.Mark())
	return !s.m.Unifiable(s.general(a.template.Arg(0)), s.general(b.template.Arg(0)))
}
