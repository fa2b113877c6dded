package engine

import (
	"github.com/refract-plp/refract/engine/term"
)

const cell = term.CellSize

// run executes code from p until the innermost query succeeds or has no choices left.
// It must stay small enough for Go to go on inlining into it; go build -gcflags=-m=2 says "big" when it is not.
func (m *Machine) run(p *instruction) bool {
	// next is the address of the argument to read, or 0 while a term is being built.
	var next Word
	for {
		switch p.op {
		case opFourMoves:
			*m.a(p) = *m.b(p)
			p = p.plus(1)
			fallthrough
		case opThreeMoves:
			*m.a(p) = *m.b(p)
			p = p.plus(1)
			fallthrough
		case opTwoMoves:
			*m.a(p) = *m.b(p)
			p = p.plus(1)
			fallthrough
		case opMove:
			*m.a(p) = *m.b(p)
		case opNewVar:
			v := m.newVar()
			*m.a(p), *m.b(p) = v, v
		case opNewVarCall:
			v := m.newVar()
			*m.a(p), *m.b(p) = v, v
			p = p.plus(1)
			m.cp = p.plus(1).address()
			goto call
		case opPutConst:
			*m.a(p) = p.w
		case opPutRecord:
			*m.a(p) = p.detail.record.Build(&m.Heap)
		case opPutList:
			*m.a(p), next = m.Top|Word(term.TagList), 0
		case opPutListValueValue:
			*m.a(p) = m.Top | Word(term.TagList)
			m.emitPair(*m.a(p.plus(1)), *m.a(p.plus(2)))
			p = p.plus(2)
		case opPutStruct:
			*m.a(p), next = m.Top|Word(term.TagStruct), 0
			m.emit(p.w)
		case opPutStructValue:
			*m.a(p), next = m.Top|Word(term.TagStruct), 0
			m.emitPair(p.w, *m.a(p.plus(1)))
			p = p.plus(1)
		case opGetValue:
			if a, b := m.a(p).Deref(), *m.b(p); a.IsVar() && !b.IsVar() {
				m.bind(a, b)
			} else if !m.Unify(a, b) {
				goto fail
			}
		case opGetConst:
			if t := m.a(p).Deref(); t.IsVar() {
				m.bind(t, p.w)
			} else if t != p.w {
				goto fail
			}
		case opGetListVarVar:
			if t := m.a(p).Deref(); t.IsCons() {
				*m.a(p.plus(1)), *m.a(p.plus(2)) = *t.Address().Cell(), *(t.Address() + cell).Cell()
			} else if top := m.Top; t.IsVar() {
				m.bind(t, top|Word(term.TagList))
				m.emitPair(top, top+cell)
				*m.a(p.plus(1)), *m.a(p.plus(2)) = top, top+cell
			} else {
				goto fail
			}
			p = p.plus(2)
		case opGetListValueVar:
			if t, top := m.a(p).Deref(), m.Top; t.IsVar() {
				m.bind(t, top|Word(term.TagList))
				m.emitPair(*m.a(p.plus(1)), top+cell)
				p = p.plus(2)
				*m.a(p) = top + cell
				break
			}
			goto getList
		case opGetList:
			goto getList
		case opGetStruct:
			if t := m.a(p).Deref(); t.Is(term.Functor(p.w)) {
				next = t.Address() + cell
			} else if t.IsVar() {
				m.bind(t, m.Top|Word(term.TagStruct))
				m.emit(p.w)
				next = 0
			} else {
				goto fail
			}
		case opArgVarVar:
			if next == 0 {
				*m.a(p) = m.newVar()
			} else {
				*m.a(p) = *next.Cell()
				next += cell
			}
			p = p.plus(1)
			fallthrough
		case opArgVar:
			if next == 0 {
				*m.a(p) = m.newVar()
			} else {
				*m.a(p) = *next.Cell()
				next += cell
			}
		case opArgValue:
			if next == 0 {
				m.emit(*m.a(p))
			} else if m.Unify(*next.Cell(), *m.a(p)) {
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
			m.deallocate()
		case opDeallocateExecute:
			m.deallocate()
			p = p.plus(1)
			goto call
		case opMoveExecute:
			*m.a(p) = *m.b(p)
			p = p.plus(1)
			goto call
		case opMoveCall:
			*m.a(p) = *m.b(p)
			p = p.plus(1)
			fallthrough
		case opCall:
			m.cp = p.plus(1).address()
			goto call
		case opExecute:
			goto call
		case opDeallocateProceed:
			m.deallocate()
			fallthrough
		case opProceed:
			if m.Top >= m.checkAt && !m.housekeep(0) {
				goto fail
			}
			p = instructionAt(m.cp)
			continue
		case opJump:
			p = p.plus(p.c)
			continue
		case opBranch:
			m.push(choiceBranch, 0).cp = p.plus(p.c).address()
		case opEntry:
			*m.a(p) = term.Int(m.cut)
		case opHeight:
			*m.a(p) = term.Int(len(m.choices.S))
		case opCut:
			if m.constrained && !m.consistent() {
				goto fail
			}
			m.cutTo(m.a(p).Int())
		case opSoften:
			if m.constrained && !m.consistent() {
				goto fail
			}
			softened := &m.choices.S[m.a(p).Int()]
			softened.cp, softened.frame = failCode[1].address(), m.rootFrame()
		case opFail:
			goto fail
		case opStop:
			if m.constrained && !m.consistent() {
				goto fail
			}
			return true
		case opAnswer:
			if !m.constrained || m.consistent() {
				m.tables.addAnswer(m)
			}
			goto fail
		case opAdd:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) && fits(a.Int()+b.Int()) {
				*m.c(p) = a + b - Word(term.TagInt)
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opSubtract:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) && fits(a.Int()-b.Int()) {
				*m.c(p) = a - b + Word(term.TagInt)
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opMultiply:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) && smallFactors(a.Int(), b.Int()) && fits(a.Int()*b.Int()) {
				*m.c(p) = term.Int(a.Int() * b.Int())
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opModulo:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) && a.Int() >= 0 && b.Int() > 0 {
				*m.c(p) = term.Int(int(uint(a.Int()) % uint(b.Int())))
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opQuotient:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) && b.Int() > 0 {
				*m.c(p) = term.Int(a.Int() / b.Int())
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opMinimum:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) {
				*m.c(p) = Word(min(int(a), int(b)))
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opMaximum:
			if a, b := m.a(p).Deref(), m.b(p).Deref(); bothInts(a, b) {
				*m.c(p) = Word(max(int(a), int(b)))
			} else {
				*m.c(p) = m.apply(p, a, b)
			}
		case opFunction:
			*m.c(p) = m.apply(p, m.a(p).Deref(), m.b(p).Deref())
		case opEvaluate:
			m.current = p.pred
			*m.c(p) = m.Eval(*m.a(p))
		case opCompare:
			a, b := m.a(p).Deref(), m.b(p).Deref()
			if !bothInts(a, b) {
				m.current = p.pred
				a, b = Word(CompareNumbers(m.Eval(a), m.Eval(b))), 0
			}
			if p.mask&orderOf(int(a), int(b)) == 0 {
				goto otherwise
			}
		case opOrder:
			if !holds(p.mask, term.Compare(*m.a(p), *m.b(p))) {
				goto otherwise
			}
		case opIdentical:
			a, b := m.a(p).Deref(), m.b(p).Deref()
			if (a == b || a.HasCells() && b.HasCells() && term.Identical(a, b)) != (p.mask == equal) {
				goto otherwise
			}
		case opType:
			if p.mask>>m.a(p).Deref().Tag()&1 == 0 {
				goto otherwise
			}
		}
		p = p.plus(1)
		continue
	getList:
		if t := m.a(p).Deref(); t.IsCons() {
			next = t.Address()
		} else if t.IsVar() {
			m.bind(t, m.Top|Word(term.TagList))
			next = 0
		} else {
			goto fail
		}
		p = p.plus(1)
		continue
	call:
		if s := p.pred.direct.Load(); s != nil && m.fuel > 0 && m.Top < m.checkAt {
			m.fuel--
			m.cut = len(m.choices.S)
			first := &s.columns[0]
			if clauses := first.candidates(m.x[first.register%registerCount].Deref()); clauses&(clauses-1) != 0 {
				p = m.choose(s, clauses)
			} else {
				p = s.entry(clauses)
			}
		} else if pred := p.pred; pred.builtin != nil && m.fuel > 0 && m.Top < m.checkAt &&
			(pred.pure || m.Unrepeatable && !m.Restricted) {
			// A machine's first effect goes the long way, to be noted.
			m.fuel--
			if !pred.builtin(m, m.builtinArguments(pred)) {
				goto fail
			}
			if m.jump == nil {
				p = instructionAt(m.cp)
				continue
			}
			p = m.call(m.takeJump(), p)
		} else {
			p = m.call(pred, p)
		}
		if p != nil {
			continue
		}
		goto fail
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

func bothInts(a, b Word) bool { return ((a^Word(term.TagInt))|(b^Word(term.TagInt)))&7 == 0 }

func fits(n int) bool { return n<<3>>3 == n }

func orderOf(a, b int) uint8 {
	order := equal
	if a < b {
		order = less
	}
	if a > b {
		order = greater
	}
	return order
}

func (m *Machine) deallocate() {
	m.frame, m.cp = *(m.frame + frameParent).Cell(), *(m.frame + frameReturn).Cell()
}

func (m *Machine) newVar() Word {
	v := m.Top
	m.emit(v)
	return v
}

func (m *Machine) emitPair(a, b Word) {
	top := m.Top
	*top.Cell(), *(top + cell).Cell(), m.Top = a, b, top+2*cell
}

func holds(mask uint8, order int) bool { return mask>>uint(order+1)&1 != 0 }

// emit writes one cell into the heap's slack.
func (m *Machine) emit(w Word) {
	*m.Top.Cell() = w
	m.Top += cell
}
