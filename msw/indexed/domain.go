package indexed

import (
	"math"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/numbering"
)

// domain is the number of a set of ground terms.
type domain int32

// empty is the domain with no members.
const empty domain = 0

// domains keeps each set once, with its members in standard order.
type domains struct {
	setNumbers    numbering.Table
	sets          []*set
	intersections map[[2]domain]domain
	unions        map[[2]domain]domain
	// partitions has the ways in which a domain fits a pattern.
	patterns   numbering.Table
	partitions [][]block
	finder     encoder
}

type set struct {
	members []Word
	// places numbers the keys of the members, of which the longest has some length. Both are made on demand.
	places  numbering.Table
	longest int
}

func (d *domains) initDomains() {
	d.intersections, d.unions = map[[2]domain]domain{}, map[[2]domain]domain{}
	d.domainOf(nil)
}

func (d *domains) members(of domain) []Word { return d.sets[of].members }

func (d *domains) size(of domain) int32 { return int32(len(d.sets[of].members)) }

func keyOf(words []Word) []uint64 {
	key := make([]uint64, len(words))
	for i, word := range words {
		key[i] = uint64(word)
	}
	return key
}

// domainOf takes distinct outcomes, or parts of outcomes, in standard order.
func (d *domains) domainOf(members []Word) domain {
	number, isNew := d.setNumbers.Number(keyOf(members))
	if isNew {
		d.sets = append(d.sets, &set{members: members})
	}
	return domain(number)
}

// unionOf takes outcomes, or parts of outcomes, in any order, and reorders them.
func (d *domains) unionOf(members []Word) domain {
	// Equal outcomes are equal words, and those are much quicker to sort.
	slices.Sort(members)
	members = slices.Clone(slices.Compact(members))
	slices.SortFunc(members, term.Compare)
	return d.domainOf(members)
}

// place returns the place of a term in a domain, or -1.
func (d *domains) place(in domain, t Word) int32 {
	own := d.sets[in]
	if own.longest == 0 {
		for _, member := range own.members {
			d.finder.begin()
			d.finder.encode(member, math.MaxInt)
			own.places.Number(d.finder.key)
			own.longest = max(own.longest, len(d.finder.key))
		}
	}
	d.finder.begin()
	if !d.finder.encode(t, own.longest) {
		return -1
	}
	return own.places.Find(d.finder.key)
}

// divide returns the members of a domain that pass a test, and those that do not.
func (d *domains) divide(whole domain, passes func(member Word) bool) [2]domain {
	var passed, failed []Word
	for _, member := range d.members(whole) {
		if passes(member) {
			passed = append(passed, member)
		} else {
			failed = append(failed, member)
		}
	}
	return [2]domain{d.domainOf(passed), d.domainOf(failed)}
}

func (d *domains) union(a, b domain) domain {
	either, known := d.unions[[2]domain{a, b}]
	if !known {
		either = d.unionOf(slices.Concat(d.members(a), d.members(b)))
		d.unions[[2]domain{a, b}] = either
	}
	return either
}

func (d *domains) intersection(a, b domain) domain {
	if a == b {
		return a
	}
	both, known := d.intersections[[2]domain{a, b}]
	if !known {
		both = d.divide(a, func(member Word) bool { return d.place(b, member) >= 0 })[0]
		d.intersections[[2]domain{a, b}] = both
	}
	return both
}
