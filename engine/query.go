package engine

import (
	"errors"
	"slices"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// Query steps through the solutions of a goal. Queries nest: an inner one must be closed first.
// Terms made before a query do not move while it runs.
type Query struct {
	m       *Machine
	goal    Word
	pred    *Pred // if set, goal's arguments go to this predicate
	barrier int
	// tenured is the machine's before the query, whose collections pass over the cells of outer queries.
	tenured Word
	started bool
	done    bool
}

// Query prepares to solve a goal.
func (m *Machine) Query(goal Word) *Query { return &Query{m: m, goal: goal} }

// Next looks for the next solution. An error is an [*Exception], a [*Halt], [ErrInterrupted] or [ErrOutOfSteps].
func (q *Query) Next() (found bool, err error) {
	if q.done {
		return false, nil
	}
	m := q.m
	var room [8]Word
	frame, cp, floor, current, args := m.frame, m.cp, m.floor, m.current, room[:0]
	if current != nil {
		args = append(args, m.x[:current.arity]...)
	}
	step := func() { found = m.run(&failCode[1]) }
	if !q.started {
		step = func() { found = q.start() }
	} else {
		m.floor = q.barrier
	}
	for err = m.try(step); err != nil && q.started; err = m.try(step) {
		var thrown *Exception
		if !errors.As(err, &thrown) || !m.unwind(thrown) {
			break
		}
		step = func() { found = m.run(instructionAt(m.cp)) }
	}
	m.frame, m.cp, m.floor, m.current = frame, cp, floor, current
	copy(m.x[:], args)
	if !found {
		q.Close()
	}
	return found, m.described(err)
}

func (q *Query) start() bool {
	m := q.m
	m.push(choiceBarrier, 0)
	q.barrier, q.started = len(m.choices.S)-1, true
	q.tenured = m.tenured
	m.queries++
	m.floor, m.frame, m.cp = q.barrier, m.rootFrame(), stopCode[1].address()
	pred := q.pred
	if pred == nil {
		pred, m.x[0] = m.Program.metaCall, q.goal
	} else {
		copy(m.x[:], q.goal.Args())
	}
	return m.run(&instruction{op: opExecute, pred: pred})
}

// MayHaveMore reports whether the last solution left any choice.
func (q *Query) MayHaveMore() bool { return !q.done && len(q.m.choices.S) > q.barrier+1 }

// Close undoes the query's bindings and frees the heap that it used.
func (q *Query) Close() {
	if q.started && !q.done {
		m, barrier := q.m, &q.m.choices.S[q.barrier]
		m.undo(int(barrier.trail))
		m.Top, m.path.S = barrier.heap, m.path.S[:barrier.path]
		q.leave()
		if m.queries == 0 {
			m.constrained = false
			m.trim()
		}
	}
	q.done = true
}

func (q *Query) leave() {
	q.m.tenured = min(q.m.tenured, q.tenured)
	q.m.cutTo(q.barrier)
	q.m.dropBags()
	q.m.queries--
}

// Once solves a goal once from within a built-in, keeping its bindings and passing on its exceptions.
func (m *Machine) Once(goal Word) bool {
	q := m.Query(goal)
	if m.queries >= mostNestedQueries {
		m.ResourceError("nested_queries")
	}
	found, err := q.Next()
	if err != nil {
		Raise(err)
	}
	if found {
		q.leave()
	}
	return found
}

// mostNestedQueries bounds the one recursion that uses Go's stack.
const mostNestedQueries = 10000

// raised carries an error through a panic.
type raised struct{ err error }

// Raise throws an error that [Query.Next] or [Machine.Try] returned.
func Raise(err error) { panic(raised{err}) }

// Try runs Go code that may throw, and returns what [Query.Next] would.
func (m *Machine) Try(action func()) error { return m.described(m.try(action)) }

func (m *Machine) try(action func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case raised:
			err = cause.err
			if refusal := m.Program.shortageBehind(err); refusal != nil {
				err = m.outOfMemory(refusal)
			}
		case error:
			if !errors.Is(cause, vmem.ErrLimit) {
				panic(cause)
			}
			err = m.outOfMemory(cause)
		default:
			panic(cause)
		}
	}()
	action()
	return nil
}

// The saved arguments of a catch choice.
const (
	catchPattern = iota
	catchExited
	catchCaught
)

// unwind backtracks to the innermost running catch/3 of this query whose pattern unifies with the ball.
func (m *Machine) unwind(thrown *Exception) (caught bool) {
	m.jump = nil
	for height := len(m.choices.S); height > m.floor+1; height-- {
		c := &m.choices.S[height-1]
		if c.kind != choiceCatch || !c.args()[catchExited].Deref().IsVar() {
			continue
		}
		m.cutTo(height)
		m.restore(c)
		m.pop()
		m.dropBags()
		m.trim()
		// If even the ball does not fit, a catch further out may have room for it.
		_ = m.try(func() {
			ball := thrown.Ball.Build(&m.Heap)
			caught = m.Unifiable(ball, m.x[catchPattern]) && m.Unify(ball, m.x[catchPattern]) && m.Unify(m.x[catchCaught], term.True)
		})
		if caught {
			return true
		}
	}
	return false
}

// bag collects the solutions of one call of findall.
type bag struct {
	*term.Bag
	height int
}

// dropBags forgets the bags of calls that an exception has ended.
func (m *Machine) dropBags() {
	n := len(m.bags)
	for n > 0 && m.bags[n-1].height > len(m.choices.S) {
		n--
	}
	m.bags = slices.Delete(m.bags, n, len(m.bags))
}
