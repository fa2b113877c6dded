package unread

import (
	"cmp"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file chooses the modes that get a version. Any argument of a call may turn out to be blank, so each is tried as
// a sink, and then all that have paid together. A sink that is only passed on needs no version: the search sees by
// itself that it is dead.

// sliced is a predicate in a mode.
type sliced struct {
	mode
	demand
	slices []*slice
	gains  int
}

func (r *rewriter) slicedIn(m mode) sliced {
	p := sliced{mode: m, demand: r.demands.of(m)}
	if p.read == everything {
		return p
	}
	for _, c := range r.clausesOf(m.pred) {
		s := r.sliceOf(c, m.positions, p.read)
		p.slices = append(p.slices, s)
		p.lists |= s.lists
		p.gains += s.gains
	}
	return p
}

// entries returns the modes of a predicate in which slicing pays.
func (r *rewriter) entries(f term.Functor) (paying []sliced) {
	if r.Role(f) != Tabled || !slices.ContainsFunc(r.clausesOf(f), mayGain) {
		return nil
	}
	plain := r.slicedIn(mode{pred: f})
	if plain.gains > 0 {
		paying = append(paying, plain)
	}
	var together Set
	for i := range f.Arity() {
		if p := r.slicedIn(mode{pred: f, positions: only(i)}); p.gains > plain.gains {
			paying = append(paying, p)
			together |= only(i)
		}
	}
	if together.size() > 1 {
		paying = append(paying, r.slicedIn(mode{pred: f, positions: together}))
	}
	return paying
}

// mayGain is a quick test that spares most clauses the analysis.
func mayGain(c *clause) bool {
	return c.body.some(func(g *goal) bool {
		if g.role == Tabled {
			return slices.ContainsFunc(g.args, func(a argument) bool {
				return a.variables != 0 && a.variable()&c.head.variables == 0
			})
		}
		return g.builder != noBuilder || g.term.Is(univFunctor)
	})
}

func (r *rewriter) versions(predicates []term.Functor) map[term.Functor][]Version {
	var chosen []sliced
	seen := map[mode]bool{}
	for _, f := range predicates {
		for _, p := range r.entries(f) {
			chosen = append(chosen, p)
			seen[p.mode] = true
		}
	}
	for i := 0; i < len(chosen); i++ {
		for _, s := range chosen[i].slices {
			for _, call := range s.omissions {
				// A callee that is given no real value must have the version that does without.
				callee := mode{pred: call.term.Functor(), positions: call.sinks}
				if call.carried != 0 && !seen[callee] {
					chosen = append(chosen, r.slicedIn(callee))
					seen[callee] = true
				}
			}
		}
	}
	slices.SortStableFunc(chosen, func(a, b sliced) int {
		return cmp.Or(cmp.Compare(b.gains, a.gains), cmp.Compare(b.positions.size(), a.positions.size()))
	})
	versions := map[term.Functor][]Version{}
	if slices.ContainsFunc(chosen, sliced.joinsLists) {
		// A call that is meant for one of these would fit a slice too, so they come first.
		versions = r.streamVersions(predicates)
	}
	for _, p := range chosen {
		if p.slices != nil {
			versions[p.pred] = append(versions[p.pred], r.version(p))
		}
	}
	return versions
}

// joinsLists reports whether a predicate has an accumulator, or calls a builder.
func (p sliced) joinsLists() bool {
	joins := func(o omission) bool { return o.carried != 0 || o.builder != noBuilder }
	return slices.ContainsFunc(p.slices, func(s *slice) bool { return slices.ContainsFunc(s.omissions, joins) })
}

func (r *rewriter) version(p sliced) Version {
	v := Version{Sinks: p.positions, Lists: p.lists, Read: p.read}
	for _, s := range p.slices {
		written := s.written()
		if c := r.parse(written, false); c != nil {
			written = cmp.Or(r.moveUnifications(c), written)
		}
		v.Clauses = append(v.Clauses, written)
	}
	return v
}
