package bprolog

import (
	"slices"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/vmem"
)

// tables memoises ordinary predicates, by linear tabling as package engine does for proofs. It keeps answers
// in Go's memory, so that they outlast queries, and '$tabled'/1 in library.pl drives it.
type tables struct {
	modes  map[term.Functor]modes
	byCall map[string]int
	all    []*table
	// running lists the calls whose clauses are being run, and open those that have been run and are not complete.
	running, open []*table
	bytes         int64
}

// modes say which answers a table keeps: all, or for each call of the inputs the most best ones.
type modes struct {
	inputs []bool
	// objective is the argument to minimise, or with the sign -1 to maximise; it is -1 if there is none.
	objective, sign, most int
}

type table struct {
	modes
	call    term.Record
	answers []term.Record
	known   map[string]bool
	// place is 1 + the table's place among the open ones, 0 if it is to be run, or complete.
	place int
	// oldest is the lowest place of an open table on which this one depends.
	oldest int
	// used says that a caller has taken its answers early, and changed that they have changed since.
	used, changed bool
}

const complete = -1

func (d *Dialect) defineTables() {
	p := d.program
	d.modes, d.byCall = map[term.Functor]modes{}, map[string]int{}
	p.Define("table", 1, func(m *machine, a []Word) bool {
		d.declareTables(m, a[0])
		return true
	})
	p.Define("initialize_table", 0, func(m *machine, _ []Word) bool {
		if !d.ClearTables() {
			m.PermissionError("clear", "running_table", d.running[0].call.Build(&m.Heap))
		}
		return true
	})
	p.Define("table_cardinality_limit", 2, d.cardinalityLimit)
	p.Define("$table_open", 4, d.openTable)
	p.Define("$table_add", 2, func(m *machine, a []Word) bool { return d.addAnswer(m, d.table(m, a[0]), a[1]) })
	p.Define("$table_done", 1, func(m *machine, a []Word) bool { return d.finishRound(d.table(m, a[0])) })
	p.Define("$table_abandon", 0, func(*machine, []Word) bool {
		d.abandon()
		return true
	})
	p.Define("$table_answer", 2, func(m *machine, a []Word) bool {
		t := d.table(m, a[0])
		answers := t.answers
		if t.place != complete {
			t.used, answers = true, slices.Clone(answers)
		}
		return m.Solutions(len(answers), func(i int) bool { return m.Unify(m.Arg(1), answers[i].Build(&m.Heap)) })
	})
	p.Define("table_find_all", 2, func(m *machine, a []Word) bool {
		var found []Word
		for _, t := range d.all {
			for _, answer := range t.answers {
				if goal := answer.Build(&m.Heap); m.Unifiable(goal, a[0]) {
					found = append(found, goal)
				}
			}
		}
		return m.Unify(a[1], m.NewList(found...))
	})
}

func (t *tables) table(m *machine, number Word) *table {
	if uint(m.IntArg(number)) >= uint(len(t.all)) {
		m.ExistenceError("table", number)
	}
	return t.all[number.Int()]
}

// cardinalityLimit is table_cardinality_limit(+Name/Arity, ?Limit). It reads or sets how many answers the later
// calls of a predicate keep, if its table has modes.
func (t *tables) cardinalityLimit(m *machine, a []Word) bool {
	f := m.IndicatorArg(a[0])
	kept := t.modes[f]
	if kept.inputs == nil {
		m.DomainError("predicate_with_table_modes", a[0])
	}
	if a[1].IsVar() {
		return m.Unify(a[1], term.Int(kept.most))
	}
	kept.most = sizeArg(m, a[1])
	t.modes[f] = kept
	return true
}

// declareTables tables Name/Arity, Name(Mode, ...), Name(Mode, ...):Count, or a list or conjunction of those.
func (d *Dialect) declareTables(m *engine.Machine, specs Word) {
	for term.CheckFinite(specs); specs.Is(term.Comma) || specs.IsCons(); specs = specs.Arg(1) {
		d.declareTables(m, specs.Arg(0))
	}
	if specs == term.Nil {
		return
	}
	spec, kept := specs, modes{objective: -1, most: 1}
	if is(spec, ":", 2) {
		spec, kept.most = spec.Arg(0), sizeArg(m, spec.Arg(1))
	}
	f := m.CallableArg(spec)
	if spec.Is(term.Slash) && spec.Arg(1).IsInt() {
		f = m.IndicatorArg(spec)
	}
	for i := 0; f == spec.Functor() && i < f.Arity(); i++ {
		mode := m.AtomArg(spec.Arg(i))
		kept.inputs = append(kept.inputs, mode == "+" || mode == "nt")
		switch {
		case (mode == "min" || mode == "max") && kept.objective < 0:
			kept.objective, kept.sign = i, map[string]int{"min": 1, "max": -1}[mode]
		case mode != "+" && mode != "-" && mode != "nt":
			m.DomainError("table_mode", spec.Arg(i))
		}
	}
	d.modes[f] = kept
	if d.Untabled == nil || !d.Untabled(f) {
		d.program.Wrap(m.Declare(f), d.program.Pred(term.NewFunctor("$tabled", 1)))
	}
}

