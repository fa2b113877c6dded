package indexed

import (
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/gem/tensor"
	"github.com/refract-plp/refract/internal/numbering"
	"github.com/refract-plp/refract/internal/vmem"
)

// families has the switches that names with indexes stand for, and the tables of the draws from them.
type families struct {
	familyNumbers numbering.Table
	all           []*family
	// draws has a table for a name with an outcome, or Absent if no switch has that.
	drawNumbers numbering.Table
	draws       []drawn
	// lists has the outcomes that switches have declared.
	listNumbers  numbering.Table
	lists        []*outcomeList
	lastOutcomes []Word
	lastList     *outcomeList
	// gapped says of each table whether some of its entries are Absent.
	gapped []bool
	// axes is scratch space.
	axes []index
}

type drawn struct {
	table int32
	*family
	// sum is the key of the call that sums over the outcomes, in the graph with some number.
	sum   Word
	graph int
}

// family has a switch for each combination of the indexes in a name.
type family struct {
	sizes    []int32
	switches []member
	// outcomes is the union of theirs, and parameters the number of those that they have.
	outcomes   domain
	parameters int
	// link, unless nil, is a pattern that the name's indexes fit together with each of their outcomes.
	link *term.Record
}

type member struct {
	first int32
	*outcomeList
}

// outcomeList has for each member of a domain its place in a declaration.
type outcomeList struct {
	domain domain
	places []int32
}

// tooSparse stands for a table that would have too few parameters for its size.
const tooSparse = tensor.Absent - 1

// drawOf returns the table of a draw, and makes the name's indexes the axes. isGiven says that the outcome is ground.
func (s *Searcher) drawOf(name, outcome Word, isGiven bool) *drawn {
	s.begin()
	s.mustEncode(name)
	s.axes = s.axes[:0]
	for _, variable := range s.variables {
		place := s.placeOf(variable)
		if place < 0 {
			refuse("the name of a switch has a variable")
		}
		s.axes = append(s.axes, s.live[place])
		s.put(int32(s.live[place].domain))
	}
	named := len(s.key)
	if isGiven {
		s.mustEncode(outcome)
	}
	number, isNew := s.drawNumbers.Number(s.key)
	if isNew {
		s.draws = append(s.draws, s.newDraw(s.familyOf(name, s.key[:named]), outcome, isGiven))
	}
	return &s.draws[number]
}

// draw is msw/2 for an outcome that is given, or that becomes an index.
func (s *Searcher) draw(at *site, name, outcome Word) bool {
	s.load()
	outcome = outcome.Deref()
	isGiven := !outcome.IsVar() && (!outcome.IsCompound() || len(s.variablesOf([]Word{outcome})) == 0)
	own := s.drawOf(name, outcome, isGiven)
	switch {
	case own.table == tensor.Absent:
		s.switches.Missed(own.switches[0].first, outcome)
		return false
	case own.table == tooSparse:
		return s.list(s.axes[0], at, func() bool { return s.draw(at, name, outcome) })
	case isGiven:
		s.note(tableRecord, own.table, s.axes)
		return true
	}
	s.Work.outcomes += float64(own.parameters)
	variable := outcome
	if !variable.IsVar() {
		variable = s.m.NewVar()
		s.m.Unify(variable, outcome)
		s.live, s.loaded = append(s.live, index{variable, own.outcomes}), 0
	} else if !s.narrow(variable, own.outcomes) {
		return false
	}
	s.axes = append(s.axes, index{variable, own.outcomes})
	s.note(tableRecord, own.table, s.axes)
	return s.applyLink(own.link) && s.update()
}

