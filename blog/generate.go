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
// are finitely many, and otherwise at those that the evidence and the queries need.
func (m *Model) Generate(seed uint64, yield func([]Assignment) bool) (err error) {
	defer syntax.Catch(m.files, &err)
	for number, more := uint64(0), true; more; number++ {
		w := m.newWorld()
		w.random = stream(seed, number)
		w.begin()
		for i, f := range m.random {
			if !slices.ContainsFunc(f.params, func(t *valueType) bool { return !t.finite(nil) }) {
				w.everywhere(w.roots[i])
			}
		}
		for _, o := range m.evidence {
			o.term.eval(w)
		}
		for _, q := range m.queries {
			q.eval(w)
		}
		var assignments []Assignment
		for _, v := range w.trail {
			assignments = append(assignments, Assignment{w.describe(v), w.show(v.value, v.function.result)})
		}
		more = yield(assignments)
	}
	return nil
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
