package unread

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file proves that terms are proper lists, so that append/3 and reverse/2 on them surely succeed once.
//
// A mode has one position, and its value says whether that is a list after each success. The proof may assume that
// other arguments were lists at the call, as that of the result of an accumulator must.

type listProof struct {
	holds bool
	// needs has the positions of the head that are assumed to be lists.
	needs Set
}

func (p listProof) and(other listProof) listProof {
	if !p.holds || !other.holds {
		return listProof{}
	}
	return listProof{true, p.needs | other.needs}
}

// listFacts is the state at a point of a clause.
type listFacts struct {
	proofs [setSize]listProof
	// If one of a pair is a list, so is the other.
	pairs [][2]*argument
	// atCall, unless nil, collects what is known of each argument of a goal before it runs.
	atCall map[*argument]listProof
}

func (r *rewriter) listProofOf(m mode, known listProof) listProof {
	clauses := r.clausesOf(m.pred)
	if clauses == nil {
		return listProof{}
	}
	for i := 0; i < len(clauses) && known.holds; i++ {
		facts := assuming(clauses[i].head, ^m.positions)
		r.proveLists(clauses[i].body, facts)
		known = known.and(facts.of(&clauses[i].head.args[m.positions.first()]))
	}
	return known
}

// listsAtCalls returns the proofs for the arguments of a clause's goals. They may assume some positions of the head.
func (r *rewriter) listsAtCalls(c *clause, assumed Set) map[*argument]listProof {
	facts := assuming(c.head, assumed)
	facts.atCall = map[*argument]listProof{}
	r.proveLists(c.body, facts)
	return facts.atCall
}

func assuming(head *goal, positions Set) *listFacts {
	facts := new(listFacts)
	for i := range head.args {
		if positions.Has(i) {
			facts.add(&head.args[i], listProof{true, only(i)})
		}
	}
	return facts
}

func (f *listFacts) of(a *argument) listProof {
	if a.tail == 0 {
		return listProof{holds: a.isList}
	}
	return f.proofs[a.tail.first()]
}

// add keeps the proof that assumes least, and reports whether that is the new one.
func (f *listFacts) add(a *argument, proof listProof) bool {
	known := f.of(a)
	if a.tail == 0 || !proof.holds || known.holds && known.needs.size() <= proof.needs.size() {
		return false
	}
	f.proofs[a.tail.first()] = proof
	return true
}

func (f *listFacts) pair(a, b *argument) { f.pairs = append(slices.Clip(f.pairs), [2]*argument{a, b}) }

func (f *listFacts) propagate() {
	for changed := true; changed; {
		changed = false
		for _, pair := range f.pairs {
			forward := f.add(pair[0], f.of(pair[1]))
			backward := f.add(pair[1], f.of(pair[0]))
			changed = changed || forward || backward
		}
	}
}

// listResults has the arguments that are proper lists once a built-in has succeeded.
var listResults = map[term.Functor]Set{
	term.NewFunctor("length", 2): only(0), term.NewFunctor("is_list", 1): only(0),
	term.NewFunctor("atom_chars", 2): only(1), term.NewFunctor("atom_codes", 2): only(1),
	term.NewFunctor("number_chars", 2): only(1), term.NewFunctor("number_codes", 2): only(1),
	term.NewFunctor("sort", 2): only(1), term.NewFunctor("msort", 2): only(1), term.NewFunctor("keysort", 2): only(1),
	term.NewFunctor("findall", 3): only(2), term.NewFunctor("bagof", 3): only(2), term.NewFunctor("setof", 3): only(2),
	term.NewFunctor("numlist", 3): only(2), univFunctor: only(1),
}

// proveLists brings the facts to the end of a goal.
func (r *rewriter) proveLists(g *goal, f *listFacts) {
	for i := 0; i < len(g.args) && f.atCall != nil; i++ {
		f.atCall[&g.args[i]] = f.of(&g.args[i])
	}
	certain := listProof{holds: true}
	switch {
	case g.kind == conjunction || g.kind == conditional:
		for _, part := range g.parts {
			r.proveLists(part, f)
		}
	case g.kind == disjunction:
		left, right := *f, *f
		r.proveLists(g.parts[0], &left)
		r.proveLists(g.parts[1], &right)
		for i := range f.proofs {
			f.proofs[i] = left.proofs[i].and(right.proofs[i])
		}
	case g.kind == failure:
		for i := range f.proofs {
			f.proofs[i] = certain
		}
	case g.kind == unification:
		f.pair(&g.args[0], &g.args[1])
	case g.builder == reverses:
		f.add(&g.args[0], certain)
		f.add(&g.args[1], certain)
	case g.builder != noBuilder:
		f.add(&g.args[0], certain)
		f.pair(&g.args[1], &g.args[2])
	case g.role == Builtin:
		for i := range listResults[g.term.Functor()].Members() {
			f.add(&g.args[i], certain)
		}
	case g.role.hasClauses():
		r.proveResults(g, f)
	}
	f.propagate()
}

func (r *rewriter) proveResults(call *goal, f *listFacts) {
	for i := range call.args {
		if call.args[i].tail == 0 {
			continue
		}
		callee := r.lists.of(mode{pred: call.term.Functor(), positions: only(i)})
		proof := listProof{holds: callee.holds}
		for needed := range callee.needs.Members() {
			proof = proof.and(f.of(&call.args[needed]))
		}
		f.add(&call.args[i], proof)
	}
}