// familyOf takes a name whose indexes are the axes, and its key.
func (s *Searcher) familyOf(name Word, key []uint64) *family {
	const mostSwitches = 1 << 20
	number, isNew := s.familyNumbers.Number(key)
	if !isNew {
		return s.all[number]
	}
	f, count := &family{}, 1.0
	for _, axis := range s.axes {
		f.sizes = append(f.sizes, s.size(axis.domain))
		count *= float64(s.size(axis.domain))
	}
	if count > mostSwitches {
		refuse("the name of a switch has too many indexes")
	}
	var outcomes []Word
	united := map[domain]bool{}
	s.eachCombination(s.axes, func() {
		sw := s.named(name)
		list := s.listOf(sw.Outcomes)
		f.switches, f.parameters = append(f.switches, member{sw.First, list}), f.parameters+len(sw.Outcomes)
		if !united[list.domain] {
			united[list.domain] = true
			outcomes = append(outcomes, sw.Outcomes...)
		}
	})
	f.outcomes = f.switches[0].domain
	if len(united) > 1 {
		f.outcomes, f.link = s.unionOf(outcomes), s.linkOf(f)
	}
	s.all = append(s.all, f)
	return f
}

func (s *Searcher) listOf(outcomes []Word) *outcomeList {
	// The switches of a family tend to share theirs.
	if len(outcomes) == len(s.lastOutcomes) && &outcomes[0] == &s.lastOutcomes[0] {
		return s.lastList
	}
	number, isNew := s.listNumbers.Number(keyOf(outcomes))
	if isNew {
		list := &outcomeList{s.unionOf(slices.Clone(outcomes)), make([]int32, len(outcomes))}
		if int(s.size(list.domain)) < len(outcomes) {
			refuse("a switch has an outcome twice")
		}
		for declared, outcome := range outcomes {
			list.places[s.place(list.domain, outcome)] = int32(declared)
		}
		s.lists = append(s.lists, list)
	}
	s.lastOutcomes, s.lastList = outcomes, s.lists[number]
	return s.lastList
}

func (s *Searcher) newDraw(f *family, outcome Word, isGiven bool) drawn {
	// A kernel multiplies about this many zeros in the time that one listed outcome takes.
	const leastShare, small = 1.0 / 128, 1 << 12
	if isGiven {
		return drawn{table: s.addTable(f.sizes, s.parametersOf(f, outcome)), family: f}
	}
	entries := len(f.switches) * int(s.size(f.outcomes))
	isSparse := entries > small && float64(f.parameters) < leastShare*float64(entries)
	if len(f.sizes) > 0 && (entries > tensor.MostEntries || isSparse) {
		return drawn{table: tooSparse, family: f}
	}
	s.countGaps(entries - f.parameters)
	outcomes := int(s.size(f.outcomes))
	parameters := vmem.Make[int32](entries, entries)
	for j, own := range s.members(f.outcomes) {
		for i, parameter := range s.parametersOf(f, own) {
			parameters[i*outcomes+j] = parameter
		}
	}
	return drawn{table: s.addTable(append(slices.Clone(f.sizes), int32(outcomes)), parameters), family: f}
}

// parametersOf returns the parameter of an outcome in each switch of a family, or Absent.
func (s *Searcher) parametersOf(f *family, outcome Word) []int32 {
	parameters := make([]int32, len(f.switches))
	last, place := empty, int32(0)
	for i, sw := range f.switches {
		if sw.domain != last {
			last, place = sw.domain, s.place(sw.domain, outcome)
		}
		parameters[i] = tensor.Absent
		if place >= 0 {
			parameters[i] = sw.first + sw.places[place]
		}
	}
	return parameters
}

// addTable returns the number of a new table, or Absent if it would have no parameter.
func (s *Searcher) addTable(sizes, parameters []int32) int32 {
	present := 0
	for _, parameter := range parameters {
		if parameter != tensor.Absent {
			present++
		}
	}
	if present == 0 {
		return tensor.Absent
	}
	s.Tables = append(s.Tables, &tensor.Table{Sizes: sizes, Parameters: parameters})
	s.gapped = append(s.gapped, present < len(parameters))
	return int32(len(s.Tables) - 1)
}
