package blog

import (
	"math"

	"github.com/refract-plp/refract/internal/source"
)

// network is a model's finitely many variables, each with a decision tree that asks for its parents in the order that
// its body does. So it is as lazy as the closures, and uses the same random words for the same draws. It never changes.
type network struct {
	nodes []*node
	// steps has the evidence of each moment.
	steps   [][]step
	queries []question
	// names is the world that the generated objects among the values belong to.
	names *world
}

// code is the place of a value among those of its node, or else says why the node has none.
type code uint8

const (
	unmade code = math.MaxUint8 - iota
	busy
	dropped
	mostCodes = int(dropped)
)

// node is a variable, a query or an observation's truth.
type node struct {
	tree   branch
	values []value
	// A variable has a place in the network, and perhaps an observation that gives its only value.
	variable *variable
	place    int32
	evidence *observation
}

type check struct {
	*observation
	holds *node
}

// question is a query, with the slot of each value in a tally.
type question struct {
	*node
	slots []int
}

type action uint8

const (
	asking action = iota
	drawing
	giving
	weighing
)

// branch asks for a parent and goes on by its code, draws one of some codes, or gives a code, perhaps with a weight.
type branch struct {
	action action
	code   code
	parent int32
	next   []*branch
	limits []uint64
	codes  []code
	mass   mass
}

func (b *branch) each(visit func(*branch)) {
	visit(b)
	for _, next := range b.next {
		next.each(visit)
	}
}

// draft is a node while its tree grows.
type draft struct {
	*node
	// Without a variable it has an expression.
	eval  func(w *world) value
	codes map[identity]code
	// askers are the branches that need a way on for each value.
	askers []*probe
}

// identity tells apart values that are equal but may behave differently, such as a row and a column.
type identity struct {
	bits uint64
	ref  *compound
}

// probe is a branch, with the last of the parents' values that lead to it.
type probe struct {
	*branch
	owner  *draft
	before *probe
	parent *variable
	value  value
}

// builder grows all trees together, since a variable's values may depend on its own through others.
type builder struct {
	*network
	drafts  map[*variable]*draft
	waiting []*probe
}

// unsuited is thrown when a model has no network, or one that is too large to pay.
type unsuited struct{}

// Work is counted in steps of about one variable of a sample.
const (
	probeWork = 32
	mostWork  = 1 << 23
)

// networkFor returns nil unless the engine can use a network, and it is found in a small part of the samples' time.
// A user's functions are not called with values that may never occur.
func (m *Model) networkFor(o Options) *network {
	moments := engines[o.Engine].moments
	if moments == nil || m.hasPlugins {
		return nil
	}
	work := float64(o.Samples) * float64(len(m.evidence)+len(m.queries)) / 2
	return m.buildNetwork(moments(m), int(min(work, mostWork)), o.Stop)
}

func (m *Model) buildNetwork(moments []*moment, allowance int, stop func() bool) *network {
	// A fault is left to the closures, which report it only if a sample has it.
	defer catch[*source.Diagnostic]()
	defer catch[unsuited]()
	b := &builder{network: &network{queries: make([]question, len(m.queries)), names: m.newWorld(stop)}, drafts: map[*variable]*draft{}}
	b.names.probing, b.names.allowance = true, allowance
	for _, now := range moments {
		var checks []check
		for _, o := range now.evidence {
			b.observe(o)
			checks = append(checks, check{o, b.start(nil, func(w *world) value { return truth(equal(o.term.eval(w), o.value)) }).node})
		}
		for _, i := range now.queries {
			b.queries[i].node = b.start(nil, m.queries[i].eval).node
		}
		for ; len(b.waiting) > 0; b.waiting = b.waiting[1:] {
			b.grow(b.waiting[0])
		}
		// With several moments a particle inherits variables, and which ones differs between particles.
		if len(moments) == 1 {
			b.steps = append(b.steps, b.fuse(b.schedule(checks)))
		} else {
			b.steps = append(b.steps, lazySteps(checks))
		}
	}
	for i, q := range m.queries {
		for _, v := range b.queries[i].values {
			b.queries[i].slots = append(b.queries[i].slots, q.slot(v))
		}
	}
	return b.network
}

