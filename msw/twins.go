package msw

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/internal/parallel"
	"github.com/refract-plp/refract/internal/vmem"
)

// This file finds the nodes that several searchers have, so that the graph gets each once.

// twin says that another searcher has the same node, for an earlier goal.
type twin struct {
	node, goal, ownersNode int32
	owner                  *searcher
}

// findTwins reports false if a subgoal has been explained in two ways, as it can be by an open and a bound call.
// A subgoal then no longer names one node, and a single searcher must tell which of its nodes are the same.
func (s *search) findTwins(team []*searcher) bool {
	if s.Repeats {
		return false
	}
	var differ atomic.Bool
	parallel.Run(len(team), func(worker int) {
		own := team[worker]
		for _, other := range team {
			if other != own && !own.matchWith(other, s.sorted) {
				differ.Store(true)
				return
			}
		}
		if len(team) > 2 {
			slices.SortFunc(own.twins, func(a, b twin) int { return cmp.Or(cmp.Compare(a.node, b.node), cmp.Compare(a.goal, b.goal)) })
			own.twins = slices.CompactFunc(own.twins, func(a, b twin) bool { return a.node == b.node })
		}
		for _, t := range own.twins {
			added := &s.sizes[own.marks[t.node]-1]
			added.nodes--
			for path := own.tables.LastPath(t.node); path != 0; path = own.tables.Previous(path) {
				added.paths--
				added.items -= len(own.tables.Items(path))
			}
		}
	})
	return !differ.Load()
}

// matchWith notes the nodes that another searcher has for an earlier goal. It reports whether the subgoals that both
// have are explained alike, child for child. Each pair is compared by the searcher that needs it later.
func (s *searcher) matchWith(other *searcher, sorted bool) bool {
	// partners has for each node 1 + the other's node for the same subgoal, or 0.
	partners := vmem.Make[int32](len(s.marks), len(s.marks))
	var compared []int32
	s.tables.Store().Match(other.tables.Store(), func(ours, theirs Word) {
		node, same := engine.NodeOf(ours), engine.NodeOf(theirs)
		if node < 0 || same < 0 {
			return
		}
		partners[node] = same + 1
		own, others := s.marks[node], other.marks[same]
		// A node that no goal needs matters only if its order of paths would have made one searcher sort them all.
		if own > others || own == others && !sorted && s.m.Number < other.m.Number {
			compared = append(compared, node)
		}
		if own > others && others != unvisited {
			s.twins = append(s.twins, twin{node, others, same, other})
		}
	})
	sameItem := func(ours, theirs int32) bool {
		if ours < 0 || theirs < 0 {
			return ours == theirs
		}
		return partners[ours] == theirs+1
	}
	return !slices.ContainsFunc(compared, func(node int32) bool {
		return !s.tables.SamePaths(node, &other.tables.Proofs, partners[node]-1, sameItem)
	})
}
