package gdatalog

import (
	"cmp"
	"math"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// A formula is a node of a reduced, ordered binary decision diagram over coins.
type formula int32

const (
	no formula = iota
	yes

	mostNodes      = 4 << 20
	mostOperations = 24 << 20
	mostCached     = 1 << 21
)

type node struct {
	level        int32
	tails, heads formula
}

// After an error, a diagram's operations return at once with meaningless results.
type diagram struct {
	// coins is in the order of the levels.
	coins  []coin
	nodes  []node
	unique []formula
	cache  [][4]formula
	// operations is how many more are allowed.
	operations  int
	interrupted func() bool
	err         error
}

func newDiagram(coins []coin, operations int, interrupted func() bool) *diagram {
	return &diagram{coins: coins, nodes: []node{{level: math.MaxInt32}, {level: math.MaxInt32}},
		unique: make([]formula, 1024), cache: make([][4]formula, 512), operations: operations, interrupted: interrupted}
}

func hash3(a, b, c formula) int { return int(mix(mix(mix(0, value(a)), value(b)), value(c)) >> 33) }

func (d *diagram) slot(n node) *formula {
	for i := hash3(formula(n.level), n.tails, n.heads); ; i++ {
		if slot := &d.unique[i&(len(d.unique)-1)]; *slot == no || d.nodes[*slot] == n {
			return slot
		}
	}
}

func (d *diagram) node(n node) formula {
	if n.tails == n.heads {
		return n.tails
	}
	if 2*len(d.nodes) > len(d.unique) {
		size := 2 * len(d.unique)
		// The old tables must not count while the new ones are made.
		d.unique, d.cache = nil, nil
		d.unique = vmem.Make[formula](size, size)
		d.cache = vmem.Make[[4]formula](min(size/2, mostCached), min(size/2, mostCached))
		for f := yes + 1; int(f) < len(d.nodes); f++ {
			*d.slot(d.nodes[f]) = f
		}
	}
	slot := d.slot(n)
	if *slot == no {
		*slot, d.nodes = formula(len(d.nodes)), append(vmem.Grow(d.nodes, 1), n)
	}
	return *slot
}

// spend counts work, and says whether more is allowed.
func (d *diagram) spend() bool {
	d.operations--
	if d.operations < 0 || len(d.nodes) >= mostNodes {
		d.err = errTooLarge
	} else if d.operations&0xfff == 0 && d.interrupted() {
		d.err = ErrInterrupted
	}
	return d.err == nil
}

func (d *diagram) branches(f formula, level int32) (tails, heads formula) {
	if n := d.nodes[f]; n.level == level {
		return n.tails, n.heads
	}
	return f, f
}

// choice is "if f then g else h".
func (d *diagram) choice(f, g, h formula) formula {
	switch {
	case f == yes || g == h:
		return g
	case f == no:
		return h
	case g == yes && h == no:
		return f
	}
	hash := hash3(f, g, h)
	if known := d.cache[hash&(len(d.cache)-1)]; [3]formula(known[:3]) == [3]formula{f, g, h} {
		return known[3]
	}
	if !d.spend() {
		return no
	}
	level := min(d.nodes[f].level, d.nodes[g].level, d.nodes[h].level)
	f0, f1 := d.branches(f, level)
	g0, g1 := d.branches(g, level)
	h0, h1 := d.branches(h, level)
	result := d.node(node{level, d.choice(f0, g0, h0), d.choice(f1, g1, h1)})
	d.cache[hash&(len(d.cache)-1)] = [4]formula{f, g, h, result}
	return result
}

func (d *diagram) not(f formula) formula    { return d.choice(f, no, yes) }
func (d *diagram) and(f, g formula) formula { return d.choice(f, g, no) }
func (d *diagram) or(f, g formula) formula  { return d.choice(f, yes, g) }

func (d *diagram) byLevel(f, g formula) int { return cmp.Compare(d.nodes[f].level, d.nodes[g].level) }

// combine joins neighbours first, which keeps the intermediate diagrams small. It overwrites parts.
func (d *diagram) combine(parts []formula, empty formula, operation func(f, g formula) formula) formula {
	if len(parts) == 0 {
		return empty
	}
	slices.SortStableFunc(parts, d.byLevel)
	for stride := 1; stride < len(parts); stride *= 2 {
		for i := 0; i+stride < len(parts); i += 2 * stride {
			parts[i] = operation(parts[i], parts[i+stride])
		}
	}
	return parts[0]
}

func (d *diagram) weigh(level int32, tails, heads mass) mass {
	return tails.times(d.coins[level].tails).plus(heads.times(d.coins[level].heads))
}

// condition returns the probability of each formula given the evidence, and that of the evidence.
// It sweeps down the evidence once, so that a formula costs only the levels that it spans.
func (d *diagram) condition(formulas []formula, evidence formula) (map[formula]float64, mass) {
	masses := vmem.Make[mass](len(d.nodes), len(d.nodes))
	masses[yes] = massOf(1, 0)
	for f := int(yes) + 1; f < len(d.nodes); f++ {
		masses[f] = d.weigh(d.nodes[f].level, masses[d.nodes[f].tails], masses[d.nodes[f].heads])
	}
	known := map[[2]formula]mass{}
	var joint func(f, e formula) mass
	joint = func(f, e formula) mass {
		if f <= yes || e <= yes {
			return masses[f].times(masses[e])
		}
		m, ok := known[[2]formula{f, e}]
		if ok || !d.spend() {
			return m
		}
		level := min(d.nodes[f].level, d.nodes[e].level)
		f0, f1 := d.branches(f, level)
		e0, e1 := d.branches(e, level)
		m = d.weigh(level, joint(f0, e0), joint(f1, e1))
		known[[2]formula{f, e}] = m
		if len(known) > mostNodes {
			d.err = errTooLarge
		}
		return m
	}
	// front holds the nodes of the evidence where its paths cross the present level, and reach their masses.
	front, reach, level := []formula{evidence}, map[formula]mass{evidence: masses[yes]}, int32(0)
	results := map[formula]float64{yes: 1}
	for _, f := range slices.SortedStableFunc(slices.Values(formulas), d.byLevel) {
		if d.err != nil || d.interrupted() {
			d.err = cmp.Or(d.err, ErrInterrupted)
			break
		}
		if _, done := results[f]; done || f == no {
			continue
		}
		for ; level < d.nodes[f].level; level++ {
			var next []formula
			pass := func(to formula, m mass) {
				if _, listed := reach[to]; !listed {
					next = append(next, to)
				}
				reach[to] = reach[to].plus(m)
			}
			for _, e := range front {
				if n := d.nodes[e]; n.level > level {
					next = append(next, e)
				} else if d.spend() {
					pass(n.tails, reach[e].times(d.coins[level].tails))
					pass(n.heads, reach[e].times(d.coins[level].heads))
					delete(reach, e)
				}
			}
			front = next
		}
		var total mass
		for _, e := range front {
			total = total.plus(reach[e].times(joint(f, e)))
		}
		if total.fraction > 0 {
			results[f] = min(1, total.over(masses[evidence]))
		}
		if len(known) > mostNodes/16 {
			clear(known)
		}
	}
	return results, masses[evidence]
}
