package gdatalog

import (
	"maps"
	"slices"
)

// resolve numbers a rule's variables, and checks that its body gives each a value.
func (p *Program) resolve(r *rule) error {
	assign := func(scope map[string]int, terms ...*term) {
		for _, v := range variables(terms...) {
			if _, known := scope[v.name]; !known || v.name == "_" {
				scope[v.name] = r.slots
				r.slots++
			}
			v.slot = scope[v.name]
		}
	}
	outer := map[string]int{}
	var head []*term
	if r.head != nil {
		head = r.head.arguments
	}
	assign(outer, head...)
	for _, l := range r.body {
		assign(outer, l.arguments...)
	}
	shared := r.slots
	for _, l := range r.body {
		if l.kind != aggregate {
			continue
		}
		inside := []*term{l.operand}
		for _, inner := range l.body {
			inside = append(inside, inner.arguments...)
		}
		assign(maps.Clone(outer), inside...)
		l.group = slices.DeleteFunc(variables(inside...), func(v *term) bool { return v.slot >= shared })
	}
	return p.checkSafe(r.body, make(binding, r.slots), head...)
}

// A binding says which variables have values.
type binding []bool

func (b binding) covers(terms ...*term) bool {
	return !slices.ContainsFunc(variables(terms...), func(v *term) bool { return !b[v.slot] })
}

func (b binding) bind(terms ...*term) {
	for _, v := range variables(terms...) {
		b[v.slot] = true
	}
}

// needs lists the terms that a literal reads, and returns the variable that it then sets, if any.
func (b binding) needs(l *literal) (inputs []*term, output *term) {
	free := func(t *term) bool { return t.kind == variable && !b[t.slot] }
	switch {
	case l.kind == negative:
		return slices.DeleteFunc(slices.Clone(l.arguments), func(t *term) bool { return t.name == "_" }), nil
	case l.kind == aggregate && free(l.arguments[0]):
		return l.group, l.arguments[0]
	case l.kind == aggregate:
		return l.group, nil
	case l.operator == "=" && free(l.arguments[0]):
		return l.arguments[1:], l.arguments[0]
	case l.operator == "=" && free(l.arguments[1]):
		return l.arguments[:1], l.arguments[1]
	}
	return l.arguments, nil
}

// flow binds what a body can: first by its atoms, and then by equations and aggregates, which it reports.
func (b binding) flow(body []*literal, defines func(output *term, inputs []*term, by *literal)) {
	for _, l := range body {
		if l.kind == positive {
			b.bind(l.arguments...)
		}
	}
	for more := true; more; {
		more = false
		for _, l := range body {
			if inputs, output := b.needs(l); output != nil && b.covers(inputs...) {
				b[output.slot], more = true, true
				defines(output, inputs, l)
			}
		}
	}
}

func (p *Program) checkSafe(body []*literal, bound binding, results ...*term) error {
	bound.flow(body, func(*term, []*term, *literal) {})
	var needed []*term
	for _, l := range body {
		inputs, _ := bound.needs(l)
		needed = append(needed, inputs...)
	}
	for _, v := range variables(append(needed, results...)...) {
		if !bound[v.slot] {
			return p.faultf(v.pos, "the rule is unsafe: no positive atom or equation of its body gives the variable %s a value", v.name)
		}
	}
	for _, l := range body {
		if l.kind == aggregate {
			if err := p.checkSafe(l.body, slices.Clone(bound), l.operand); err != nil {
				return err
			}
		}
	}
	return nil
}
