package indexed

import (
	"fmt"
	"slices"

	"github.com/refract-plp/refract/engine/term"
)

// This file takes an index apart. When one over the rules of a grammar meets pair(B,C), B and C become indexes.

// block has a domain for each variable of a pattern. It stands for all their combinations.
type block []domain

// fit returns the variables of a pattern, and their values for which it is in a domain. The blocks are disjoint.
func (s *Searcher) fit(pattern Word, in domain) (variables []Word, blocks []block) {
	if len(s.variablesOf([]Word{pattern})) == 0 {
		if s.place(in, pattern) < 0 {
			return nil, nil
		}
		return nil, []block{nil}
	}
	s.begin()
	s.put(int32(in))
	s.mustEncode(pattern)
	number, isNew := s.patterns.Number(s.key)
	if isNew {
		s.partitions = append(s.partitions, s.partition(s.matches(pattern, in, s.variables)))
	}
	return s.variables, s.partitions[number]
}

// matches lists the values of a pattern's variables for each member that it fits.
func (s *Searcher) matches(pattern Word, in domain, variables []Word) (rows [][]Word) {
	for _, member := range s.members(in) {
		s.m.Trial(pattern, member, func([]Word) {
			row := make([]Word, len(variables))
			for i, variable := range variables {
				row[i] = variable.Deref()
			}
			rows = append(rows, row)
		})
	}
	return rows
}

// partition covers rows with blocks. A few blocks that hold nothing else are best, since the search then goes only
// where some outcome would. In place of many it takes one with gaps, if that is mostly full.
func (s *Searcher) partition(rows [][]Word) []block {
	const fewBlocks, leastShare = 4, 0.25
	blocks := s.exactBlocks(rows)
	if len(blocks) <= fewBlocks {
		return blocks
	}
	// A block with gaps would let any first symbol of a right side be the only one, and a symbol derive itself.
	if ended, others := byEnding(rows); len(ended) > 0 && len(others) > 0 {
		return append(s.partition(ended), s.partition(others)...)
	}
	hull, combinations := make(block, len(rows[0])), 1.0
	for i := range hull {
		hull[i] = s.unionOf(column(rows, i))
		combinations *= float64(s.size(hull[i]))
	}
	if float64(len(rows)) < leastShare*combinations {
		return blocks
	}
	return []block{hull}
}

// byEnding parts the rows whose last value is the empty list from the others.
func byEnding(rows [][]Word) (ended, others [][]Word) {
	for _, row := range rows {
		if row[len(row)-1] == term.Nil {
			ended = append(ended, row)
		} else {
			others = append(others, row)
		}
	}
	return ended, others
}

func column(rows [][]Word, i int) []Word {
	words := make([]Word, len(rows))
	for j, row := range rows {
		words[j] = row[i]
	}
	return words
}

// exactBlocks puts together the values of the first variable that go with the same values of the others.
func (s *Searcher) exactBlocks(rows [][]Word) (blocks []block) {
	if len(rows) == 0 {
		return nil
	}
	firsts := s.unionOf(column(rows, 0))
	if len(rows[0]) == 1 {
		return []block{{firsts}}
	}
	rests := map[Word][][]Word{}
	for _, row := range rows {
		rests[row[0]] = append(rests[row[0]], row[1:])
	}
	type group struct {
		firsts []Word
		rest   []block
	}
	var groups []group
	places := map[string]int{}
	for _, first := range s.members(firsts) {
		rest := s.exactBlocks(rests[first])
		key := fmt.Sprint(rest)
		if _, known := places[key]; !known {
			places[key] = len(groups)
			groups = append(groups, group{rest: rest})
		}
		groups[places[key]].firsts = append(groups[places[key]].firsts, first)
	}
	for _, own := range groups {
		for _, rest := range own.rest {
			blocks = append(blocks, slices.Concat(block{s.domainOf(own.firsts)}, rest))
		}
	}
	return blocks
}
