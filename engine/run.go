package engine

import (
	"cmp"

	"github.com/refract-plp/refract/engine/term"
)

const cell = term.CellSize

// run executes code from p until the innermost query succeeds or has no choices left.
func (m *Machine) run(p *instruction) bool {
	// next is the address of the argument to read, or 0 while a term is being built.
	var next Word
	for {
		switch p.op {
		case opMove:
			*m.operand(p.a) = *m.operand(p.b)
		case opNewVar:
			v := m.Top
			m.emit(v)
			*m.operand(p.a), *m.operand(p.b) = v, v
		case opPutConst:
			*m.operand(p.a) = p.w
		case opPutRecord:
			*m.operand(p.a) = p.detail.record.Build(&m.Heap)
		case opPutList:
			*m.operand(p.a), next = m.Top|Word(term.TagList), 0
		case opPutStruct:
			*m.operand(p.a), next = m.Top|Word(term.TagStruct), 0
			m.emit(p.w)
		case opGetValue:
			if !m.Unify(*m.operand(p.a), *m.operand(p.b)) {
				goto fail
			}
		case opGetConst:
			if t := m.operand(p.a).Deref(); t.IsVar() {
				m.bind(t, p.w)
			} else if t != p.w {
				goto fail
			}
		case opGetList:
			if t := m.operand(p.a).Deref(); t.IsCons() {
				next = t.Address()
			} else if t.IsVar() {
				m.bind(t, m.Top|Word(term.TagList))
				next = 0
			} else {
				goto fail
			}
		case opGetStruct:
			if t := m.operand(p.a).Deref(); t.Is(term.Functor(p.w)) {
				next = t.Address() + cell
			} else if t.IsVar() {
				m.bind(t, m.Top|Word(term.TagStruct))
				m.emit(p.w)
				next = 0
			} else {
				goto fail
			}
		case opArgVar:
			if next == 0 {
				*m.operand(p.a) = m.Top
				m.emit(m.Top)
			} else {
				*m.operand(p.a) = *next.Cell()
				next += cell
			}
		case opArgValue:
			if next == 0 {
				m.emit(*m.operand(p.a))
			} else if m.Unify(*next.Cell(), *m.operand(p.a)) {
				next += cell
			} else {
				goto fail
			}
		case opArgConst:
			if next == 0 {
				m.emit(p.w)
				break
			}
			if t := next.Deref(); t.IsVar() {
				m.bind(t, p.w)
			} else if t != p.w {
				goto fail
			}
			next += cell
		case opRoom:
			m.Grow(0)

		case opAllocate:
			frame := m.stackTop()
			if frame+Word(p.a) > m.stackEnd {
				m.growStack(frame + Word(p.a))
			}
			*(frame + frameParent).Cell(), *(frame + frameReturn).Cell() = m.frame, m.cp
			*(frame + frameBytes).Cell() = Word(p.a)
			m.frame = frame
		case opDeallocate:
			m.frame, m.cp = *(m.frame + frameParent).Cell(), *(m.frame + frameReturn).Cell()
		case opCall:
			m.cp = p.plus(1).address()
			fallthrough
		case opExecute:
			if p = m.call(p.pred); p == nil {
				goto fail
			}
			continue
		case opProceed:
			if m.Top >= m.checkAt {
				m.housekeep(0)
			}
			p = instructionAt(m.cp)
			continue
		case opJump:
			p = p.plus(p.c)
			continue
		case opBranch:
			m.push(choiceBranch, 0).cp = p.plus(p.c).address()
		case opEntry:
			*m.operand(p.a) = term.Int(m.cut)
		case opHeight:
			*m.operand(p.a) = term.Int(len(m.choices.S))
		case opCut:
			m.cutTo(m.operand(p.a).Int())
		case opSoften:
			m.choices.S[m.operand(p.a).Int()].cp = failCode[1].address()
			m.choices.S[m.operand(p.a).Int()].frame = m.rootFrame()
		case opFail:
			goto fail
		case opStop:
			return true
		case opAnswer:
			m.tables.addAnswer(m)
			goto fail

		case opAdd:
			if a, b := m.operands(p); a.IsInt() && b.IsInt() {
				*m.operand(p.c) = m.NewInt(a.Int() + b.Int())
			} else {
				*m.operand(p.c) = m.apply(p, a, b)
			}
		case opSubtract:
			if a, b := m.operands(p); a.IsInt() && b.IsInt() {
				*m.operand(p.c) = m.NewInt(a.Int() - b.Int())
			} else {
				*m.operand(p.c) = m.apply(p, a, b)
			}
		case opMultiply:
			if a, b := m.operands(p); a.IsInt() && b.IsInt() && smallFactors(a.Int(), b.Int()) {
				*m.operand(p.c) = m.NewInt(a.Int() * b.Int())
			} else {
				*m.operand(p.c) = m.apply(p, a, b)
			}
		case opFunction:
			a, b := m.operands(p)
			*m.operand(p.c) = m.apply(p, a, b)
		case opEvaluate:
			m.current = p.pred
			*m.operand(p.c) = m.Eval(*m.operand(p.a))
		case opCompare:
			a, b := m.operands(p)
			order := cmp.Compare(int(a), int(b))
			if !a.IsInt() || !b.IsInt() {
				m.current = p.pred
				order = compareNumbers(m.Eval(a), m.Eval(b))
			}
			if !holds(p.mask, order) {
				goto otherwise
			}
		case opOrder:
			if !holds(p.mask, term.Compare(m.operands(p))) {
				goto otherwise
			}
		case opIdentical:
			a, b := m.operands(p)
			if (a == b || a.HasCells() && b.HasCells() && term.Identical(a, b)) != (p.mask == equal) {
				goto otherwise
			}
		case opType:
			if p.mask>>m.operand(p.a).Deref().Tag()&1 == 0 {
				goto otherwise
			}
		}
		p = p.plus(1)
		continue
	otherwise:
		if p.c != 0 {
			p = p.plus(p.c)
			continue
		}
	fail:
		if p = m.backtrack(); p == nil {
			return false
		}
	}
}

