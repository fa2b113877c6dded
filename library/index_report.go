package library

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/msw/indexed"
	"github.com/refract-plp/refract/slp"
)

// writeIndexes adds to the statistics what searches have indexed, and what kept them from indexing more.
func (s *Session) writeIndexes(text *strings.Builder) {
	report := s.Model.Report
	name := func(f term.Functor) string {
		if indicator, isLabelled := strings.CutPrefix(f.Name(), slp.IndexedPrefix); isLabelled {
			return indicator
		}
		return s.Machine.Show(s.Machine.Indicator(f))
	}
	byName := func(a, b term.Functor) int { return cmp.Or(cmp.Compare(a.Name(), b.Name()), a.Arity()-b.Arity()) }
	if len(report.Predicates) > 0 {
		text.WriteString("\nindexed predicate\tanswers\tpaths\tindexed arguments\n")
	}
	var summed []string
	for _, f := range slices.SortedFunc(maps.Keys(report.Predicates), byName) {
		usage := report.Predicates[f]
		fmt.Fprintf(text, "%s\t%d\t%d\t%s\n", name(f), usage.Answers, usage.Paths, argumentNumbers(usage.Indexed))
		if slices.Contains(usage.Summed, true) {
			arguments := argumentNumbers(usage.Summed)
			summed = append(summed, name(f)+" sums over the blanks in these arguments: "+arguments+"\n")
		}
	}
	if len(summed)+len(report.Listings)+len(report.Refusals) > 0 {
		text.WriteString("\n" + strings.Join(summed, ""))
	}
	for _, own := range slices.SortedFunc(maps.Keys(report.Listings), func(a, b indexed.Listing) int {
		return cmp.Or(cmp.Compare(a.Place.File, b.Place.File), cmp.Compare(a.Place.Line, b.Place.Line),
			byName(a.Predicate, b.Predicate), cmp.Compare(a.Goal, b.Goal), cmp.Compare(a.Argument, b.Argument))
	}) {
		what := "an outcome"
		if own.Argument > 0 {
			what = fmt.Sprintf("argument %d", own.Argument)
		}
		fmt.Fprintf(text, "%s: %s lists %s, since %s needs its value\n", own.Place, name(own.Predicate), what, own.Goal)
	}
	for _, f := range slices.SortedFunc(maps.Keys(report.Refusals), byName) {
		fmt.Fprintf(text, "%s was searched without indexes: %s\n", name(f), report.Refusals[f])
	}
}

func argumentNumbers(marked []bool) string {
	var numbers []string
	for i, isMarked := range marked {
		if isMarked {
			numbers = append(numbers, strconv.Itoa(i+1))
		}
	}
	return cmp.Or(strings.Join(numbers, " "), "none")
}
