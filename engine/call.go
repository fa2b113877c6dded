package engine

// call enters a predicate for a call instruction, with its arguments in the registers. It returns nil on failure.
func (m *Machine) call(pred *Pred, site *instruction) *instruction {
	for {
		if m.fuel--; (m.Top >= m.checkAt || m.fuel < 0) && !m.housekeep(pred.arity) {
			m.unwrapped = false
			return nil
		}
		if pred.builtin == nil {
			if pred.wrapper == nil && m.intercept == nil {
				break
			}
			wrapper := m.wrapperOf(pred)
			if wrapper == nil {
				break
			}
			m.x[0], pred = m.NewStruct(pred.Functor, m.x[:pred.arity]...), wrapper
			continue
		}
		if !pred.pure {
			m.NoteEffect()
		}
		if !pred.builtin(m, m.builtinArguments(pred)) {
			return nil
		}
		if m.jump == nil {
			return instructionAt(m.cp)
		}
		pred = m.takeJump()
	}
	m.unwrapped = false
	if pred.tabled {
		return m.tables.call(m, pred)
	}
	if !pred.defined {
		m.undefined(pred, site)
	}
	return m.enter(pred)
}

// builtinArguments makes a built-in the running one, and dereferences its arguments.
func (m *Machine) builtinArguments(pred *Pred) []Word {
	m.current = pred
	args := m.x[:pred.arity]
	for i, arg := range args {
		if arg.IsVar() {
			args[i] = arg.Deref()
		}
	}
	return args
}

func (m *Machine) takeJump() *Pred {
	pred := m.jump
	m.jump = nil
	return pred
}

func (m *Machine) wrapperOf(pred *Pred) *Pred {
	if m.unwrapped {
		return nil
	}
	if m.intercept != nil {
		if wrapper := m.intercept(pred); wrapper != nil {
			return wrapper
		}
	}
	return pred.wrapper
}

// enter starts the first clause that may match, and leaves a choice only if another may.
func (m *Machine) enter(pred *Pred) *instruction {
	m.cut = len(m.choices.S)
	if s := m.selectorOf(pred); s != nil {
		return m.choose(s, s.columns[0].candidates(m.x[s.columns[0].register].Deref()))
	}
	clauses := pred.all.clauses()
	if len(clauses) > mostScanned {
		clauses = m.Program.candidates(pred, m.x[:pred.arity])
	}
	first, second := pred.quickKeys(m)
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
	return m.begin(found)
}

// begin returns a clause's code. A flat fact has none, and is matched here.
func (m *Machine) begin(c *Clause) *instruction {
	if c.rule != nil {
		return &c.rule.code[0]
	}
	for i, key := range c.keys {
		if arg := m.x[i].Deref(); arg.IsVar() {
			m.bind(arg, key)
		} else if arg != key {
			return nil
		}
	}
	return instructionAt(m.cp)
}

// backtrack resumes the newest choice that has an alternative. It returns nil at the query's barrier.
func (m *Machine) backtrack() *instruction {
	for {
		c := m.newest()
		m.restore(c)
		switch c.kind {
		case choiceSelected:
			s, clauses := revealed[selector](Word(c.end)), uint32(c.next)
			m.cut = len(m.choices.S) - 1
			if c.next &= c.next - 1; c.next == 0 {
				m.pop()
			}
			return s.entry(clauses)
		case choiceBarrier:
			return nil
		case choiceCatch:
			m.pop()
		case choiceBranch:
			m.pop()
			return instructionAt(m.cp)
		case choiceClauses:
			if p := m.begin(m.nextClause(c)); p != nil {
				return p
			}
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

func (m *Machine) nextClause(c *choice) *Clause {
	m.cut = len(m.choices.S) - 1
	pinned := &m.pins[c.pins-1]
	found := pinned.clauses[c.next]
	first, second := pinned.pred.quickKeys(m)
	for c.next++; c.next < len(pinned.clauses); c.next++ {
		if clause := pinned.clauses[c.next]; clause.admits(first, second) && clause.visibleAt(pinned.generation) {
			return found
		}
	}
	m.pop()
	return found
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

func (m *Machine) undefined(pred *Pred, site *instruction) {
	if m.Program.Unknown == "fail" {
		return
	}
	m.unknown = unknownCall{pred, site.placed(), m.waitingClause()}
	switch m.Program.Unknown {
	case "warning":
		m.NoteEffect()
		// The nearest name is left out: it is slow to find, and this may happen at every step.
		warning := "unknown procedure: " + m.Show(m.Indicator(pred.Functor))
		if m.unknown.caller != nil {
			warning += m.Program.CalledAt(pred.Functor, m.unknown.caller.Pos)
		}
		m.Program.Warn(warning)
	default:
		m.current = pred
		m.ExistenceError("procedure", m.Indicator(pred.Functor))
	}
}

// HidesLibrary reports whether the predicate is a program's own definition of one of the library's.
func (p *Pred) HidesLibrary() bool { return p.original != nil }

// IsGo reports whether the predicate is written in Go.
func (p *Pred) IsGo() bool { return p.builtin != nil }
