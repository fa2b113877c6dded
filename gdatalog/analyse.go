package gdatalog

import (
	"fmt"
	"slices"
	"strings"
)

// CheckStrata makes sure that no relation depends on itself through negation or an aggregate.
func (p *Program) CheckStrata() (err error) {
	uses := make([][]int32, len(p.relations))
	each := func(visit func(head *relation, atom *literal, complete bool)) {
		for _, r := range p.rules {
			if r.head != nil {
				eachAtom(r.body, func(atom *literal, complete bool) { visit(r.head.relation, atom, complete) })
			}
		}
	}
	each(func(head *relation, atom *literal, _ bool) {
		uses[head.id] = append(uses[head.id], int32(atom.relation.id))
	})
	_, groupOf := components(uses)
	each(func(head *relation, atom *literal, complete bool) {
		if err != nil || !complete || groupOf[head.id] != groupOf[atom.relation.id] {
			return
		}
		how := "an aggregate"
		if atom.kind == negative {
			how = "negation"
		}
		names := mapped(route(uses, int32(atom.relation.id), int32(head.id)), func(id int32) string { return p.relations[id].name })
		err = p.faultf(atom.pos, "the program is not stratified: %s depends on itself through %s (%[1]s <- %[3]s)", head.name, how, strings.Join(names, " <- "))
	})
	return err
}

// A Link says that a rule carries values from one column to another. Columns are written R[1].
type Link struct {
	From string `json:"from"`
	To   string `json:"to"`
	Line int    `json:"line"`
	// Invents says that the rule draws or computes a new value from the old.
	Invents bool `json:"invents"`
}

// Cycle returns a cycle of columns that invents values, or nil if the program is weakly acyclic.
func (p *Program) Cycle() []Link {
	cycle, _ := p.cycles()
	return cycle
}

// cycles also lists the relations that invent values on such cycles.
func (p *Program) cycles() (first []Link, inventors []*relation) {
	type origin struct {
		column  int32
		invents bool
	}
	type edge struct {
		origin
		to   int32
		rule *rule
	}
	var names []string
	var edges []edge
	start := mapped(p.relations, func(r *relation) int {
		for i := range r.arity {
			names = append(names, fmt.Sprintf("%s[%d]", r.name, i+1))
		}
		return len(names) - r.arity
	})
	successors := make([][]int32, len(names))
	for _, r := range p.rules {
		if r.head == nil {
			continue
		}
		origins := make([][]origin, r.slots)
		for _, l := range r.body {
			for i, t := range l.arguments {
				if l.kind == positive && t.kind == variable {
					origins[t.slot] = append(origins[t.slot], origin{column: int32(start[l.relation.id] + i)})
				}
			}
		}
		gather := func(invents bool, terms ...*term) (all []origin) {
			for _, v := range variables(terms...) {
				for _, o := range origins[v.slot] {
					o.invents = o.invents || invents
					if !slices.Contains(all, o) {
						all = append(all, o)
					}
				}
			}
			return all
		}
		make(binding, r.slots).flow(r.body, func(output *term, inputs []*term, by *literal) {
			origins[output.slot] = gather(by.kind == aggregate || inputs[0].kind == arithmetic, inputs...)
		})
		for i, t := range r.head.arguments {
			from, to := gather(t.kind == arithmetic, t), int32(start[r.head.relation.id]+i)
			if t.kind == draw {
				// Every new instantiation of the head brings a new draw.
				from = gather(true, r.head.arguments...)
			}
			for _, o := range from {
				edges, successors[o.column] = append(edges, edge{o, to, r}), append(successors[o.column], to)
			}
		}
	}
	_, groupOf := components(successors)
	link := func(e edge) Link { return Link{names[e.column], names[e.to], e.rule.pos.Line, e.invents} }
	for _, e := range edges {
		if !e.invents || groupOf[e.column] != groupOf[e.to] {
			continue
		}
		inventors = append(inventors, e.rule.head.relation)
		if first == nil {
			first = []Link{link(e)}
			for path := route(successors, e.to, e.column); len(path) > 1; path = path[1:] {
				first = append(first, link(edges[slices.IndexFunc(edges, func(e edge) bool { return e.column == path[0] && e.to == path[1] })]))
			}
		}
	}
	return first, inventors
}

// continuousColumns finds, for each relation, the columns that a continuous draw can reach.
func (p *Program) continuousColumns() [][]bool {
	columns := mapped(p.relations, func(r *relation) []bool { return make([]bool, r.arity) })
	for more := true; more; {
		more = false
		for _, r := range p.rules {
			if r.head == nil {
				continue
			}
			continuous, bound := make([]bool, r.slots), make(binding, r.slots)
			reached := func(terms ...*term) bool {
				return slices.ContainsFunc(variables(terms...), func(v *term) bool { return continuous[v.slot] })
			}
			var spread func(body []*literal, bound binding)
			spread = func(body []*literal, bound binding) {
				for _, l := range body {
					for i, t := range l.arguments {
						if l.kind == positive && t.kind == variable {
							// A join with a discrete column is discrete.
							continuous[t.slot] = columns[l.relation.id][i] && (continuous[t.slot] || !bound[t.slot])
							bound[t.slot] = true
						}
					}
				}
				bound.flow(body, func(output *term, inputs []*term, by *literal) {
					if by.kind == aggregate {
						spread(by.body, slices.Clone(bound))
						inputs = []*term{by.operand}
					}
					continuous[output.slot] = reached(inputs...)
				})
			}
			spread(r.body, bound)
			for i, t := range r.head.arguments {
				if column := &columns[r.head.relation.id][i]; !*column && (t.kind == draw && !t.family.Discrete || t.kind != draw && reached(t)) {
					*column, more = true, true
				}
			}
		}
	}
	return columns
}
