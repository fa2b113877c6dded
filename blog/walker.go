package blog

import "slices"

// walker draws a group's samples from its network. The group's world holds only the weight.
type walker struct {
	*group
	nodes []*node
	// codes has each variable's value, and made lists those that have one, unless a direct step gave it.
	codes []code
	made  []int32
}

// cyclic is thrown when a variable of a network needs itself.
type cyclic struct{}

func (g *group) newWalker() *walker {
	return &walker{group: g, nodes: g.network.nodes, codes: slices.Repeat([]code{unmade}, len(g.network.nodes))}
}

// forget takes back the values since made had some length.
func (k *walker) forget(length int) {
	for _, place := range k.made[length:] {
		k.codes[place] = unmade
	}
	k.made = k.made[:length]
}

// walk goes down a node's tree, making the variables that it asks for.
func (k *walker) walk(n *node, random *generator) code {
	b := &n.tree
	for b.action == asking {
		c := k.codes[b.parent]
		if c >= dropped {
			c = k.instantiate(b.parent, random)
		}
		b = b.next[c]
	}
	if b.action == drawing {
		return b.codes[reached(b.limits, random.source.Uint64()>>1)]
	} else if b.action == weighing && !k.weight.absorbs(b.mass) {
		k.multiply(b.mass, n.evidence)
	}
	return b.code
}

func (k *walker) instantiate(place int32, random *generator) code {
	switch k.codes[place] {
	case busy:
		panic(cyclic{})
	case dropped:
		panic(forgotten{k.nodes[place].variable})
	}
	k.codes[place] = busy
	c := k.walk(k.nodes[place], random)
	k.codes[place], k.made = c, append(k.made, place)
	return c
}

// fits takes the steps of some evidence, and reports whether the sample is possible.
func (k *walker) fits(steps []step) bool {
	w, codes := k.world, k.codes
	for i := range steps {
		switch s := &steps[i]; {
		case s.route != nil:
			r := s.route.follow(codes, &w.random.source)
			for _, own := range r.made {
				codes[own.place] = own.code
			}
			for _, f := range r.factors {
				if !w.weight.absorbs(f.mass) {
					w.multiply(f.mass, f.by)
				}
			}
		case s.tested != nil:
			if s.values[k.walk(s.node, w.random)].n == 0 {
				w.rule(s.tested)
			}
		case codes[s.place] == unmade:
			k.instantiate(s.place, w.random)
		}
		if w.weight.factor == 0 && steps[i].closes {
			k.blame[w.blamed]++
			w.blamed = nil
			return false
		}
	}
	return true
}

// answer is group.ask for a network.
func (k *walker) answer(queries []int) {
	weight, length := k.weight, len(k.made)
	for _, i := range queries {
		q, t := &k.network.queries[i], &k.tallies[i]
		b := &q.tree
		for b.action == asking && k.codes[b.parent] < dropped {
			b = b.next[k.codes[b.parent]]
		}
		c := b.code
		if b.action == asking {
			c = k.walk(q.node, k.streams[i])
			k.forget(length)
		}
		if !t.addsSmall(q.slots[c], weight) {
			t.add(k.network.names, k.queries[i], q.values[c], weight)
		}
	}
}

func (k *walker) weighting() {
	w, steps, queries := k.world, k.network.steps[0], k.oneMoment()[0].queries
	for ; k.wantsMore(); k.attempts++ {
		w.weight = mass{factor: 1}
		if k.fits(steps) {
			if !k.evidence.adds(w.weight) {
				k.evidence.weigh(w.weight)
			}
			k.answer(queries)
		}
		k.forget(0)
	}
}