// observe needs a variable that has this target in every sample and at every moment that makes it. Only the
// closures note whether an atom is reached.
func (b *builder) observe(o *observation) {
	if o.locate == nil {
		return
	} else if !o.fixed || o.atom != nil || b.drafts[o.locate(b.names)] != nil {
		panic(unsuited{})
	}
	v := o.locate(b.names)
	v.evidence, b.draftOf(v).evidence = o, o
}

func (b *builder) start(v *variable, eval func(w *world) value) *draft {
	d := &draft{node: &node{variable: v}, eval: eval, codes: map[identity]code{}}
	b.wait(&probe{branch: &d.tree, owner: d})
	return d
}

func (b *builder) wait(p *probe) {
	b.names.spend(probeWork)
	b.waiting = append(b.waiting, p)
}

func (b *builder) draftOf(v *variable) *draft {
	if b.drafts[v] == nil {
		// No walk may go deeper than a world can.
		if len(b.nodes) >= mostDepth/2 {
			panic(unsuited{})
		}
		d := b.start(v, nil)
		d.place = int32(len(b.nodes))
		b.drafts[v], b.nodes = d, append(b.nodes, d.node)
	}
	return b.drafts[v]
}

// grow makes a branch a leaf, or else a question with a branch for each value that the parent has so far.
func (b *builder) grow(p *probe) {
	if needed := b.settle(p); needed != nil {
		parent := b.draftOf(needed)
		p.branch.parent, parent.askers = parent.place, append(parent.askers, p)
		for _, v := range parent.values {
			b.extend(p, needed, v)
		}
	}
}

func (b *builder) extend(p *probe, parent *variable, v value) {
	next := &probe{&branch{}, p.owner, p, parent, v}
	p.next = append(p.next, next.branch)
	b.wait(next)
}

func (b *builder) codeOf(d *draft, v value) code {
	key := identity{math.Float64bits(v.n), v.ref}
	if _, known := d.codes[key]; !known {
		if len(d.values) == mostCodes {
			panic(unsuited{})
		}
		d.codes[key], d.values = code(len(d.values)), append(d.values, v)
		for _, asker := range d.askers {
			b.extend(asker, d.variable, v)
		}
	}
	return d.codes[key]
}

// settle runs a node with only the values that lead to a branch. It fills in the leaf, or returns the variable that it lacks.
func (b *builder) settle(p *probe) (needed *variable) {
	defer func() {
		thrown := recover()
		needed, _ = thrown.(*variable)
		if needed == nil && thrown != nil {
			panic(thrown)
		}
	}()
	w, own := b.names, p.owner
	w.begin()
	for given := p; given.parent != nil; given = given.before {
		w.spend(1)
		given.parent.made, given.parent.value = w.sample, given.value
	}
	if own.variable == nil {
		*p.branch = branch{action: giving, code: b.codeOf(own, own.eval(w))}
		return nil
	}
	w.locals = append(w.locals, own.variable.args...)
	w.enter(own.variable.function)
	d := own.variable.function.body
	for d.choose != nil {
		d = d.choose(w)
	}
	b.leaf(p.branch, own, d)
	return nil
}

func (b *builder) leaf(leaf *branch, own *draft, d *distribution) {
	switch w := b.names; {
	case own.evidence != nil && d.alias == nil:
		m := d.score(w, own.evidence.value)
		if !(m.logarithm() < math.MaxFloat64) {
			panic(unsuited{})
		}
		*leaf = branch{action: weighing, mass: m, code: b.codeOf(own, own.evidence.value)}
	case own.evidence == nil && d.certain:
		*leaf = branch{action: giving, code: b.codeOf(own, d.sample(w))}
	case own.evidence == nil && d.tabulate != nil:
		b.draw(leaf, own, d.tabulate(w))
	default:
		panic(unsuited{})
	}
}

// draw leaves out the values that no word gives, so that no tree has a branch for them.
func (b *builder) draw(leaf *branch, own *draft, t *weighted) {
	b.names.spend(len(t.values))
	leaf.action = drawing
	taken := uint64(0)
	for i, v := range t.values {
		limit := uint64(allWords)
		if i < len(t.limits) {
			limit = t.limits[i]
		}
		if limit > taken {
			leaf.limits, leaf.codes, taken = append(leaf.limits, limit), append(leaf.codes, b.codeOf(own, v)), limit
		}
	}
	// A multiset can give the same few values many times, and a walk counts through all limits.
	leaf.limits = leaf.limits[:len(leaf.limits)-1]
	if len(leaf.codes) > mostCodes {
		panic(unsuited{})
	}
}
