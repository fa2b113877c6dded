package blog

import (
	"slices"

	"github.com/refract-plp/refract/blog/syntax"
)

// Assignment is a variable of a world, with its value.
type Assignment struct{ Variable, Value string }

// finite reports whether every world has finitely many values of a type, unless its generation never ends.
func (t *valueType) finite(seen []*valueType) bool {
	return t == booleanType || t.kind == objectKind && (slices.Contains(seen, t) || !slices.ContainsFunc(t.generators, func(f *function) bool {
		return slices.ContainsFunc(f.params, func(p *valueType) bool { return !p.finite(append(seen, t)) })
	}))
}

// Generate draws worlds from the prior, until yield returns false. A world has each function at all arguments if they
// are finitely many, and otherwise at those that the evidence and the queries need. stop may be nil.
func (m *Model) Generate(seed uint64, stop func() bool, yield func([]Assignment) bool) error {
	for number := uint64(0); ; number++ {
		var assignments []Assignment
		err := Until(stop, func() (err error) {
			defer syntax.Catch(m.files, &err)
			w := m.newWorld(stop)
			w.random = stream(seed, number)
			assignments = w.fill()
			return nil
		})
		if err != nil || !yield(assignments) {
			return err
		}
	}
}

// fill draws a world for Generate.
func (w *world) fill() []Assignment {
	w.begin()
	for i, f := range w.Model.random {
		if !slices.ContainsFunc(f.params, func(t *valueType) bool { return !t.finite(nil) }) {
			w.everywhere(w.roots[i])
		}
	}
	for _, o := range w.evidence {
		o.term.eval(w)
	}
	for _, q := range w.queries {
		q.eval(w)
	}
	assignments := roomFor([]Assignment(nil), len(w.trail), "variables to print")
	for _, v := range w.trail {
		w.spend(1)
		assignments = append(assignments, Assignment{w.describe(v), w.show(v.value, v.function.result)})
	}
	return assignments
}

func (w *world) everywhere(v *variable) {
	if len(v.args) == len(v.function.params) {
		w.get(v)
		return
	}
	start := len(w.members)
	w.domain(v.function.params[len(v.args)], nil, nil, v.function.pos)
	for i, end := start, len(w.members); i < end; i++ {
		w.everywhere(w.child(v, w.members[i]))
	}
	w.members = w.members[:start]
}
