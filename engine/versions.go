package engine

import (
	"encoding/binary"
	"slices"

	"github.com/refract-plp/refract/internal/vmem"
)

// This file keeps apart the proofs that different calls have for one answer.
//
// With the clauses num(_) :- a and num(sg) :- b, the call num(X) proves the answer num(sg) by b alone, and the call
// num(sg) proves it by a and by b. One node for both would give the open call a path that it does not have. So each
// call fills its own version of the node. Nearly always the versions come out equal, and are merged afterwards.

// addVersion adds a node for a call's answer.
func (t *Tables) addVersion(answer Word, call int32) int32 {
	isFirst := NodeOf(answer) < 0
	node := t.addNode(answer, call)
	if !isFirst {
		t.versions = append(t.versions, node)
	}
	return node
}

// versionOf returns the node of an answer of a call that is not ground, adding it if it is new.
func (t *Tables) versionOf(answer Word, call int32) (node int32, isNew bool) {
	first := NodeOf(answer)
	if first < 0 {
		return t.addNode(answer, call), true
	}
	if t.nodes.S[first].call == call {
		return first, false
	}
	key := [2]int32{call, first}
	if node, known := t.ownVersion[key]; known {
		return node, false
	}
	if t.ownVersion == nil {
		t.ownVersion = map[[2]int32]int32{}
	}
	node = t.addVersion(answer, call)
	t.ownVersion[key] = node
	return node, true
}

// MergeVersions ends a search. It merges the versions of an answer that have the same set of paths, where merged
// nodes count as the same. That depends only on what lies below them, so no goal is affected by the others.
//
// kept gives for each node the one that now stands for it, and is nil if no answer had two versions. differ says
// that some answer still has several.
func (t *Tables) MergeVersions() (kept []int32, differ bool) {
	if len(t.versions) == 0 {
		return nil, false
	}
	v := newVersionClasses(t)
	v.refine()
	for _, node := range t.versions {
		if v.class[node] == node {
			differ = true
		} else if !v.sameInOrder(node, v.class[node]) {
			t.Tangled = true
		}
	}
	v.redirectPaths()
	return v.class, differ
}

// versionClasses is a partition of the nodes. It starts with a class for each answer and is refined until the
// members of a class have the same paths, as states are when an automaton is minimised. Cycles need no special care.
type versionClasses struct {
	*Tables
	// class has for each node the earliest of its class.
	class []int32
	// groups has the nodes of each answer that has several, in order.
	groups [][]int32
	// groupOf finds a group by its first node.
	groupOf map[int32]int
	// ours, theirs and items are scratch space.
	ours, theirs []uint64
	items        []int32
}

func newVersionClasses(t *Tables) *versionClasses {
	v := &versionClasses{Tables: t, class: vmem.Make[int32](t.Nodes(), t.Nodes()), groupOf: map[int32]int{}}
	for node := range v.class {
		v.class[node] = int32(node)
	}
	for _, node := range t.versions {
		first := NodeOf(t.nodes.S[node].goal)
		group, known := v.groupOf[first]
		if !known {
			group = len(v.groups)
			v.groupOf[first] = group
			v.groups = append(v.groups, []int32{first})
		}
		v.groups[group] = append(v.groups[group], node)
		v.class[node] = first
	}
	return v
}

// refine looks at each group once, and again whenever a group that its paths use has been split.
func (v *versionClasses) refine() {
	queue := make([]int, len(v.groups))
	queued := make([]bool, len(v.groups))
	for group := range queue {
		queue[group], queued[group] = group, true
	}
	var users [][]int
	for ; len(queue) > 0; queue = queue[1:] {
		group := queue[0]
		queued[group] = false
		if !v.split(v.groups[group]) {
			continue
		}
		if users == nil {
			users = v.users()
		}
		for _, user := range users[group] {
			if !queued[user] {
				queued[user] = true
				queue = append(queue, user)
			}
		}
	}
}

// users lists for each group the groups whose paths have one of its nodes.
func (v *versionClasses) users() [][]int {
	users := make([][]int, len(v.groups))
	note := func(user int, item int32) {
		used, isGroup := v.groupOf[NodeOf(v.nodes.S[item].goal)]
		if n := len(users[used]); isGroup && (n == 0 || users[used][n-1] != user) {
			users[used] = append(users[used], user)
		}
	}
	for user, nodes := range v.groups {
		for _, node := range nodes {
			for path := v.LastPath(node); path != 0; path = v.Previous(path) {
				for _, item := range v.Items(path) {
					if item >= 0 {
						note(user, item)
					}
				}
			}
		}
	}
	return users
}

