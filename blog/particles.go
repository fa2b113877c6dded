package blog

// population is the particles of a filter.
type population interface {
	// advance adds a particle to the next generation: a parent's variables and those that a moment needs, but for those
	// that are not after the horizon. It leaves the weight in the group's world.
	advance(parent int32, step int, now *moment, horizon int, weight mass)
	// turn makes the next generation the parents.
	turn()
	// held adds a parent's variables to a list. names is the world that they belong to.
	held(parent int32, list []keptValue) []keptValue
	names() *world
}

func (g *group) newPopulation() population {
	if g.network != nil {
		return &networkParticles{
			walker: g.newWalker(), generations: newGenerations[placedCode](g.samples),
			dropping: make([]bool, len(g.network.nodes)),
		}
	}
	return &worldParticles{group: g, generations: newGenerations[keptValue](g.samples)}
}

// generations has the variables that each particle keeps, from its start up to the next one's.
type generations[T keptValue | placedCode] struct {
	old, next             []T
	oldStarts, nextStarts []int
}

// newGenerations has one parent, with no variables.
func newGenerations[T keptValue | placedCode](particles int) generations[T] {
	return generations[T]{oldStarts: make([]int, 2, particles+1), nextStarts: make([]int, 1, particles+1)}
}

func (p *generations[T]) inherited(parent int32) []T {
	return p.old[p.oldStarts[parent]:p.oldStarts[parent+1]]
}

func (p *generations[T]) makeRoom(variables int) {
	if len(p.next)+variables > cap(p.next) {
		p.next = regrown(p.next, variables, "variables of particles")
	}
}

func (p *generations[T]) endParticle() { p.nextStarts = append(p.nextStarts, len(p.next)) }

func (p *generations[T]) swap() {
	p.old, p.next, p.oldStarts, p.nextStarts = p.next, p.old[:0], p.nextStarts, p.oldStarts[:1]
}

type keptValue struct {
	*variable
	value value
}

type worldParticles struct {
	*group
	generations[keptValue]
	// leaving has the variables that this step is the first to forget.
	leaving []*variable
}

func (p *worldParticles) advance(parent int32, _ int, now *moment, horizon int, weight mass) {
	w, inherited := p.world, p.inherited(parent)
	w.begin()
	w.spend(len(inherited))
	for _, k := range inherited {
		k.restore(w.sample, k.value)
	}
	w.weight = weight
	if p.weighEvidence(now.evidence) {
		for _, i := range now.queries {
			p.ask(i, w.weight)
		}
		p.makeRoom(len(inherited) + len(w.trail))
		for _, k := range inherited {
			p.keep(k.variable, horizon)
		}
		for _, v := range w.trail {
			p.keep(v, horizon)
		}
	}
	p.endParticle()
}

func (p *worldParticles) keep(v *variable, horizon int) {
	if v.time < 0 || v.time > horizon {
		p.next = append(p.next, keptValue{v, v.value})
	} else if !v.dropping {
		v.dropping, p.leaving = true, append(p.leaving, v)
	}
}

func (p *worldParticles) turn() {
	for _, v := range p.leaving {
		v.dropped = true
	}
	p.leaving = p.leaving[:0]
	p.swap()
}

func (p *worldParticles) held(parent int32, list []keptValue) []keptValue {
	return append(list, p.inherited(parent)...)
}

func (p *worldParticles) names() *world { return p.world }

type networkParticles struct {
	*walker
	generations[placedCode]
	// leaving has the variables that this step is the first to forget, and dropping marks all that have been in it.
	leaving  []int32
	dropping []bool
}

func (p *networkParticles) advance(parent int32, step int, now *moment, horizon int, weight mass) {
	w, k := p.world, p.walker
	for _, own := range p.inherited(parent) {
		k.codes[own.place], k.made = own.code, append(k.made, own.place)
	}
	w.weight = weight
	if k.fits(k.network.steps[step]) {
		k.answer(now.queries)
		p.makeRoom(len(k.made))
		for _, place := range k.made {
			if time := k.nodes[place].variable.time; time < 0 || time > horizon {
				p.next = append(p.next, placedCode{place, k.codes[place]})
			} else if !p.dropping[place] {
				p.dropping[place], p.leaving = true, append(p.leaving, place)
			}
		}
	}
	w.spend(1 + len(k.made))
	k.forget(0)
	p.endParticle()
}

func (p *networkParticles) held(parent int32, list []keptValue) []keptValue {
	for _, own := range p.inherited(parent) {
		n := p.nodes[own.place]
		list = append(list, keptValue{n.variable, n.values[own.code]})
	}
	return list
}

func (p *networkParticles) names() *world { return p.network.names }

func (p *networkParticles) turn() {
	for _, place := range p.leaving {
		p.codes[place] = dropped
	}
	p.leaving = p.leaving[:0]
	p.swap()
}
