package indexed

import (
	"cmp"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
)

// An explicit graph has a path once, however often the program proves it. Here two different paths could each stand for
// it, as in `msw(a, X), ( X = 1 ; true )`, and it would count twice. This file refuses a graph in which that may be so.
// No program whose explanations exclude each other has such paths.

type overlaps struct {
	// checkedCalls has those whose answers have been compared with each other.
	checkedCalls map[Word]bool
	// tablesMeet and viewsMeet say whether two have a parameter, or an entry, in common.
	tablesMeet, viewsMeet map[[2]int32]bool
	rivals                []rival
}

// rival is a path of a node.
type rival struct {
	node int32
	path []int32
	// template is 0 if it has none.
	template Word
}

func (s *Searcher) refuseOverlap(node int32) {
	call, values := partsOf(s.tables.Goal(node))
	s.rivals = s.rivals[:0]
	switch {
	case !slices.ContainsFunc(values, s.hasMarker):
		if s.tables.Paths(node) == 1 {
			return
		}
		s.addRivals(node)
	case !s.checkedCalls[call]:
		// An answer with an index may stand for another answer of its call.
		answers := 0
		for answer := range s.tables.Answers(call) {
			s.addRivals(answer)
			answers++
		}
		if answers > 1 {
			s.checkedCalls[call] = true
		}
	}
	hasRest := func(r rival) bool { return s.firstRest(r.path) >= 0 }
	if s.HasBlanks && (s.isRest(node) || slices.ContainsFunc(s.rivals, hasRest)) {
		s.refuseSplitOverlap(s.rivals)
	} else if s.anyOverlap(s.rivals, 0) {
		s.Repeated()
		refuse("two proofs of " + s.m.Show(s.m.Indicator(call.Functor())) + " may make the same draws")
	}
}

func (s *Searcher) addRivals(node int32) {
	for path := s.tables.LastPath(node); path != 0; path = s.tables.Previous(path) {
		items, template := s.splitPath(s.tables.Items(path))
		s.rivals = append(s.rivals, rival{node, s.withoutSightings(items), template})
	}
}

// withoutSightings drops those from the end of a path. They are no draws, and a rival may have them in a child.
func (s *Searcher) withoutSightings(path []int32) []int32 {
	for last := len(path) - 1; last > 0 && path[last] >= 0 && s.tables.Goal(path[last]).Is(sightingFunctor); last-- {
		path = path[:last]
	}
	return path
}

// anyOverlap compares few paths pair by pair. Many are first told apart by their lengths, their heads, and their items
// one by one, from some stage of those on.
func (s *Searcher) anyOverlap(rivals []rival, stage int) bool {
	const few, mostCompared = 24, 1 << 11
	if len(rivals) <= few || stage > len(rivals[0].path) {
		for i, a := range rivals {
			if i == mostCompared || slices.ContainsFunc(rivals[:i], func(b rival) bool { return s.mayOverlap(a, b) }) {
				return true
			}
		}
		return false
	}
	first := s.classOf(rivals[0], stage)
	if slices.ContainsFunc(rivals, func(r rival) bool { return s.classOf(r, stage).kind != first.kind }) {
		return s.anyOverlap(rivals, stage+1)
	}
	slices.SortFunc(rivals, func(a, b rival) int {
		return cmp.Compare(s.classOf(a, stage).value, s.classOf(b, stage).value)
	})
	for n := 0; len(rivals) > 0; rivals = rivals[n:] {
		value := s.classOf(rivals[0], stage).value
		n = slices.IndexFunc(rivals, func(r rival) bool { return s.classOf(r, stage).value != value })
		if n < 0 {
			n = len(rivals)
		}
		if s.anyOverlap(rivals[:n], stage+1) {
			return true
		}
	}
	return false
}

// class tells paths apart if their kinds are equal and their values are not.
type class struct {
	kind  Word
	value int64
}

func (s *Searcher) classOf(r rival, stage int) class {
	const length, point, parameter, other = 1, 2, 3, 4
	if stage == 0 {
		return class{length, int64(len(r.path))}
	}
	shape := s.Shapes[r.path[0]]
	if stage == 1 {
		call, values := partsOf(s.tables.Goal(r.node))
		if values == nil && shape.Head.View != nil && len(shape.Head.Indexes) == 0 {
			return class{call + point, int64(shape.Head.View.Entries[0])}
		}
		return class{kind: other}
	}
	use, item := shape.Items[stage-2], r.path[stage-1]
	switch {
	case item >= 0:
		call, _ := partsOf(s.tables.Goal(item))
		return class{call, int64(item)}
	case len(use.Indexes) == 0:
		return class{parameter, int64(s.Tables[^item].Parameters[0])}
	}
	return class{kind: other}
}

