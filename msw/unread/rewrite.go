// Package unread rewrites clauses so that a path or a tree that nobody reads is not kept alive.
//
// The indexed search sums over a variable of a call if nothing can reach it afterwards. That fails where a clause
// builds its result after the call, or hands a growing one down:
//
//	tags([W|Ws], Ts, Last) :- msw(tag(Last), T), msw(word(T), W), tags(Ws, Ts0, T), Ts = [T|Ts0].
//	path([W|Ws], Acc, Ts, Last) :- msw(tag(Last), T), msw(word(T), W), path(Ws, [T|Acc], Ts, T).
//
// Two rewritings deal with these. A unification is moved before the calls that make its parts, whenever those cannot
// tell; see [Early]. And a predicate gets a [Version] for the calls in which some results are blank, without the work
// that only serves those. That is redundant argument filtering (Leuschel and Sørensen 1996), applied to what
// Christiansen and Gallagher (2009) call non-discriminating arguments. For marginals and for given results, a list that
// is accumulated, appended or reversed is also built from the front; see [Stream].
//
// The package takes terms and returns terms. The goals and marks that it puts in are defined by the search.
//
// This package is not part of Refract's offered API.
package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// Word is a term.
type Word = term.Word

// Clause is a clause on the heap.
type Clause struct{ Head, Body Word }

// Role is what a predicate is to a search.
type Role uint8

// The roles.
const (
	// Unknown is that of a predicate that may do anything.
	Unknown Role = iota
	// Builtin is that of one that is not the user's.
	Builtin
	Draw
	// Ordinary is that of one that draws nothing, and does just what its clauses say.
	Ordinary
	// Untabled and Tabled are those of the probabilistic ones.
	Untabled
	Tabled
)

func (r Role) isProbabilistic() bool { return r == Untabled || r == Tabled }

func (r Role) hasClauses() bool { return r == Ordinary || r.isProbabilistic() }

// Program is what the rewriting needs to know of one.
type Program interface {
	Role(f term.Functor) Role
	// Clauses builds a new copy of a predicate's clauses on the heap. It returns nil if there are more than so many.
	Clauses(f term.Functor, most int) []Clause
}

// The goals and marks of rewritten clauses.
var (
	// Early is '$early'(Whole, Term, Jumped, Inputs, A, B), which is followed by some goals and then by A = B. It may
	// unify Whole with Term, and A and B with [], in two cases: if Whole is a variable that does not occur in Jumped,
	// or if Inputs is ground. Otherwise it must unify A with Whole and B with Term.
	Early = term.NewFunctor("$early", 6)
	// MayMove is '$may_move'(Tested, Whole, Jumped, Inputs, Answer). Answer may be true if Tested is ground and Early
	// may unify. Otherwise it must be false.
	MayMove = term.NewFunctor("$may_move", 5)
	// Later is '$later'(Goal), for a call of append/3, reverse/2, =../2 or =/2 that succeeds once and binds nothing
	// that is read.
	Later = term.NewFunctor("$later", 1)
	// Sink is '$unread'(Variable), as an argument of a tabled call whose result nobody reads.
	Sink = term.NewFunctor("$unread", 1)
	// Carried is '$carried'(Kind, Term), as an argument that flows only into sinks. Kind is ListKind for a proper list.
	Carried  = term.NewFunctor("$carried", 2)
	ListKind = term.Atom("list")
	anyKind  = term.Atom("any")
	// Piece is '$piece'(Number, Front, Back, _), as the result of a call of the [Stream] with that number. The elements
	// are those that Front has before Back. Its blank shows that the call is none of the program's.
	Piece = term.NewFunctor("$piece", 4)
)

// Version is a predicate's clauses for some of its calls.
type Version struct {
	// The call must have blanks at the positions in Sinks, proper lists at those in Lists, and nothing that is carried
	// at those in Read.
	Sinks, Lists, Read Set
	// Stream, unless nil, says what else the call must have. Such a version is only for sums.
	Stream  *Stream
	Clauses []Clause
}

// Predicate is a rewritten one. Each list of clauses has one for each of the original's.
type Predicate struct {
	// Versions has the best first. Clauses serve the calls that none of them fits.
	Versions []Version
	Clauses  []Clause
}

type rewriter struct {
	Program
	heap *term.Heap
	// parsed has nil for a predicate that cannot be analysed.
	parsed    map[term.Functor][]*clause
	builders  map[term.Functor]builder
	helpers   map[term.Functor]bool
	steadfast *fixpoint[callMode, success]
	lists     *fixpoint[mode, listProof]
	demands   *fixpoint[mode, demand]
	streams   *fixpoint[streamMode, bool]
	shapes    *fixpoint[shapeMode, bool]
	makes     *fixpoint[mode, bool]
	// outlines has the made-up predicates that stand for streams in the analysis of steadfastness.
	outlines map[term.Functor]bool
}

// Role also knows the outlines.
func (r *rewriter) Role(f term.Functor) Role {
	if r.outlines[f] {
		return Tabled
	}
	return r.Program.Role(f)
}

// Rewrite returns those of some probabilistic predicates that it has changed.
func Rewrite(heap *term.Heap, program Program, predicates []term.Functor) map[term.Functor]Predicate {
	r := &rewriter{
		Program: program, heap: heap, parsed: map[term.Functor][]*clause{},
		builders: map[term.Functor]builder{}, helpers: map[term.Functor]bool{}, outlines: map[term.Functor]bool{},
	}
	r.steadfast = newFixpoint(success{true, everything}, success{}, r.successOf)
	r.lists = newFixpoint(listProof{holds: true}, listProof{}, r.listProofOf)
	r.demands = newFixpoint(demand{}, demand{read: everything}, r.demandOf)
	r.streams = newFixpoint(true, false, func(m streamMode, holds bool) bool { return holds && r.streamed(m) != nil })
	r.shapes = newFixpoint(true, false, r.hasShape)
	r.makes = newFixpoint(false, false, r.makesTerm)
	versions := r.versions(predicates)
	changed := map[term.Functor]Predicate{}
	for _, f := range predicates {
		moved := make([]Clause, len(r.clausesOf(f)))
		for i, c := range r.clausesOf(f) {
			moved[i] = r.moveUnifications(c)
		}
		if versions[f] == nil && !slices.ContainsFunc(moved, func(c Clause) bool { return c.Head != 0 }) {
			continue
		}
		clauses := program.Clauses(f, len(moved))
		for i, c := range moved {
			if c.Head != 0 {
				clauses[i] = c
			}
		}
		changed[f] = Predicate{versions[f], clauses}
	}
	return changed
}
