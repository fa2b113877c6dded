package gem

// plan is a graph compiled for repeated passes.
type plan struct {
	// shared has the parameters and the constant 1 as inputs, and the steps that several blocks need.
	shared steps
	blocks []block
}

// block holds some goals and the steps that only they need.
type block struct {
	steps
	// imports gives, for each input, its value in the shared steps.
	imports []int32
	// goals are numbered from firstGoal; their nodes are values of this block.
	goals     []Goal
	firstGoal int
}

// blockTerms is the size at which a block is full: its values then fit in a core's own cache.
const blockTerms = 1 << 15

// The owner of a value is 1 + the number of its block, or one of these.
const (
	unused  = 0
	several = -1
)

func newPlan(p Problem, termsPerBlock int32) *plan {
	all, valueOf := factor(p.Graph, len(p.Theta))
	pl, owners := &plan{shared: steps{inputs: all.inputs}}, make([]int32, all.values())
	for value := range all.inputs {
		owners[value] = several
	}
	claim := func(value, owner int32) {
		if owners[value] != unused && owners[value] != owner {
			owner = several
		}
		owners[value] = owner
	}
	// A goal's new steps come before its root, so the root's place measures the work so far.
	start, reached := int32(0), int32(0)
	for i, goal := range p.Goals {
		if i == 0 || reached-start >= termsPerBlock {
			pl.blocks, start = append(pl.blocks, block{firstGoal: i}), reached
		}
		root, b := valueOf[goal.Node], &pl.blocks[len(pl.blocks)-1]
		b.goals = append(b.goals, Goal{root, goal.Count, goal.Failure})
		if claim(root, int32(len(pl.blocks))); root >= all.inputs {
			reached = max(reached, all.ends[root-all.inputs])
		}
	}
	for value := int32(all.values() - 1); value >= all.inputs; value-- {
		for _, term := range all.termsOf(value) {
			if owner := owners[value]; owner != unused {
				claim(term.a, owner)
				claim(term.b, owner)
			}
		}
	}
	pl.deal(&all, owners)
	return pl
}

// deal copies each step to its owner, in the owner's numbering.
func (pl *plan) deal(all *steps, owners []int32) {
	// places holds each value's number in its owner; for a shared one, locals holds its number in the
	// block that importers names.
	places := make([]int32, len(owners))
	members, sizes := make([][]int32, len(pl.blocks)), make([]int, len(pl.blocks))
	for value := range int32(len(owners)) {
		switch owner := owners[value]; {
		case value < all.inputs:
			places[value] = value
		case owner == several:
			places[value] = pl.shared.addRenumbered(all.termsOf(value), func(v int32) int32 { return places[v] })
		case owner != unused:
			members[owner-1] = append(members[owner-1], value)
			sizes[owner-1] += len(all.termsOf(value))
		}
	}
	locals, importers := make([]int32, pl.shared.values()), make([]int, pl.shared.values())
	for i := range pl.blocks {
		b := &pl.blocks[i]
		local := func(value int32) int32 {
			place := places[value]
			if owners[value] != several {
				return place
			}
			if importers[place] != i+1 {
				importers[place], locals[place] = i+1, b.inputs
				b.imports, b.inputs = append(b.imports, place), b.inputs+1
			}
			return locals[place]
		}
		// The inputs come first, so they must all be known before any step is numbered.
		for _, goal := range b.goals {
			local(goal.Node)
		}
		for _, value := range members[i] {
			for _, term := range all.termsOf(value) {
				local(term.a)
				local(term.b)
			}
		}
		b.ends, b.terms = make([]int32, 0, len(members[i])), make([]product, 0, sizes[i])
		for _, value := range members[i] {
			places[value] = b.addRenumbered(all.termsOf(value), local)
		}
		for j, goal := range b.goals {
			b.goals[j].Node = local(goal.Node)
		}
	}
}

func (s *steps) addRenumbered(terms []product, number func(int32) int32) int32 {
	for _, term := range terms {
		s.terms = append(s.terms, product{number(term.a), number(term.b)})
	}
	return s.add()
}