func (s *Searcher) mayOverlap(a, b rival) bool {
	if len(a.path) != len(b.path) {
		return false
	}
	ours, theirs := &s.shapes[a.path[0]], &s.shapes[b.path[0]]
	if a.node == b.node && !s.viewsOverlap(ours.head, theirs.head) {
		return false
	}
	// The answers of different calls take longest to compare, so they come last.
	var unlike [][2]int32
	if a.node != b.node {
		unlike = append(unlike, [2]int32{a.node, b.node})
	}
	for i, x := range a.path[1:] {
		y := b.path[1+i]
		switch {
		case (x < 0) != (y < 0):
			if !s.drawsFrom(max(x, y), ^min(x, y)) {
				return false
			}
		case x < 0:
			if !s.tablesOverlap(^x, ^y) {
				return false
			}
		case x == y:
			if !s.viewsOverlap(ours.views[i], theirs.views[i]) {
				return false
			}
		case s.sameCall(x, y):
			return false
		default:
			unlike = append(unlike, [2]int32{x, y})
		}
	}
	if a.node != b.node && s.inputsDiffer(a, b) || s.fillDifferently(a, b) {
		return false
	}
	defer s.m.Reset(s.m.Mark())
	return !slices.ContainsFunc(unlike, func(nodes [2]int32) bool {
		ours, theirs := s.tables.Goal(nodes[0]), s.tables.Goal(nodes[1])
		if readDifferently(ours, theirs) {
			return false
		}
		if term.HasBlanks(ours) || term.HasBlanks(theirs) {
			return !mayUnify(s.general(ours), s.general(theirs))
		}
		return !s.m.Unifiable(s.general(ours), s.general(theirs))
	})
}

// drawsFrom reports whether a node is an unread draw that may be one of a table.
func (s *Searcher) drawsFrom(node, table int32) bool {
	if call, _ := partsOf(s.tables.Goal(node)); !call.Is(anyDraw) {
		return false
	}
	for path := s.tables.LastPath(node); path != 0; path = s.tables.Previous(path) {
		if s.tablesOverlap(^s.tables.Items(path)[1], table) {
			return true
		}
	}
	return false
}

// inputsDiffer reports whether paths of two answers of one call hold for different values of one of its indexes.
func (s *Searcher) inputsDiffer(a, b rival) bool {
	shown := func(r rival) []domain {
		return s.headUnions[s.unionOfHeads([]uint64{uint64(s.shapes[r.path[0]].head)})]
	}
	ours, theirs := shown(a), shown(b)
	call, _ := partsOf(s.tables.Goal(a.node))
	for i := range s.axesOf(nil, call) {
		if ours != nil && theirs != nil && s.intersection(ours[i], theirs[i]) == empty {
			return true
		}
	}
	return false
}

func (s *Searcher) sameCall(a, b int32) bool {
	ours, _ := partsOf(s.tables.Goal(a))
	theirs, _ := partsOf(s.tables.Goal(b))
	return ours == theirs
}

func (s *Searcher) tablesOverlap(a, b int32) bool {
	return a == b || remembered(s.tablesMeet, a, b, s.Tables[a].Parameters, s.Tables[b].Parameters)
}

func (s *Searcher) viewsOverlap(a, b int32) bool {
	return a == b || a == identity || b == identity ||
		remembered(s.viewsMeet, a, b, s.allViews[a].Entries, s.allViews[b].Entries)
}

// remembered reports whether the lists with two numbers have an element in common.
func remembered(known map[[2]int32]bool, a, b int32, ours, theirs []int32) bool {
	const few = 8
	if len(ours) > len(theirs) {
		ours, theirs = theirs, ours
	}
	if len(theirs) <= few {
		return slices.ContainsFunc(ours, func(own int32) bool {
			return own != tensor.Absent && slices.Contains(theirs, own)
		})
	}
	meet, isKnown := known[[2]int32{a, b}]
	if !isKnown {
		sorted := slices.Sorted(slices.Values(ours))
		meet = slices.ContainsFunc(theirs, func(own int32) bool {
			_, found := slices.BinarySearch(sorted, own)
			return found && own != tensor.Absent
		})
		known[[2]int32{a, b}] = meet
	}
	return meet
}
