package blog

import (
	"math"
	"slices"
)

// step makes a variable, or tests an observation.
type step struct {
	*node
	// direct says that in every sample the parents have values and the variable has none, so nothing needs checking.
	direct bool
	// tested is set if the node is the truth of an observation.
	tested *observation
	// closes marks the last step of an observation that can rule out a sample.
	closes bool
	// route stands for several direct steps once they are fused.
	route *route
}

// lazySteps leave the order of the variables to each sample.
func lazySteps(evidence []check) (steps []step) {
	for _, o := range evidence {
		steps = append(steps, step{node: o.holds, tested: o.observation, closes: true})
	}
	return steps
}

// scheduler lists the variables that every sample makes, in the order in which asking for them would.
type scheduler struct {
	nodes []*node
	steps []step
	// A variable is begun while its parents are scheduled, and then done. It is exposed if a lazy step may make it.
	begun, done, exposed []bool
}

// schedule is for samples that start with no values.
func (net *network) schedule(evidence []check) []step {
	size := len(net.nodes)
	s := &scheduler{nodes: net.nodes, begun: make([]bool, size), done: make([]bool, size), exposed: make([]bool, size)}
	for _, o := range evidence {
		first := len(s.steps)
		if !s.addParents(o.holds) || slices.Contains(o.holds.values, no) {
			s.steps = append(s.steps, step{node: o.holds, tested: o.observation})
		}
		if slices.ContainsFunc(s.steps[first:], step.mayRuleOut) {
			s.steps[len(s.steps)-1].closes = true
		}
	}
	return s.steps
}

func (s step) mayRuleOut() bool {
	may := !s.direct
	s.tree.each(func(b *branch) { may = may || b.action == weighing && math.IsInf(b.mass.logarithm(), -1) })
	return may
}

// addParents schedules a node's parents while all its branches agree on the next, and reports whether that is all of them.
func (s *scheduler) addParents(n *node) bool {
	for {
		next := s.wanted(&n.tree)
		if next == noParent {
			return true
		} else if next == differentParents || s.begun[next] {
			s.expose(&n.tree)
			return false
		}
		s.begun[next] = true
		direct := s.addParents(s.nodes[next]) && !s.exposed[next]
		s.steps, s.done[next] = append(s.steps, step{node: s.nodes[next], direct: direct}), true
	}
}

const (
	noParent         = -1
	differentParents = -2
)

// wanted returns the first variable that a tree asks for and that is not done.
func (s *scheduler) wanted(b *branch) int32 {
	if b.action != asking {
		return noParent
	} else if !s.done[b.parent] {
		return b.parent
	}
	first := int32(differentParents)
	for i, next := range b.next {
		if own := s.wanted(next); i == 0 {
			first = own
		} else if own != first {
			return differentParents
		}
	}
	return first
}

func (s *scheduler) expose(tree *branch) {
	tree.each(func(b *branch) {
		if b.action == asking && !s.exposed[b.parent] && !s.done[b.parent] {
			s.exposed[b.parent] = true
			s.expose(&s.nodes[b.parent].tree)
		}
	})
}
