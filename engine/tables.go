package engine

import (
	"errors"
	"unsafe"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Tables memoises the calls of tabled predicates, and records how each answer was proved.
//
// A call is looked up by variant. A new one becomes a generator: its clauses run to exhaustion, and only
// then are its answers returned. A call that meets its own running variant takes the answers found so far.
// The calls that depend on each other in this way are run again, together, until none of them has missed
// an answer.
//
// Every answer of every call is one node. While a clause runs, the machine notes the nodes that it uses and
// the leaves that built-ins add with [Machine.Note]; that list is one path of the clause's answer. Two calls
// can prove one answer in different ways, so each has its own version of the node until [Tables.MergeVersions].
type Tables struct {
	Proofs
	// Indexer is nil unless the search is indexed. It may change only while the tables are empty.
	Indexer Indexer
	// ChargesVariables counts steps for those of calls and answers, which may take far longer than the calls
	// themselves.
	ChargesVariables bool
	store            *term.Store
	// A stored call's first note is its place in calls, and a stored answer's second note is 1 + its first node.
	// A complete ground call needs no place: its first note is refuted, less 1 + its node if it has one.
	calls     vmem.Vec[table]
	spareCall int32
	// Tangled says that the order of answers and paths depends on which call came first: several calls have
	// depended on each other, or have found the same paths in different orders.
	Tangled bool
	links   vmem.Vec[link]
	// versions lists the nodes whose answer another call had found before.
	versions []int32
	// ownVersion finds such a node by its call, which is not ground, and the first node of its answer.
	ownVersion map[[2]int32]int32
	generators vmem.Vec[generator]
	// open lists the calls that have been started and are not complete, oldest first.
	open vmem.Vec[int32]
}

const (
	complete = -1
	refuted  = -1
)

type table struct {
	key Word
	// first and last are links. A ground call has none: first is 1 + its node, or 0.
	// A spare place's last is the next.
	first, last int32
	// place is 1 + the call's place among the open ones, 0 if it is to be run, or complete.
	place int32
	// drained says that a caller has run out of answers, and missed that one has come since.
	ground, drained, missed bool
}

// link is an element of a call's list of answers. Link 0 and call 0 stand for none.
type link struct{ node, next int32 }

type generator struct {
	pred         *Pred // kept alive by the code that called it
	call, choice int32
	// oldest is the lowest place of an open call on which this one depends.
	oldest int32
}

// NewTables returns empty tables that draw on the program's memory budget.
func (p *Program) NewTables() (*Tables, error) {
	store, err := term.NewStore(&p.budget)
	if err != nil {
		return nil, err
	}
	t := &Tables{store: store}
	for _, v := range t.vectors() {
		err = errors.Join(err, v.Reserve(&p.budget))
	}
	if err != nil {
		t.Close()
		return nil, err
	}
	return t, nil
}

type vector interface {
	Reserve(*vmem.Budget) error
	Clear()
	Release()
}

func (t *Tables) vectors() []vector {
	return []vector{&t.calls, &t.links, &t.generators, &t.open, &t.nodes, &t.paths, &t.slots, &t.spare}
}

// Close gives back the tables' memory.
func (t *Tables) Close() {
	t.store.Release()
	for _, v := range t.vectors() {
		v.Release()
	}
}

// Clear forgets everything, the stored terms included.
func (t *Tables) Clear() {
	t.store.Clear()
	for _, v := range t.vectors() {
		v.Clear()
	}
	t.versions, t.ownVersion = nil, nil
	t.hashed, t.spareCall = 0, 0
	t.Tangled = false
}

// Store returns the store that holds the calls and answers.
func (t *Tables) Store() *term.Store { return t.store }

// openGoal wraps a goal with variables, as the node that has a path for each of its answers.
var openGoal = term.NewFunctor("$answers", 1)

// Solve runs a stored goal, whose predicate is pred, on an idle machine. It returns the goal's node, or -1 if
// it has no answer. After an error the tables must be cleared.
func (t *Tables) Solve(m *Machine, pred *Pred, goal Word) (node int32, err error) {
	m.tables, node = t, -1
	mark := m.Mark()
	defer func() {
		m.tables = nil
		m.Reset(mark)
	}()
	t.forgetHashed()
	err = m.Try(func() {
		q := Query{m: m, pred: pred, goal: t.store.Instantiate(&m.Heap, goal)}
		defer q.Close()
		for {
			found, err := q.Next()
			if err != nil {
				Raise(err)
			} else if !found {
				return
			}
			answer := m.path.S[len(m.path.S)-1:]
			if node = answer[0]; term.HasVariables(goal) {
				whole := t.store.Wrap(openGoal, goal)
				if node = term.NotesOf(whole).Second() - 1; node < 0 {
					node = t.addNode(whole, 0)
				}
				t.addPath(node, answer)
			}
		}
	})
	return node, err
}

// Running returns the newest stored call that was being evaluated when an error ended Solve, or 0.
func (t *Tables) Running() Word {
	if n := len(t.generators.S); n > 0 {
		return t.calls.S[t.generators.S[n-1].call].key
	}
	return 0
}

// Note adds a leaf, which must be negative, to the path of the running clause.
func (m *Machine) Note(leaf int32) { m.path.Push(leaf) }

// IsGround reports whether a term has no variables. In a search it takes no time on the arguments of tabled calls.
func (m *Machine) IsGround(t Word) bool {
	t = t.Deref()
	return m.tables != nil && t.HasCells() && m.tables.store.Owns(t) || term.Ground(t)
}

// Searching reports whether the machine is solving a goal for some [Tables].
func (m *Machine) Searching() bool { return m.tables != nil }

// NoteEach makes the running built-in, which must return its result, unify t with each of the words in turn,
// noting the leaves firstLeaf, firstLeaf-1 and so on. The words must be ground, lie outside the heap and be kept alive.
func (m *Machine) NoteEach(t Word, words []Word, firstLeaf int32) bool {
	if len(words) > 0 {
		m.x[0], m.x[1] = t, term.Int(len(words))
		c := m.push(choiceEach, 2)
		c.next, c.end = int(uintptr(unsafe.Pointer(&words[0]))), int(firstLeaf)
	}
	return false
}

func (m *Machine) nextWord(c *choice) bool {
	word, leaf, left := *revealed[Word](Word(c.next)), int32(c.end), m.x[1].Int()-1
	if left == 0 {
		m.pop()
	} else {
		c.next, c.end, c.args()[1] = c.next+cell, c.end-1, term.Int(left)
	}
	m.path.Push(leaf)
	return m.Unify(m.x[0], word)
}

func (t *Tables) call(m *Machine, pred *Pred) *instruction {
	if m.constrained {
		m.refuseConstrainedCall(pred)
	}
	if t.Indexer != nil {
		return t.callIndexed(m, pred)
	}
	key := t.internCall(m, pred, m.x[:pred.arity])
	notes := term.NotesOf(key)
	switch {
	case notes.First == refuted:
		return nil
	case notes.First < refuted:
		m.path.Push(refuted - notes.First - 1)
		return instructionAt(m.cp)
	case notes.First == 0:
		notes.First = t.newCall(key)
	}
	return t.start(m, pred, key)
}

// internCall stores a call or an answer.
func (t *Tables) internCall(m *Machine, pred *Pred, args []Word) Word {
	const variablesInStep = 8
	stored := t.store.InternCall(pred.Functor, args)
	if t.ChargesVariables {
		for range t.store.Variables() / variablesInStep {
			m.step()
		}
	}
	return stored
}

// start makes a call a generator, unless it is running or complete.
func (t *Tables) start(m *Machine, pred *Pred, key Word) *instruction {
	notes := term.NotesOf(key)
	call := &t.calls.S[notes.First]
	// From here on the ground arguments are stored ones, so calls on their parts hash one word.
	for i, arg := range key.Args() {
		if !term.HasVariables(arg) {
			m.x[i] = arg
		}
	}
	if call.place != 0 {
		if call.place != complete && pred.OnLoop != nil {
			pred.OnLoop(m, key)
		}
		t.dependOn(call.place)
		return t.consume(m, notes.First, pred.arity)
	}
	t.open.Push(notes.First)
	call.place = int32(len(t.open.S))
	t.generators.Push(generator{pred: pred, call: notes.First, choice: int32(len(m.choices.S)), oldest: call.place})
	m.push(choiceGenerator, pred.arity)
	return t.generate(m, pred)
}

func (t *Tables) newCall(key Word) int32 {
	if len(t.calls.S) == 0 {
		t.calls.Push(table{})
		t.links.Push(link{})
	}
	i := t.spareCall
	if i == 0 {
		i = int32(len(t.calls.S))
		t.calls.Push(table{})
	}
	t.spareCall, t.calls.S[i] = t.calls.S[i].last, table{key: key, ground: !term.HasVariables(key)}
	return i
}

func (t *Tables) finish(i int32) {
	call := &t.calls.S[i]
	if call.place = complete; call.ground {
		term.NotesOf(call.key).First = refuted - call.first
		call.last, t.spareCall = t.spareCall, i
	}
}

func (t *Tables) generate(m *Machine, pred *Pred) *instruction {
	if t.Indexer != nil {
		t.Indexer.Begin(t.calls.S[t.generators.S[len(t.generators.S)-1].call].key, m.x[:pred.arity])
	}
	m.frame, m.cp = m.rootFrame(), answerCode[1].address()
	return m.enter(pred)
}

func (t *Tables) dependOn(place int32) {
	if n := len(t.generators.S); place != complete && n > 0 {
		t.generators.S[n-1].oldest = min(t.generators.S[n-1].oldest, place)
	}
}

// addAnswer records the success of a clause of the newest generator.
func (t *Tables) addAnswer(m *Machine) {
	g := &t.generators.S[len(t.generators.S)-1]
	if m.constrained {
		m.refuseConstrainedCall(g.pred)
	}
	c, call := &m.choices.S[g.choice], &t.calls.S[g.call]
	if t.Indexer != nil {
		t.addIndexedAnswer(m, g.call, c.path)
		return
	}
	if call.ground {
		if call.first == 0 {
			call.first, call.missed = 1+t.addVersion(call.key, 0), call.drained
		}
		t.addPath(call.first-1, m.path.S[c.path:])
		return
	}
	node, isNew := t.versionOf(t.internCall(m, g.pred, c.args()), g.call)
	t.addPath(node, m.path.S[c.path:])
	if isNew {
		t.link(m, call, node)
	}
}

// link adds a node to the answers of a call. That is a step, since answers can multiply with no further call.
func (t *Tables) link(m *Machine, call *table, node int32) {
	m.step()
	t.links.Push(link{node: node})
	added := int32(len(t.links.S) - 1)
	if call.first == 0 {
		call.first = added
	} else {
		t.links.S[call.last].next = added
	}
	call.last, call.missed = added, call.drained
}

// exhausted runs when the newest generator has no clause left. It returns nil to go on backtracking.
func (t *Tables) exhausted(m *Machine) *instruction {
	g := t.generators.S[len(t.generators.S)-1]
	if place := t.calls.S[g.call].place; g.oldest == place {
		group, missed := t.open.S[place-1:], false
		for _, call := range group {
			missed = missed || t.calls.S[call].missed
		}
		if t.Tangled = t.Tangled || len(group) > 1; missed {
			t.reopen(place - 1)
			t.open.Push(g.call)
			t.calls.S[g.call].place = place
			m.step()
			return t.generate(m, g.pred)
		}
		for _, call := range group {
			t.finish(call)
		}
		t.open.S, g.oldest = t.open.S[:place-1], complete
	}
	t.generators.S = t.generators.S[:len(t.generators.S)-1]
	t.dependOn(g.oldest)
	m.pop()
	return t.consume(m, g.call, g.pred.arity)
}

// reopen makes the open calls after the first kept run again when next called. They keep their answers.
func (t *Tables) reopen(kept int32) {
	for _, i := range t.open.S[kept:] {
		call := &t.calls.S[i]
		call.place, call.drained, call.missed = 0, false, false
	}
	t.open.S = t.open.S[:kept]
}

// consume returns the call's answers. It returns nil to backtrack, possibly into a new choice.
func (t *Tables) consume(m *Machine, i int32, arity int) *instruction {
	call := &t.calls.S[i]
	switch {
	case call.first == 0:
		call.drained = true
	case t.Indexer != nil:
		return t.consumeIndexed(m, i)
	case call.ground:
		m.path.Push(call.first - 1)
		return instructionAt(m.cp)
	default:
		m.push(choiceAnswers, arity).end = int(i)
	}
	return nil
}

func (t *Tables) nextAnswer(m *Machine, c *choice) bool {
	call, arity := &t.calls.S[c.end], int(c.arity)
	next := call.first
	if c.next != 0 {
		next = t.links.S[c.next].next
	}
	if c.next = int(next); next == 0 || next == call.last && call.place == complete {
		m.pop()
	}
	if next == 0 {
		call.drained = true
		return false
	}
	node := t.links.S[next].node
	answer := t.nodes.S[node].goal
	if t.Indexer != nil {
		return t.Indexer.Return(node, answer, call.place == complete)
	}
	m.path.Push(node)
	if term.HasVariables(answer) {
		answer = t.store.Instantiate(&m.Heap, answer)
	}
	for i, arg := range answer.Args()[:arity] {
		if m.x[i] != arg && !m.Unify(m.x[i], arg) {
			return false
		}
	}
	return true
}

// Variant returns a number that a goal shares with its variants alone, during a search. size counts the parts of the
// goal that were not stored before.
func (m *Machine) Variant(goal Word) (key, size int) {
	if m.tables == nil {
		m.PermissionError("call", "outside_search", goal)
	}
	stored := m.tables.store.InternCall(goal.Functor(), goal.Args())
	for pending := []Word{goal}; len(pending) > 0 && size < term.Large; size++ {
		t := pending[len(pending)-1].Deref()
		if pending = pending[:len(pending)-1]; t.IsCompound() && !m.tables.store.Owns(t) {
			pending = append(pending, t.Args()...)
		}
	}
	return int(stored.Address()), size
}
