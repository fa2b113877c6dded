package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/msw/unread"
)

// This file keeps an index that some goals read only to work out the name of a switch:
//
//	Kind is C mod 5, msw(emit(Kind), W)
//
// The goals run once for each value of C, and the switches that they name are the family of a draw that has C as its
// axis. A switch may be in that family several times.

// derivedName is that of the term which stands for such a name. It has the number of a derivation, and then its axes.
var derivedName = term.Atom("$derived name")

type derivations struct {
	// derivedNumbers numbers the goals that have been tried, with their names and domains. For each of them derived
	// has the number of its derivation, or -1.
	derivedNumbers numbering.Table
	derived        []int
	// Goals that name the same switches share a derivation, and so their tables.
	derivationNumbers numbering.Table
	allDerivations    []derivation
}

// derivation has a switch for each combination of the members of some domains, the last varying fastest.
type derivation struct {
	domains  []domain
	switches []Switch
}

// namingGoals returns the number of ordinary goals, at the start of some, that are followed by a draw and whose results
// serve only for its name.
func (c *clause) namingGoals(goals []Word) int {
	count := slices.IndexFunc(goals, func(goal Word) bool { return !c.isOrdinary(goal) })
	if count <= 0 || !goals[count].IsCallable() || !c.IsDraw(goals[count].Functor()) {
		return 0
	}
	uses := map[Word]int{}
	note := func(variable Word) bool {
		if !c.seen[variable] {
			uses[variable]++
		}
		return true
	}
	for _, goal := range goals[:count] {
		before := len(uses)
		term.EachVariable(goal, note)
		if _, hasResults := c.seenIn(goal); !hasResults || len(uses) == before {
			return 0
		}
	}
	term.EachVariable(goals[count].Arg(0), note)
	for variable, own := range uses {
		if own < c.uses[variable] {
			return 0
		}
	}
	return count
}

func (c *clause) isOrdinary(goal Word) bool {
	if !goal.IsCallable() || isControl(goal) || goal == cutGoal ||
		goal.Is(unread.Early) || goal.Is(unread.MayMove) || goal.Is(unread.Later) {
		return false
	}
	return !c.draws(goal) && !c.isTransparent(goal.Functor())
}

// derivedDraw rewrites some naming goals and their draw.
func (c *clause) derivedDraw(naming []Word, draw Word) Word {
	m, whole := c.m, c.m.NewConjunction(naming...)
	read, _ := c.seenIn(whole)
	inName, _ := c.seenIn(draw.Arg(0))
	name := m.NewVar()
	derive := m.NewTerm("$derive", m.NewList(read...), m.NewList(inName...), whole, draw.Arg(0), name)
	var plain []Word
	for _, goal := range naming {
		plain = c.rewrite(plain, goal)
	}
	plain = append(c.settled(plain), m.NewStruct(term.Equal, name, draw.Arg(0)))
	c.see(draw)
	return c.m.NewConjunction([]Word{
		c.unlessAtomic(read, term.True, derive),
		c.ifThenElse(m.NewTerm("var", name), c.m.NewConjunction(plain...), term.True),
		m.NewTerm("$draw", name, draw.Arg(1), c.siteOf(draw, false)),
	}...)
}

// derive is the built-in before naming goals. read and inName have the variables that may be bound, of those and of the
// name. It binds result to a term that stands for the name, unless the goals must run in the ordinary way.
func (s *Searcher) derive(read, inName, goals, name, result Word) bool {
	const longest, mostSwitches = 256, 1 << 16
	s.load()
	if _, indexes, _ := s.indexesIn(read); indexes == 0 {
		return true
	}
	var axes []index
	count := 1
	for _, variable := range s.variablesOf([]Word{read, inName}) {
		place := s.placeOf(variable)
		if place < 0 || count*int(s.size(s.live[place].domain)) > mostSwitches {
			return true
		}
		axes = append(axes, s.live[place])
		count *= int(s.size(s.live[place].domain))
	}
	s.begin()
	s.put(int32(len(axes)))
	for _, axis := range axes {
		s.put(int32(axis.domain))
		s.variables = append(s.variables, axis.variable)
	}
	if !s.encode(goals, longest) || !s.encode(name, longest) {
		return true
	}
	number, isNew := s.derivedNumbers.Number(s.key)
	if isNew {
		s.derived = append(s.derived, s.newDerivation(axes, goals, name))
		s.verdictsMayChange = s.verdictsMayChange || s.m.Unrepeatable
	}
	if s.derived[number] < 0 {
		return true
	}
	args := []Word{term.Int(s.derived[number])}
	for _, axis := range axes {
		args = append(args, axis.variable)
	}
	return s.m.Unify(result, s.m.NewStruct(term.FunctorOf(derivedName, len(args)), args...))
}

// newDerivation returns -1 unless the goals give exactly one ground name for each combination.
func (s *Searcher) newDerivation(axes []index, goals, name Word) int {
	var made derivation
	for _, axis := range axes {
		made.domains = append(made.domains, axis.domain)
	}
	isFunction := true
	s.eachCombination(axes, func() {
		if isFunction {
			var sw Switch
			sw, isFunction = s.onlySwitch(goals, name)
			made.switches = append(made.switches, sw)
		}
	})
	if !isFunction {
		return -1
	}
	key := []uint64{uint64(len(axes))}
	for _, axis := range axes {
		key = append(key, uint64(axis.domain))
	}
	for _, sw := range made.switches {
		key = append(key, uint64(sw.First))
	}
	number, isNew := s.derivationNumbers.Number(key)
	if isNew {
		s.allDerivations = append(s.allDerivations, made)
	}
	return int(number)
}

// onlySwitch returns the switch that the one solution of some goals names, and false if they have none or several.
func (s *Searcher) onlySwitch(goals, name Word) (Switch, bool) {
	defer s.m.Reset(s.m.Mark())
	var names []term.Record
	q := s.m.Query(goals)
	found, err := q.Next()
	if found {
		names = append(names, term.NewRecord(name))
		found, err = q.Next()
	}
	q.Close()
	if err != nil {
		engine.Raise(err)
	}
	if found || names == nil {
		return Switch{}, false
	}
	name = names[0].Build(&s.m.Heap)
	if !term.Ground(name) {
		return Switch{}, false
	}
	return s.switches.Named(name), true
}

// named returns the switch that a ground name stands for.
func (s *Searcher) named(name Word) Switch {
	name = name.Deref()
	if !name.IsCompound() || name.Functor().Atom() != derivedName {
		return s.switches.Named(name)
	}
	own, entry := &s.allDerivations[name.Arg(0).Int()], int32(0)
	for i, axis := range own.domains {
		entry = entry*s.size(axis) + s.place(axis, name.Arg(1+i))
	}
	return own.switches[entry]
}
