package engine

import (
	"math"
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
}

type node struct {
	goal                       Word
	lastPath, paths, firstCall int32
}

// A path's header, as distances back from its items.
const (
	pathLength = iota + 1
	pathPrevious
	pathNode
)

// mostCompared is the number of paths up to which a node's are compared one by one.
const mostCompared = 16

// Nodes returns the number of nodes.
func (p *Proofs) Nodes() int { return len(p.nodes.S) }

// Size returns the numbers of paths and of items.
func (p *Proofs) Size() (paths, items int) {
	for i := range p.nodes.S {
		paths += int(p.nodes.S[i].paths)
	}
	return paths, len(p.paths.S) - pathNode*paths
}

// Goal returns a node's answer, as a stored structure.
func (p *Proofs) Goal(node int32) Word { return p.nodes.S[node].goal }

// LastPath returns the newest path of a node.
func (p *Proofs) LastPath(node int32) int32 { return p.nodes.S[node].lastPath }

// Previous returns the path of the same node that was found before this one, or 0.
func (p *Proofs) Previous(path int32) int32 { return p.paths.S[path-pathPrevious] }

// Items returns a path's nodes and leaves in the order of the clause's body.
func (p *Proofs) Items(path int32) []int32 { return p.paths.S[path : path+p.paths.S[path-pathLength]] }

func (p *Proofs) addNode(goal Word, call int32) int32 {
	if len(p.nodes.S) >= term.MostNoted {
		panic(vmem.ErrLimit)
	}
	p.nodes.Push(node{goal: goal, firstCall: call})
	term.NotesOf(goal).SetSecond(int32(len(p.nodes.S)))
	return int32(len(p.nodes.S) - 1)
}

// addPath gives a node a path, unless it has it.
func (p *Proofs) addPath(id int32, items []int32) {
	n := &p.nodes.S[id]
	var slot *uint64
	if n.paths < mostCompared {
		for path := n.lastPath; path != 0; path = p.Previous(path) {
			if slices.Equal(p.Items(path), items) {
				return
			}
		}
	} else if slot = p.slotOf(id, items); uint32(*slot) != 0 {
		return
	}
	if len(p.paths.S)+pathNode+len(items) > math.MaxInt32 {
		panic(vmem.ErrLimit)
	}
	cells := p.paths.Extend(pathNode + len(items))
	cells[0], cells[pathNode-pathPrevious], cells[pathNode-pathLength] = id, n.lastPath, int32(len(items))
	copy(cells[pathNode:], items)
	n.lastPath, n.paths = int32(len(p.paths.S)-len(items)), n.paths+1
	if slot != nil {
		*slot |= uint64(n.lastPath)
	} else if n.paths == mostCompared {
		for path := n.lastPath; path != 0; path = p.Previous(path) {
			*p.slotOf(id, p.Items(path)) |= uint64(path)
		}
	}
}

// slotOf returns the slot of a path: its hash above its name. A new slot's name is 0, for the caller to fill.
func (p *Proofs) slotOf(id int32, items []int32) *uint64 {
	if 3*p.hashed >= 2*len(p.slots.S) {
		vmem.Rehash(&p.slots, &p.spare)
	}
	hash := uint64(id) * 0x9e3779b97f4a7c15
	for _, item := range items {
		hash = (hash ^ hash>>29 ^ uint64(uint32(item))) * 0x9e3779b97f4a7c15
	}
	hash >>= 32
	slots := p.slots.S
	i := vmem.FirstSlot(hash, slots)
	for ; uint32(slots[i]) != 0; i = (i + 1) & (len(slots) - 1) {
		if path := int32(slots[i]); slots[i]>>32 == hash && p.paths.S[path-pathNode] == id && slices.Equal(p.Items(path), items) {
			return &slots[i]
		}
	}
	slots[i] = hash << 32
	p.hashed++
	return &slots[i]
}