// split parts the members of a class that have different sets of paths, and reports whether there were any.
func (v *versionClasses) split(nodes []int32) (changed bool) {
	differs := func(node int32) bool {
		class := v.class[node]
		return class != node && !v.sameInOrder(node, class) && !v.sameByHash(node, class)
	}
	if !slices.ContainsFunc(nodes, differs) {
		return false
	}
	type key struct {
		class int32
		paths string
	}
	earliest := map[key]int32{}
	// The classes change only at the end, since the paths may lead back to these nodes.
	classes := make([]int32, len(nodes))
	for i, node := range nodes {
		own := key{v.class[node], v.pathSet(node)}
		if _, known := earliest[own]; !known {
			earliest[own] = node
		}
		classes[i] = earliest[own]
	}
	for i, node := range nodes {
		changed = changed || v.class[node] != classes[i]
		v.class[node] = classes[i]
	}
	return changed
}

// merged returns the class of a node, and a leaf as it is.
func (v *versionClasses) merged(item int32) int32 {
	if item < 0 {
		return item
	}
	return v.class[item]
}

// sameInOrder is the quick test for equal paths, which settles the usual case.
func (v *versionClasses) sameInOrder(a, b int32) bool {
	return v.SamePaths(a, &v.Proofs, b, func(x, y int32) bool { return v.merged(x) == v.merged(y) })
}

// sameByHash is the test for equal paths in another order, as left recursion finds them. It may miss an equality.
func (v *versionClasses) sameByHash(a, b int32) bool {
	v.ours = v.byHash(v.ours[:0], a)
	v.theirs = v.byHash(v.theirs[:0], b)
	sameItem := func(x, y int32) bool { return v.merged(x) == v.merged(y) }
	return slices.EqualFunc(v.ours, v.theirs, func(ours, theirs uint64) bool {
		return slices.EqualFunc(v.Items(int32(ours)), v.Items(int32(theirs)), sameItem)
	})
}

// byHash sorts a node's paths by the hashes of their merged items. Each key has the hash above the path.
func (v *versionClasses) byHash(keys []uint64, node int32) []uint64 {
	for path := v.LastPath(node); path != 0; path = v.Previous(path) {
		v.items = v.mergedItems(v.items[:0], path)
		keys = append(keys, uint64(pathHash(0, v.items))<<32|uint64(path))
	}
	slices.Sort(keys)
	return keys
}

// pathSet encodes a node's paths so that neither their order nor repeats matter.
func (v *versionClasses) pathSet(node int32) string {
	var paths [][]int32
	for path := v.LastPath(node); path != 0; path = v.Previous(path) {
		paths = append(paths, v.mergedItems(nil, path))
	}
	slices.SortFunc(paths, slices.Compare)
	var code []byte
	for _, items := range slices.CompactFunc(paths, slices.Equal) {
		code = binary.AppendUvarint(code, uint64(len(items)))
		for _, item := range items {
			code = binary.AppendVarint(code, int64(item))
		}
	}
	return string(code)
}

func (v *versionClasses) mergedItems(into []int32, path int32) []int32 {
	for _, item := range v.Items(path) {
		into = append(into, v.merged(item))
	}
	return into
}

// redirectPaths makes every path use the nodes that are kept.
func (v *versionClasses) redirectPaths() {
	v.emptySlots()
	for id := range int32(v.Nodes()) {
		n := &v.nodes.S[id]
		if v.class[id] != id {
			n.lastPath, n.paths = 0, 0
			continue
		}
		changed := false
		for path := n.lastPath; path != 0; path = v.Previous(path) {
			items := v.Items(path)
			for i, item := range items {
				items[i] = v.merged(item)
				changed = changed || items[i] != item
			}
		}
		if changed && v.mayRepeat(id) {
			v.addPathsAnew(id)
		}
	}
}

// mayRepeat reports whether two paths of a node have one hash, as they do if merging has made them equal.
func (v *versionClasses) mayRepeat(node int32) bool {
	v.ours = v.byHash(v.ours[:0], node)
	return len(slices.CompactFunc(v.ours, func(a, b uint64) bool { return a>>32 == b>>32 })) < v.Paths(node)
}

// addPathsAnew keeps the first of equal paths.
func (v *versionClasses) addPathsAnew(id int32) {
	var paths []int32
	n := &v.nodes.S[id]
	for path := n.lastPath; path != 0; path = v.Previous(path) {
		paths = append(paths, path)
	}
	*n = node{goal: n.goal, call: n.call}
	for _, path := range slices.Backward(paths) {
		v.addPath(id, v.Items(path))
	}
	v.forgetHashed()
}
