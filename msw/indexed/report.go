package indexed

import (
	"maps"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

// Report says what searches have indexed, and what they have had to list.
type Report struct {
	Predicates map[term.Functor]*Usage
	// Listings has the goals that have listed an index.
	Listings map[Listing]bool
	// Refusals says for the predicates of some goals why those were searched without indexes.
	Refusals map[term.Functor]string
}

// Usage is what the graphs have of one predicate.
type Usage struct {
	Answers, Paths int
	// Indexed says for each argument whether it has held an index, and Summed whether it has held a blank.
	Indexed, Summed []bool
}

// Listing is a goal that needs the value of an index.
type Listing struct {
	Predicate term.Functor
	Goal      string
	Place     source.Pos
	// Argument is the one of the predicate that has brought the index, counted from 1, or 0 if the clause has made it.
	Argument int
}

// NewReport returns an empty report.
func NewReport() *Report {
	return &Report{map[term.Functor]*Usage{}, map[Listing]bool{}, map[term.Functor]string{}}
}

func (r *Report) usage(f term.Functor) *Usage {
	if r.Predicates[f] == nil {
		r.Predicates[f] = &Usage{Indexed: make([]bool, f.Arity()), Summed: make([]bool, f.Arity())}
	}
	return r.Predicates[f]
}

// Add takes in the report of a search, unless both are nil.
func (r *Report) Add(other *Report) {
	if r == nil {
		return
	}
	for f, theirs := range other.Predicates {
		ours := r.usage(f)
		ours.Answers += theirs.Answers
		ours.Paths += theirs.Paths
		for i, indexed := range theirs.Indexed {
			ours.Indexed[i] = ours.Indexed[i] || indexed
			ours.Summed[i] = ours.Summed[i] || theirs.Summed[i]
		}
	}
	r.AddListings(other)
}

// AddListings takes in only those.
func (r *Report) AddListings(other *Report) { maps.Copy(r.Listings, other.Listings) }

func (s *Searcher) noteListing(at *site, listed index) {
	if s.Report == nil || at == nil {
		return
	}
	listing := at.Listing
	// The arguments of a predicate that is not tabled are not known.
	if key, height := s.tables.Generator(s.m); key.Functor() == at.Predicate {
		call, _, _ := s.recordBefore(height)
		for i, arg := range key.Args() {
			s.eachNumbered(arg, func(numbered Word) {
				if isMarker(numbered) &&
					slices.Contains(term.Variables(s.indexAt(call, axisOf(numbered)).variable), listed.variable) {
					listing.Argument = i + 1
				}
			})
		}
	}
	s.Report.Listings[listing] = true
}

func (s *Searcher) noteNode(node int32) {
	call, values := partsOf(s.tables.Goal(node))
	if s.code.twins[call.Functor()] == nil {
		return
	}
	usage := s.Report.usage(call.Functor())
	usage.Answers++
	usage.Paths += s.tables.Paths(node)
	for i, arg := range call.Args() {
		usage.Summed[i] = usage.Summed[i] || term.HasBlanks(arg)
		s.eachNumbered(arg, func(numbered Word) {
			usage.Indexed[i] = usage.Indexed[i] || isMarker(numbered) || s.hasMarker(values[numbered.Number()])
		})
	}
}
