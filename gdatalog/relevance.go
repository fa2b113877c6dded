package gdatalog

import (
	"fmt"
	"slices"
)

// relevance finds the rules that the queries and the constraints need, and the columns of their heads that are read.
// Exact inference leaves out the rest, so a draw that it could not follow does no harm there. In
//
//	Person(n, Flip<0.5>, Gaussian<170, 50>) <- Name(n).
//	Smoker(n) <- Person(n, 1, _).
//
// a query of Smoker needs both rules, and not the Gaussian. Recursion that invents values is always needed, since a
// fact counts only in the runs that end.
type relevance struct {
	rulesOf map[*relation][]*rule
	// read has an entry for each rule that is needed, with a flag for each column of its head.
	read      map[*rule][]bool
	relations map[*relation]bool
	pending   []*rule
	// demanded holds the demands that took no notice of constants.
	demanded map[string]bool
}

// relevant returns the rules that some queries need, without what nothing reads, and the relations that they use.
func (p *Program) relevant(queries []*relation) (rules []*rule, relations map[*relation]bool) {
	v := &relevance{rulesOf: map[*relation][]*rule{}, read: map[*rule][]bool{}, relations: map[*relation]bool{},
		demanded: map[string]bool{}}
	for _, r := range p.rules {
		if r.head == nil {
			v.read[r] = nil
			v.pending = append(v.pending, r)
		} else {
			v.rulesOf[r.head.relation] = append(v.rulesOf[r.head.relation], r)
		}
	}
	_, inventors := p.cycles()
	for _, r := range slices.Concat(queries, inventors) {
		v.demand(r, nil, slices.Repeat([]bool{true}, r.arity))
	}
	for i := 0; i < len(v.pending); i++ {
		r := v.pending[i].reduced(v.read[v.pending[i]])
		uses := r.uses()
		for _, l := range r.body {
			if l.relation != nil {
				v.demand(l.relation, l.arguments, mapped(l.arguments, func(t *term) bool {
					return !isOnlyUse(t, uses)
				}))
			}
			// An aggregate counts matches, and any column can tell two apart.
			eachAtom(l.body, func(atom *literal, _ bool) {
				v.demand(atom.relation, atom.arguments, slices.Repeat([]bool{true}, atom.relation.arity))
			})
		}
	}
	for _, r := range p.rules {
		if read, needed := v.read[r]; needed {
			rules = append(rules, r.reduced(read))
		}
	}
	return rules, v.relations
}

// demand notes that an atom reads some columns of a relation.
func (v *relevance) demand(of *relation, arguments []*term, read []bool) {
	// Comparing every atom with every head would take quadratic time in a program that lists its draws one by one.
	const mostCompared = 1000
	v.relations[of] = true
	if arguments == nil || len(v.rulesOf[of]) > mostCompared {
		key := fmt.Sprint(of.id, read)
		if v.demanded[key] {
			return
		}
		v.demanded[key], arguments = true, nil
	}
	for _, r := range v.rulesOf[of] {
		if clash(arguments, r.head.arguments) {
			continue
		}
		known, unchanged := v.read[r]
		if !unchanged {
			known = make([]bool, of.arity)
			v.read[r] = known
		}
		for column := range read {
			if read[column] && !known[column] {
				known[column], unchanged = true, false
			}
		}
		if !unchanged {
			v.pending = append(v.pending, r)
		}
	}
}

// clash reports whether an atom and a head have different constants in some column.
func clash(arguments, head []*term) bool {
	for i, t := range arguments {
		if t.kind == constant && head[i].kind == constant && t.value != head[i].value {
			return true
		}
	}
	return false
}

// reduced returns a copy of a rule that puts 0 in the columns that are not read, and computes nothing for them.
func (r *rule) reduced(read []bool) *rule {
	copied := *r
	if r.head != nil {
		head := *r.head
		head.arguments = slices.Clone(head.arguments)
		copied.head = &head
		// A draw is made for each instantiation of the whole head, so while one is read, all of that stays.
		keepsDraw := false
		for i, t := range head.arguments {
			keepsDraw = keepsDraw || read[i] && t.kind == draw
		}
		for i, t := range head.arguments {
			switch {
			case read[i] || t.kind == constant:
			case !keepsDraw:
				head.arguments[i] = &term{pos: t.pos}
			case t.kind == draw:
				unread := *t
				unread.unread = true
				head.arguments[i] = &unread
			}
		}
	}
	for before := -1; before != len(copied.body); {
		before = len(copied.body)
		uses := copied.uses()
		copied.body = slices.DeleteFunc(slices.Clone(copied.body), func(l *literal) bool {
			return l.kind == comparison && l.operator == "=" &&
				(isOnlyUse(l.arguments[0], uses) || isOnlyUse(l.arguments[1], uses))
		})
	}
	return &copied
}

// uses counts how often each variable occurs in a rule.
func (r *rule) uses() []int {
	uses := make([]int, r.slots)
	var count func(literals ...*literal)
	count = func(literals ...*literal) {
		for _, l := range literals {
			for _, v := range append(variables(l.arguments...), variables(l.operand)...) {
				uses[v.slot]++
			}
			count(l.body...)
		}
	}
	count(r.body...)
	if r.head != nil {
		count(r.head)
	}
	return uses
}

func isOnlyUse(t *term, uses []int) bool { return t.kind == variable && uses[t.slot] == 1 }
