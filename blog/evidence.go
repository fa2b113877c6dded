package blog

import (
	"slices"

	"github.com/refract-plp/refract/internal/source"
)

// weighEvidence makes the variables that some evidence needs, and reports whether the sample is possible.
// An error of the model counts only if it is: the rest of the evidence may still rule the world out.
func (g *group) weighEvidence(evidence []*observation) (possible bool) {
	const mostFaults = 8
	w := g.world
	first := w.attempt(evidence)
	for i, faults := 0, 0; first != nil && w.weight.factor != 0; i++ {
		if i == len(evidence) || faults == mostFaults {
			panic(first)
		}
		if w.attempt(evidence[i:i+1]) != nil {
			faults++
		}
	}
	if w.weight.factor == 0 {
		g.blame[w.blamed]++
	}
	return w.weight.factor != 0
}

// attempt gives the variables of some evidence their targets first, so that none is drawn for another's sake, and
// then evaluates it. It returns the model's error, if there is one. Every other panic goes on.
func (w *world) attempt(evidence []*observation) (fault *source.Diagnostic) {
	defer func() {
		switch thrown := recover().(type) {
		case nil:
		case *source.Diagnostic:
			fault = thrown
			w.abandonBodies()
		default:
			panic(thrown)
		}
	}()
	w.spend(len(evidence))
	for _, o := range evidence {
		if o.fixed {
			w.observe(o.locate(w), o.value, o)
		}
	}
	for _, o := range evidence {
		if o.locate != nil && !o.fixed {
			if v := o.locate(w); v != nil {
				w.observe(v, o.value, o)
			}
		}
	}
	for _, o := range evidence {
		if w.weight.factor == 0 {
			break
		}
		if v := o.term.eval(w); v != o.value && !equal(v, o.value) {
			w.rule(o)
		}
	}
	return nil
}

// abandonBodies forgets the variables that an error has left without values.
func (w *world) abandonBodies() {
	w.trail = slices.DeleteFunc(w.trail, func(v *variable) bool {
		if v.busy {
			v.made = 0
		}
		return v.busy
	})
	w.resetStacks()
}

func (w *world) observe(v *variable, target value, by *observation) {
	switch {
	case v.observed == w.sample:
		if !equal(v.target, target) {
			w.rule(by)
		}
	case v.made == w.sample:
		if !equal(w.get(v), target) {
			w.rule(by)
		}
	default:
		v.observed, v.target, v.evidence = w.sample, target, by
	}
}

// weigh multiplies the weight by the probability or the density of a variable's target.
func (w *world) weigh(v *variable, d *distribution) {
	// A real value that is a copy of another variable's must weight that one.
	if d.alias != nil && !w.compares {
		if other := d.alias(w); other != nil {
			if other.made == w.sample && other.observed != w.sample {
				w.notes.compared(v, d, equal(other.value, v.target))
			}
			w.observe(other, v.target, v.evidence)
			w.get(other)
			return
		}
	}
	var m mass
	switch {
	case !w.compares || d.sample == nil:
		m = d.score(w, v.target)
	case d.continuous && !v.target.isNull():
		// No draw hits a real value. Another branch may, and then its mass wins anyway.
		w.notes.needsDensity = v.evidence
	default:
		m = indicator(equal(d.sample(w), v.target))
	}
	if (d.reads != nil || d == v.evidence.atom) && !w.compares {
		w.notes.compared(v, d, m.factor > 0)
	}
	w.multiply(m, v.evidence)
}

// notes are what a group's samples show about evidence on real values.
type notes struct {
	// needsDensity is an observation that rejection sampling has met with a density.
	needsDensity *observation
	// drawsReal marks the random functions that have drawn from a density.
	drawsReal   []bool
	comparisons map[comparison]bool
}

// comparison is an observation, with its atom or a branch that computes its value from other real variables. Its note
// says whether they have ever been equal.
type comparison struct {
	evidence *observation
	branch   *distribution
}

func (n *notes) compared(v *variable, d *distribution, hit bool) {
	key := comparison{v.evidence, d}
	if n.comparisons == nil {
		n.comparisons = map[comparison]bool{}
	}
	n.comparisons[key] = n.comparisons[key] || hit
}

func (o *observation) findAtom() {
	f := o.term.callee
	if f == nil || !f.hasDensity || o.value.isNull() {
		return
	}
	gives := func(d *distribution) bool { return d.score(nil, o.value).factor > 0 }
	if i := slices.IndexFunc(f.atoms, gives); i >= 0 {
		o.atom = f.atoms[i]
	}
}

// unreached returns an observation whose atom no sample has reached, or nil. However unlikely such a world is, it would
// outweigh all samples.
func (m *Model) unreached(groups []*group) *observation {
	for _, o := range m.evidence {
		reached := func(g *group) bool { return g.notes.comparisons[comparison{o, o.atom}] }
		if o.atom != nil && !slices.ContainsFunc(groups, reached) {
			return o
		}
	}
	return nil
}

// unweighable returns an observation whose value is computed from a real draw, as in Y ~ 2 * X, and was never hit.
// It has a density there, but no engine can find it. The result is nil if there is none.
func (m *Model) unweighable(groups []*group) *observation {
	drawn, hit := make([]bool, len(m.random)), map[comparison]bool{}
	for _, g := range groups {
		for i, own := range g.notes.drawsReal {
			drawn[i] = drawn[i] || own
		}
		for key, own := range g.notes.comparisons {
			hit[key] = hit[key] || own
		}
	}
	isDrawn := func(f *function) bool { return drawn[f.index] }
	for grown := len(hit) > 0; grown; {
		grown = false
		for _, f := range m.random {
			if !isDrawn(f) && slices.ContainsFunc(f.reads, isDrawn) {
				drawn[f.index], grown = true, true
			}
		}
	}
	var first *observation
	for key, own := range hit {
		if !own && slices.ContainsFunc(key.branch.reads, isDrawn) && (first == nil || key.evidence.place < first.place) {
			first = key.evidence
		}
	}
	return first
}

const unweighableCause = "is computed from a real draw, so no sample hits it and its density is unknown; " +
	"give the observed variable a distribution of its own"
