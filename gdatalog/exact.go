package gdatalog

import (
	"cmp"
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// Result is the distribution of the queried facts.
type Result struct {
	// Facts lists those that can hold, in order.
	Facts []Fact
	// Summaries stands for the sampled facts that have continuous columns.
	Summaries          []Summary
	Diverged, Evidence Estimate
	// LogEvidence keeps its digits where Evidence underflows.
	LogEvidence float64
	// Accepted counts the sampled runs that ended and satisfied the constraints.
	Accepted    int
	Constrained bool
	// Unreliable says that too few runs count for the standard errors to hold.
	Unreliable bool
	// Warnings says what else the user should know.
	Warnings []string
}

// Estimate is a probability with its standard error, which is 0 if it is exact.
type Estimate struct{ Probability, Error float64 }

// Fact is a fact as a program writes it, with its probability.
type Fact struct {
	Text string
	Estimate
}

// sorted returns the numbers of a store's rows, in the order of their values, or after an interrupt in any order.
func (m *Model) sorted(s *store) []int {
	rows := vmem.Make[int](s.size, s.size)
	for i := range rows {
		rows[i] = i
	}
	sortUnless(m.options.Interrupted, rows, func(a, b int) int {
		return slices.CompareFunc(s.row(a), s.row(b), m.program.compare)
	})
	return rows
}

// sortUnless sorts, but takes all elements for equal after an interrupt, which ends the sort in linear time.
func sortUnless[T any](interrupted func() bool, elements []T, compare func(a, b T) int) {
	comparisons, stopped := 0, false
	slices.SortFunc(elements, func(a, b T) int {
		comparisons++
		stopped = stopped || comparisons&0xffff == 0 && interrupted()
		if stopped {
			return 0
		}
		return compare(a, b)
	})
}

// Exact computes the probabilities of a program whose choices are finite.
func (m *Model) Exact() (*Result, error) {
	w := m.newWorld()
	g := &grounding{bodies: [][][]int32{{nil}}, coins: map[int32]coin{}, collectors: map[int32]bool{}, atoms: make([][]int32, len(m.stores))}
	w.ground = g
	if end, err := w.run(); end == diverged {
		// All outcomes together pass the step limit. Only single runs can tell which of them do.
		return m.enumerate()
	} else if err != nil {
		return nil, err
	}
	for _, c := range m.constraints {
		for _, atom := range g.atoms[c.relation] {
			g.collectors[atom] = true
		}
	}
	d, formulas := g.solve(m.allowance(mostOperations), m.options.Interrupted)
	if d.err != nil {
		return nil, d.err
	}
	for _, f := range g.faults {
		if formulas[f.atom] != no {
			return nil, f.report()
		}
	}
	satisfied := mapped(m.constraints, func(c constraint) formula {
		matched := no
		if w.stores[c.relation].size > 0 {
			matched = formulas[g.atomOf(w, c.relation, 0)]
		}
		if c.forbidden {
			return d.not(matched)
		}
		return matched
	})
	evidence := d.combine(slices.Clone(satisfied), yes, d.and)
	if evidence == no {
		return nil, m.blameFormulas(d, satisfied)
	}
	var wanted []formula
	for _, r := range m.queries {
		wanted = append(wanted, mapped(g.atoms[r.id], func(atom int32) formula { return formulas[atom] })...)
	}
	probabilities, total := d.condition(wanted, evidence)
	result := &Result{Evidence: Estimate{Probability: math.Ldexp(total.fraction, total.exponent)}, LogEvidence: total.log(), Constrained: m.constrained()}
	for _, r := range m.queries {
		for _, row := range m.sorted(w.stores[r.id]) {
			if m.options.Interrupted() {
				return nil, ErrInterrupted
			}
			if p, possible := probabilities[formulas[g.atomOf(w, r.id, row)]]; possible {
				result.Facts = append(vmem.Grow(result.Facts, 1),
					Fact{m.program.showFact(r.name, w.stores[r.id].row(row)), Estimate{Probability: p}})
			}
		}
	}
	return result, d.err
}

// solve finds for each atom the falls of the coins in which it holds.
func (g *grounding) solve(operations int, interrupted func() bool) (*diagram, []formula) {
	uses := mapped(g.bodies, func(bodies [][]int32) []int32 {
		if interrupted() {
			return nil
		}
		atoms := mapped(slices.Concat(bodies...), func(atom int32) int32 { return max(atom, -atom) })
		slices.Sort(atoms)
		return slices.Compact(atoms)
	})
	order := g.coinOrder(uses, interrupted)
	if interrupted() {
		return &diagram{err: ErrInterrupted}, nil
	}
	d := newDiagram(mapped(order, func(atom int32) coin { return g.coins[atom] }), operations, interrupted)
	formulas := make([]formula, len(g.bodies))
	for level, atom := range order {
		if !d.spend() {
			return d, nil
		}
		formulas[atom] = d.node(node{int32(level), no, yes})
	}
	conjunction := func(body []int32) formula {
		return d.combine(mapped(body, func(atom int32) formula {
			if atom < 0 {
				return d.not(formulas[-atom])
			}
			return formulas[atom]
		}), yes, d.and)
	}
	groups, _ := componentsUnless(interrupted, uses)
	if groups == nil {
		d.err = ErrInterrupted
	}
	for _, group := range groups {
		slices.Sort(group)
		// Negation is stratified, so a cycle's formulas only grow, up to the least fixed point.
		for changed := true; changed && d.spend(); {
			changed = false
			for _, atom := range group {
				if g.bodies[atom] != nil && d.spend() {
					f := d.combine(mapped(g.bodies[atom], conjunction), no, d.or)
					changed, formulas[atom] = changed || f != formulas[atom] && len(group) > 1, f
				}
			}
		}
	}
	return d, formulas
}

// coinOrder keeps diagrams narrow: independent parts of the program do not mix, and within a part
// coins come as a walk down from the conclusions meets them. It is of no use after an interrupt.
func (g *grounding) coinOrder(uses [][]int32, interrupted func() bool) (order []int32) {
	visited, gathers := make([]bool, len(uses)), make([]bool, len(uses))
	place := func(atom int32) {
		if c, isCoin := g.coins[atom]; isCoin && !visited[atom] {
			for sibling := c.first; sibling <= c.last; sibling++ {
				order, visited[sibling] = append(order, sibling), true
			}
		}
	}
	neighbours := make([][]int32, len(uses))
	for root := int32(len(uses) - 1); root > certain; root-- {
		for stack := []int32{root}; len(stack) > 0 && !interrupted(); {
			atom := stack[len(stack)-1]
			stack = stack[:len(stack)-1]
			place(atom)
			if visited[atom] {
				continue
			}
			visited[atom] = true
			for _, used := range slices.Backward(uses[atom]) {
				place(used)
				stack = append(stack, used)
			}
		}
	}
	for atom, all := range uses {
		if interrupted() {
			return nil
		}
		gathers[atom] = g.collectors[int32(atom)] || slices.ContainsFunc(all, func(used int32) bool { return gathers[used] })
		if gathers[atom] {
			continue
		}
		for _, used := range all {
			neighbours[atom], neighbours[used] = append(neighbours[atom], used), append(neighbours[used], int32(atom))
		}
	}
	_, partOf := componentsUnless(interrupted, neighbours)
	if partOf == nil {
		return nil
	}
	rank := make([]int, len(uses))
	for i, atom := range slices.Backward(order) {
		rank[partOf[atom]] = i
	}
	places := make([]int32, len(uses))
	for i, atom := range order {
		places[atom] = int32(i)
	}
	sortUnless(interrupted, order, func(a, b int32) int {
		return cmp.Or(rank[partOf[a]]-rank[partOf[b]], int(places[a]-places[b]))
	})
	return order
}
