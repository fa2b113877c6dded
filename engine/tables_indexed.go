package engine

import (
	"errors"
	"iter"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Indexer takes over the keys, answers and paths of some [Tables], for a search in which a variable can stand for many
// values. The tables still decide which calls run, and when those are complete.
//
// An indexer keeps its state in [Machine.Notes], which backtracking restores. It may keep addresses there, so the
// machine collects no garbage meanwhile.
type Indexer interface {
	// Call returns the stored key of a call. It is followed by Begin or Return, with the notes as it leaves them.
	Call(f term.Functor, args []Word) (key Word)
	// Begin comes before a call's clauses run. It must replace the arguments that have blanks in the key.
	Begin(key Word, args []Word)
	// Answer returns the stored answer and the path of a clause that has succeeded. No two calls may have the same
	// answer. The notes had some height after the call. A nil path withdraws the success.
	Answer(key Word, height int) (answer Word, path []int32)
	// Repeated says that the answer has had that path already.
	Repeated()
	// Return gives the caller an answer. isComplete says that its node will get no more paths.
	Return(node int32, answer Word, isComplete bool) bool
}

// ErrGarbage ends an indexed search that needs the collector.
var ErrGarbage = errors.New("its Prolog makes too much garbage")

// Indexer returns that of the running search.
func (m *Machine) Indexer() Indexer { return m.tables.Indexer }

// Notes returns the stack that otherwise holds the path of the running clause.
func (m *Machine) Notes() *vmem.Vec[int32] { return &m.path }

// Hidden returns the lists through which a goal can reach variables that it has not been given.
func (m *Machine) Hidden() [2]Word { return [2]Word{m.Slot(slotDifferences), m.Slot(SlotVariables)} }

// HidesTerms reports quickly whether either of those may be other than [].
func (m *Machine) HidesTerms() bool {
	slots := (m.slots.Address() + cell).Cells(int(slotCount))
	return slots[slotDifferences] != term.Nil || slots[SlotVariables] != term.Nil
}

// JumpTo makes the running built-in, which must return its result, end by calling a predicate on its own arguments.
func (m *Machine) JumpTo(pred *Pred) bool {
	m.jump = pred
	return true
}

// JumpWith is like JumpTo, with other arguments.
func (m *Machine) JumpWith(pred *Pred, args []Word) bool {
	copy(m.x[:], args)
	return m.JumpTo(pred)
}

// Continuation visits the terms that the goals after the running one still need, up to the end of the newest tabled
// call.
func (m *Machine) Continuation(yield func(Word) bool) {
	for frame, cp := m.frame, m.cp; frame != m.rootFrame(); {
		if detail := instructionAt(cp).plus(-1).detail; detail != nil {
			for _, slot := range detail.live {
				if !yield(*(frame - Word(slot)).Cell()) {
					return
				}
			}
		}
		frame, cp = *(frame + frameParent).Cell(), *(frame + frameReturn).Cell()
	}
}

// Choices returns the number of choices.
func (m *Machine) Choices() int { return len(m.choices.S) }

// CutTo keeps so many choices.
func (m *Machine) CutTo(choices int) { m.cutTo(choices) }

// Exhaust runs a call of a tabled predicate on an idle machine, until its table is complete. The tables must have an
// indexer, and after an error they must be cleared.
func (t *Tables) Exhaust(m *Machine, pred *Pred, goal Word) (err error) {
	m.tables = t
	t.forgetHashed()
	q := Query{m: m, pred: pred, goal: goal}
	for found := true; found && q.mayGoOn(); {
		found, err = q.Next()
	}
	q.Close()
	m.tables = nil
	return err
}

func (q *Query) mayGoOn() bool { return !q.started || q.MayHaveMore() }

// Generator returns the key of the newest call that is being evaluated, and the height of the notes after it.
func (t *Tables) Generator(m *Machine) (key Word, height int) {
	g := t.generators.S[len(t.generators.S)-1]
	return t.calls.S[g.call].key, int(m.choices.S[g.choice].path)
}

// SoleProof returns the height of the notes after that call. isAlone says that it has no answer yet, and that the
// running clause is its last chance of one.
func (t *Tables) SoleProof(m *Machine) (height int, isAlone bool) {
	g := &t.generators.S[len(t.generators.S)-1]
	return int(m.choices.S[g.choice].path), int(g.choice) == len(m.choices.S)-1 && t.calls.S[g.call].first == 0
}

// HasBranched reports whether that call has left a choice.
func (t *Tables) HasBranched(m *Machine) bool {
	return int(t.generators.S[len(t.generators.S)-1].choice) < len(m.choices.S)-1
}

// Fact returns the node of a stored answer that no call has. If it is new, it gets a path.
func (t *Tables) Fact(answer Word, path []int32) int32 {
	if NodeOf(answer) < 0 {
		t.addPath(t.addNode(answer, 0), path)
	}
	return NodeOf(answer)
}

// IsCalled reports whether a key is that of a call that has been made.
func (t *Tables) IsCalled(key Word) bool { return term.NotesOf(key).First != 0 }

// IsComplete reports whether a key is that of a call that has all its answers.
func (t *Tables) IsComplete(key Word) bool {
	return t.IsCalled(key) && t.calls.S[term.NotesOf(key).First].place == complete
}

// SoleAnswer returns the node of a complete call that is its own answer, or else -1.
func (t *Tables) SoleAnswer(key Word) int32 {
	if !t.IsComplete(key) {
		return -1
	}
	return NodeOf(key)
}

// Answers visits the nodes of a call's answers.
func (t *Tables) Answers(key Word) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for at := t.calls.S[term.NotesOf(key).First].first; at != 0 && yield(t.links.S[at].node); {
			at = t.links.S[at].next
		}
	}
}

func (t *Tables) callIndexed(m *Machine, pred *Pred) *instruction {
	key := t.Indexer.Call(pred.Functor, m.x[:pred.arity])
	notes := term.NotesOf(key)
	if notes.First == 0 {
		notes.First = t.newCall(key)
		t.calls.S[notes.First].ground = false
	}
	return t.start(m, pred, key)
}

func (t *Tables) addIndexedAnswer(m *Machine, call, height int32) {
	answer, path := t.Indexer.Answer(t.calls.S[call].key, int(height))
	if path == nil {
		return
	}
	node := NodeOf(answer)
	if node < 0 {
		node = t.addNode(answer, call)
		t.link(m, &t.calls.S[call], node)
	}
	if !t.addPath(node, path) {
		t.Indexer.Repeated()
	}
}

// consumeIndexed needs no choice for the only answer of a complete call.
func (t *Tables) consumeIndexed(m *Machine, i int32) *instruction {
	call := &t.calls.S[i]
	if call.place != complete || call.first != call.last {
		m.push(choiceAnswers, 0).end = int(i)
		return nil
	}
	node := t.links.S[call.first].node
	if !t.Indexer.Return(node, t.nodes.S[node].goal, true) {
		return nil
	}
	return instructionAt(m.cp)
}

// checkGarbage stands in for a collection. The heap may grow with the depth of the search, but not far beyond.
func (t *Tables) checkGarbage(m *Machine) {
	const allowed, forEachCall = 64 << 20, 1 << 10
	if int(m.Top-m.choices.S[m.floor].heap) > allowed+forEachCall*len(t.generators.S) {
		Raise(ErrGarbage)
	}
	m.collectAt = m.Top + leastGarbage
}
