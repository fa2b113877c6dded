package engine

import (
	"math"
	"math/bits"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Proofs holds the nodes that tabling has found and their distinct paths.
// An item of a path is a node, or a leaf if it is negative.
type Proofs struct {
	nodes vmem.Vec[node]
	// paths holds for each path its header, then its items. A path is named by the place of its items.
	paths vmem.Vec[int32]
	// slots is an open-addressing set of the paths of nodes that have too many to compare one by one.
	slots, spare vmem.Vec[uint64]
	hashed       int
	// epoch counts how often slots has been emptied.
	epoch uint32
	keys  []uint64
	order []int32
}

type node struct {
	goal            Word
	lastPath, paths int32
	// call is the call that has this answer, or 0 if that is ground.
	call int32
	// While a node's paths are compared one by one, seen has a bit for the hash of each. After that it is the
	// epoch in which they were put in the slots.
	seen uint32
}

// A path's header, as distances back from its items.
const (
	pathLength = iota + 1
	pathPrevious
	pathHeader = iota
)

// mostCompared is the number of paths up to which a node's are compared one by one.
const mostCompared = 16

// Nodes returns the number of nodes.
func (p *Proofs) Nodes() int { return len(p.nodes.S) }

// Goal returns a node's answer, or the open goal that it sums up, as a stored structure.
func (p *Proofs) Goal(node int32) Word {
	if goal := p.nodes.S[node].goal; goal.Is(openGoal) {
		return goal.Arg(0)
	}
	return p.nodes.S[node].goal
}

// NodeOf returns the first node that has a stored term as its answer, or -1.
func NodeOf(answer Word) int32 { return term.NotesOf(answer).Second() - 1 }

// Paths returns the number of a node's paths.
func (p *Proofs) Paths(node int32) int { return int(p.nodes.S[node].paths) }

// LastPath returns the newest path of a node.
func (p *Proofs) LastPath(node int32) int32 { return p.nodes.S[node].lastPath }

// Previous returns the path of the same node that was found before this one, or 0.
func (p *Proofs) Previous(path int32) int32 { return p.paths.S[path-pathPrevious] }

// Items returns a path's nodes and leaves in the order of the clause's body.
func (p *Proofs) Items(path int32) []int32 { return p.paths.S[path : path+p.paths.S[path-pathLength]] }

// SamePaths reports whether a node has the paths of a node of some other proofs, in the same order.
func (p *Proofs) SamePaths(node int32, other *Proofs, otherNode int32, sameItem func(ours, theirs int32) bool) bool {
	if p.Paths(node) != other.Paths(otherNode) {
		return false
	}
	theirs := other.LastPath(otherNode)
	for ours := p.LastPath(node); ours != 0; ours, theirs = p.Previous(ours), other.Previous(theirs) {
		if !slices.EqualFunc(p.Items(ours), other.Items(theirs), sameItem) {
			return false
		}
	}
	return true
}

func (p *Proofs) addNode(goal Word, call int32) int32 {
	if len(p.nodes.S) >= term.MostNoted {
		panic(vmem.ErrCapacity)
	}
	p.nodes.Push(node{goal: goal, call: call})
	if notes := term.NotesOf(goal); notes.Second() == 0 {
		notes.SetSecond(int32(len(p.nodes.S)))
	}
	return int32(len(p.nodes.S) - 1)
}

const scatter = 0x9e3779b97f4a7c15

// pathHash is different for the same items in different nodes, so a slot need not say whose its path is.
func pathHash(node int32, items []int32) uint32 {
	var hash uint64
	for _, item := range items {
		hash = (hash ^ hash>>29 ^ uint64(uint32(item))) * scatter
	}
	return uint32(hash>>32) + uint32(node)*(scatter>>32|1)
}

// addPath gives a node a path, and reports false if it has had it.
func (p *Proofs) addPath(id int32, items []int32) bool {
	n, hash := &p.nodes.S[id], pathHash(id, items)
	var slot *uint64
	if n.paths < mostCompared {
		bits := uint32(1)<<(hash>>27) | 1<<(hash>>22&31)
		for path := n.lastPath; n.seen&bits == bits && path != 0; path = p.Previous(path) {
			if slices.Equal(p.Items(path), items) {
				return false
			}
		}
		if n.seen |= bits; n.paths == mostCompared-1 {
			n.seen = p.epoch - 1
		}
	} else {
		for path := n.lastPath; n.seen != p.epoch && path != 0; path = p.Previous(path) {
			*p.slotOf(pathHash(id, p.Items(path)), p.Items(path)) |= uint64(path)
		}
		if slot, n.seen = p.slotOf(hash, items), p.epoch; uint32(*slot) != 0 {
			return false
		}
	}
	at := len(p.paths.S) + pathHeader
	if at+len(items) > math.MaxInt32 {
		panic(vmem.ErrCapacity)
	}
	cells := p.paths.Extend(pathHeader + len(items))
	cells[pathHeader-pathPrevious], cells[pathHeader-pathLength] = n.lastPath, int32(len(items))
	for i, item := range items {
		cells[pathHeader+i] = item
	}
	if n.lastPath, n.paths = int32(at), n.paths+1; slot != nil {
		*slot |= uint64(at)
	}
	return true
}

// slotOf returns the slot of a path: its hash above its name. A new slot's name is 0, for the caller to fill.
func (p *Proofs) slotOf(hash uint32, items []int32) *uint64 {
	if 2*p.hashed >= len(p.slots.S) {
		vmem.Rehash(&p.slots, &p.spare)
	}
	slots := p.slots.S
	i := vmem.FirstSlot(uint64(hash), len(slots))
	for ; uint32(slots[i]) != 0; i = (i + 1) & (len(slots) - 1) {
		if uint32(slots[i]>>32) == hash && slices.Equal(p.Items(int32(slots[i])), items) {
			return &slots[i]
		}
	}
	slots[i] = uint64(hash) << 32
	p.hashed++
	return &slots[i]
}

// forgetHashed empties the slots between goals, whose nodes seldom get more paths. That keeps them in cache.
func (p *Proofs) forgetHashed() {
	if 8*p.hashed > len(p.slots.S) {
		p.emptySlots()
	}
}

func (p *Proofs) emptySlots() {
	clear(p.slots.S)
	p.hashed = 0
	p.epoch++
}

// SortPaths puts a node's paths in an order that depends only on the weights of their items.
func (p *Proofs) SortPaths(node int32, weight func(item int32) uint32) {
	n := &p.nodes.S[node]
	placeBits := bits.Len32(uint32(n.paths))
	p.keys, p.order = p.keys[:0], p.order[:0]
	for path := n.lastPath; path != 0; path = p.Previous(path) {
		var hash uint64
		for _, item := range p.Items(path) {
			hash = (hash ^ hash>>29 ^ uint64(weight(item))) * scatter
		}
		p.keys, p.order = append(p.keys, hash>>placeBits<<placeBits|uint64(len(p.order))), append(p.order, path)
	}
	slices.Sort(p.keys)
	n.lastPath = 0
	for _, key := range p.keys {
		path := p.order[key&(1<<placeBits-1)]
		p.paths.S[path-pathPrevious], n.lastPath = n.lastPath, path
	}
}
