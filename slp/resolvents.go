package slp

import (
	"slices"
	"sort"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/queue"
	"github.com/refract-plp/refract/internal/vmem"
)

// resolvents is the graph of the conjunctions that some goals lead to, whatever their answers. Variants are one node,
// and parts that share no variable are factors, so it is often finite where the answers are not.
type resolvents struct {
	*Program
	m      *machine
	labels []float64
	nodes  []resolvent
	known  map[string]int32
	// waiting has the nodes that are not expanded, by the mass that was seen to reach them.
	waiting *queue.Queue[waiter]
	work    int
}

type resolvent struct {
	text     term.Record
	pred     *predicate
	mass     float64
	expanded bool
	steps    []transition
}

type transition struct {
	parameter int32
	parts     []int32
}

type waiter struct {
	mass float64
	id   int32
}

func heavier(a, b waiter) bool { return a.mass > b.mass }

func (p *Program) newResolvents(m *machine) *resolvents {
	return &resolvents{Program: p, m: m, labels: p.theta(), known: map[string]int32{}, waiting: queue.New(heavier)}
}

func (r *resolvents) node(goals []Word, mass float64) int32 {
	text := term.NewRecord(r.m.NewStruct(term.Minus, term.Nil, r.m.NewList(goals...)))
	key := text.Key()
	id, known := r.known[key]
	if !known {
		id = int32(len(r.nodes))
		r.known[key], r.nodes = id, append(vmem.Grow(r.nodes, 1),
			resolvent{text: text, pred: r.preds[goals[0].Functor()]})
	}
	if n := &r.nodes[id]; !n.expanded {
		n.mass += mass
		r.waiting.Add(waiter{n.mass, id})
	}
	return id
}

// independent splits goals into runs that share no variable. A background goal stays after the goal before it.
func independent(goals []Word) (runs [][]Word) {
	last := map[Word]int{}
	for i, goal := range goals {
		for _, v := range term.Variables(goal) {
			last[v] = i
		}
	}
	reach := -1
	for i, goal := range goals {
		if i > reach && !goal.Named("$slp_background", 2) && !goal.Named("$slp_movable", 2) {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], goal)
		for _, v := range term.Variables(goal) {
			reach = max(reach, last[v])
		}
	}
	return runs
}

// grow expands nodes until so much work is done. It reports whether all are expanded.
func (r *resolvents) grow(work int) bool {
	for r.waiting.Len() > 0 {
		id := r.waiting.Values[0].id
		if !r.nodes[id].expanded && r.work >= work {
			return false
		}
		r.waiting.Take()
		if r.nodes[id].expanded {
			continue
		}
		r.nodes[id].expanded = true
		r.work += r.resolve(r.m, r.nodes[id].text, func(parameter int32, _, next Word) {
			t, mass := transition{parameter: parameter}, r.nodes[id].mass
			if parameter >= 0 {
				mass *= r.labels[parameter]
			}
			for _, run := range independent(r.m.ListArg(next)) {
				t.parts = append(t.parts, r.node(run, mass))
			}
			r.nodes[id].steps = append(r.nodes[id].steps, t)
		})
	}
	return true
}

// forks reports whether some node has several ways on with the same choice.
func (r *resolvents) forks() bool {
	for _, n := range r.nodes {
		for i := 1; i < len(n.steps); i++ {
			if n.steps[i].parameter == n.steps[i-1].parameter {
				return true
			}
		}
	}
	return false
}

type builder struct{ gem.Graph }

func (b *builder) path(parameter int32, items ...int32) {
	if parameter >= 0 {
		b.Items = append(b.Items, ^parameter)
	}
	b.Items = append(b.Items, items...)
	b.PathStart = append(b.PathStart, int32(len(b.Items)))
}

func (b *builder) endNode() { b.NodeStart = append(b.NodeStart, int32(len(b.PathStart)-1)) }

// graph gives each node its probability of success. One that is not expanded has 1 if hopeful, and otherwise 0.
func (r *resolvents) graph(hopeful bool) *builder {
	b := &builder{gem.Graph{NodeStart: []int32{0}, PathStart: []int32{0}, Cyclic: true}}
	for _, n := range r.nodes {
		heedInterrupt(r.m)
		for _, t := range n.steps {
			b.path(t.parameter, t.parts...)
		}
		if !n.expanded && hopeful {
			b.path(-1)
		}
		b.endNode()
	}
	return b
}

func (r *resolvents) bounds(root int32) Bounds {
	return Bounds{gem.Inside(&r.graph(false).Graph, r.labels)[root].Float(),
		gem.Inside(&r.graph(true).Graph, r.labels)[root].Float()}
}

// withFailure adds to the hopeful graph, after its nodes, one for the failure of each. It reports whether any can fail.
func (r *resolvents) withFailure() (g *gem.Graph, canFail bool) {
	b, offset := r.graph(true), int32(len(r.nodes))
	sums := labelSums{firstNode: 2 * offset, known: map[labelRange]int32{}}
	for _, n := range r.nodes {
		for _, t := range n.steps {
			for i, part := range t.parts {
				b.path(t.parameter, append(slices.Clone(t.parts[:i]), offset+part)...)
			}
		}
		before := len(b.PathStart)
		if n.expanded && n.pred != nil && n.pred.labelled {
			all := labelRange{n.pred.first, n.pred.first + int32(len(n.pred.labels()))}
			sums.addUnfitting(b, all, n.steps)
		} else if n.expanded && n.steps == nil {
			b.path(-1)
		}
		canFail = canFail || len(b.PathStart) > before
		b.endNode()
	}
	sums.addNodes(b)
	return &b.Graph, canFail
}

// labelRange is the parameters from first up to end.
type labelRange struct{ first, end int32 }

func (r labelRange) halves() (low, high labelRange) {
	middle := (r.first + r.end) / 2
	return labelRange{r.first, middle}, labelRange{middle, r.end}
}

// labelSums is a segment tree over the labels of each predicate. A call of a large table fails by nearly all of its
// clauses, and takes their labels as a few sums that it shares with other calls.
type labelSums struct {
	// ranges has those that have nodes, which are numbered from firstNode on.
	firstNode int32
	ranges    []labelRange
	known     map[labelRange]int32
}

// addUnfitting adds paths for the labels of a range that are in none of its steps, which are in the order of theirs.
func (s *labelSums) addUnfitting(b *builder, within labelRange, steps []transition) {
	const shortest = 4
	switch size := within.end - within.first; {
	case size == 1 && len(steps) == 0:
		b.path(within.first)
	case size == 1:
	case size >= shortest && len(steps) == 0:
		if _, known := s.known[within]; !known {
			s.known[within] = s.firstNode + int32(len(s.ranges))
			s.ranges = append(s.ranges, within)
		}
		b.path(-1, s.known[within])
	default:
		low, high := within.halves()
		split := sort.Search(len(steps), func(i int) bool { return steps[i].parameter >= high.first })
		s.addUnfitting(b, low, steps[:split])
		s.addUnfitting(b, high, steps[split:])
	}
}

// addNodes adds the nodes of the sums, and of those that they need in turn.
func (s *labelSums) addNodes(b *builder) {
	for i := 0; i < len(s.ranges); i++ {
		low, high := s.ranges[i].halves()
		s.addUnfitting(b, low, nil)
		s.addUnfitting(b, high, nil)
		b.endNode()
	}
}