// ClearTables forgets all answers. It reports false, and does nothing, while a tabled call is running.
func (d *Dialect) ClearTables() bool {
	if len(d.running) == 0 && len(d.all) > 0 {
		d.tables = tables{modes: d.modes, byCall: map[string]int{}}
	}
	return len(d.running) == 0
}

// Recover forgets the calls that an interrupt or a step limit has left unfinished. No query may be running.
func (d *Dialect) Recover() {
	for len(d.running) > 0 {
		d.abandon()
	}
}

func (t *tables) account(m *machine, record term.Record) {
	const overhead = 150
	t.bytes += overhead + 12*int64(record.Size())
	if t.bytes > m.Program.Budget().Free() {
		panic(vmem.ErrLimit)
	}
}

// openTable is '$table_open'(+Goal, -Call, -Number, -IsNew). Under modes, Call has only the inputs of Goal.
func (t *tables) openTable(m *machine, a []Word) bool {
	call, kept := a[0], t.modes[m.CallableArg(a[0])]
	if kept.inputs != nil {
		call = m.NewSkeleton(call.Functor())
		for i, input := range kept.inputs {
			if input {
				call.Args()[i] = a[0].Arg(i)
			}
		}
	}
	record := term.NewRecord(call)
	key := record.Key()
	number, seen := t.byCall[key]
	if !seen {
		t.account(m, record)
		number, t.byCall[key] = len(t.all), len(t.all)
		t.all = append(t.all, &table{modes: kept, call: record})
	}
	own, isNew := t.all[number], term.Atom("false")
	if own.place == 0 {
		t.open, t.running, isNew = append(t.open, own), append(t.running, own), term.True
		own.place, own.oldest = len(t.open), len(t.open)
	} else {
		t.dependOn(own.place)
	}
	return m.Unify(a[1], call) && m.Unify(a[2], term.Int(number)) && m.Unify(a[3], isNew)
}

func (t *tables) dependOn(place int) {
	if n := len(t.running); place != complete && n > 0 {
		t.running[n-1].oldest = min(t.running[n-1].oldest, place)
	}
}

func (t *tables) addAnswer(m *machine, own *table, answer Word) bool {
	record := term.NewRecord(answer).Compact()
	key, place := record.Key(), len(own.answers)
	if own.known[key] {
		return true
	}
	if own.inputs != nil {
		for own.objective >= 0 && place > 0 && own.isBetter(m, answer, own.answers[place-1].Build(&m.Heap)) {
			place--
		}
		if place >= own.most {
			return true
		}
	}
	t.account(m, record)
	if own.known == nil {
		own.known = map[string]bool{}
	}
	own.answers = slices.Insert(own.answers, place, record)
	if own.inputs != nil {
		own.answers = own.answers[:min(len(own.answers), own.most)]
	}
	own.known[key], own.changed = true, own.used
	return true
}

func (own *table) isBetter(m *machine, a, b Word) bool {
	a, b = a.Arg(own.objective), b.Arg(own.objective)
	if a.IsNumber() && b.IsNumber() {
		return own.sign*engine.CompareNumbers(a, b) < 0
	} else if a.IsVar() {
		m.InstantiationError()
	}
	return own.sign*term.Compare(a, b) < 0
}

// finishRound reports false if the table's clauses must run again.
func (t *tables) finishRound(own *table) bool {
	if len(t.running) == 0 || t.running[len(t.running)-1] != own {
		return true
	}
	if place := own.place; own.oldest == place {
		group := t.open[place-1:]
		if slices.ContainsFunc(group, func(member *table) bool { return member.changed }) {
			t.reopen(place - 1)
			own.place, t.open = place, append(t.open, own)
			return false
		}
		for _, member := range group {
			member.place, member.known = complete, nil
		}
		t.open, own.oldest = t.open[:place-1], complete
	}
	t.running = t.running[:len(t.running)-1]
	t.dependOn(own.oldest)
	return true
}

// reopen makes the open tables after the first kept run again when next called. They keep their answers.
func (t *tables) reopen(kept int) {
	for _, member := range t.open[kept:] {
		member.place, member.used, member.changed = 0, false, false
	}
	t.open = t.open[:kept]
}

// abandon ends the newest running call, after an exception.
func (t *tables) abandon() {
	if n := len(t.running); n > 0 {
		t.reopen(t.running[n-1].place - 1)
		t.running = t.running[:n-1]
	}
}