func holds(mask uint8, order int) bool { return mask>>uint(order+1)&1 != 0 }

// emit writes one cell into the heap's slack.
func (m *Machine) emit(w Word) {
	*m.Top.Cell() = w
	m.Top += cell
}

// call enters a predicate whose arguments are in the registers. It returns nil on failure.
func (m *Machine) call(pred *Pred) *instruction {
	for {
		if m.fuel--; m.Top >= m.checkAt || m.fuel < 0 {
			m.housekeep(pred.arity)
		}
		if pred.builtin == nil {
			break
		}
		args := m.x[:pred.arity]
		for i, arg := range args {
			args[i] = arg.Deref()
		}
		m.current = pred
		if !pred.builtin(m, args) {
			return nil
		}
		if m.jump == nil {
			return instructionAt(m.cp)
		}
		pred, m.jump = m.jump, nil
	}
	if pred.tabled {
		return m.tables.call(m, pred)
	}
	return m.enter(pred)
}

// enter starts the first clause that may match, and leaves a choice only if another may.
func (m *Machine) enter(pred *Pred) *instruction {
	m.cut = len(m.choices.S)
	clauses := pred.all.clauses()
	if len(clauses) > mostScanned {
		clauses = pred.candidates(m.x[:pred.arity])
	} else if !pred.defined {
		m.undefined(pred)
	}
	first, second := keyOf(m.x[pred.keyed[0]], pred.keyCount > 0), keyOf(m.x[pred.keyed[1]], pred.keyCount > 1)
	var found *Clause
	for i, clause := range clauses {
		if !clause.admits(first, second) || clause.erased != 0 {
			continue
		}
		if found != nil {
			m.pushPinned(choiceClauses, pred.arity, pin{pred: pred, clauses: clauses, generation: m.Program.generation}).next = i
			break
		}
		found = clause
	}
	if found == nil {
		return nil
	}
	return found.entry
}

// backtrack resumes the newest choice that has an alternative. It returns nil at the query's barrier.
func (m *Machine) backtrack() *instruction {
	for {
		c := m.newest()
		m.restore(c)
		switch c.kind {
		case choiceBarrier:
			return nil
		case choiceCatch:
			m.pop()
		case choiceBranch:
			m.pop()
			return instructionAt(m.cp)
		case choiceClauses:
			return m.nextClause(c)
		case choiceRetry:
			if m.nextSolution(c) {
				return instructionAt(m.cp)
			}
		case choiceEach:
			if m.nextWord(c) {
				return instructionAt(m.cp)
			}
		case choiceGenerator:
			if p := m.tables.exhausted(m); p != nil {
				return p
			}
		case choiceAnswers:
			if m.tables.nextAnswer(m, c) {
				return instructionAt(m.cp)
			}
		}
	}
}

func (m *Machine) nextClause(c *choice) *instruction {
	m.cut = len(m.choices.S) - 1
	pinned := &m.pins[c.pins-1]
	pred, found := pinned.pred, pinned.clauses[c.next]
	first, second := keyOf(m.x[pred.keyed[0]], pred.keyCount > 0), keyOf(m.x[pred.keyed[1]], pred.keyCount > 1)
	for c.next++; c.next < len(pinned.clauses); c.next++ {
		if clause := pinned.clauses[c.next]; clause.admits(first, second) && clause.visibleAt(pinned.generation) {
			return found.entry
		}
	}
	m.pop()
	return found.entry
}

func (m *Machine) nextSolution(c *choice) bool {
	m.step()
	pinned, i := m.pins[c.pins-1], c.next
	if c.next++; c.next == c.end {
		m.pop()
	}
	m.current = pinned.pred
	return pinned.try(i)
}

func (m *Machine) undefined(pred *Pred) {
	if !m.Program.UnknownFails {
		m.current = pred
		m.ExistenceError("procedure", m.Indicator(pred.Functor))
	}
}
