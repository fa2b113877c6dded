package gdatalog

import (
	"math"
	"slices"
)

// join finds the matches of some steps. Each goes to the head, or else to the given aggregate.
func (w *world) join(steps []*step, into *step) {
	if len(steps) == 0 {
		w.matched(into)
		return
	}
	switch s := steps[0]; {
	case s.kind == positive:
		w.scan(s, steps[1:], into)
	case s.kind == negative:
		mark := w.ground.mark()
		if !w.scan(s, nil, nil) {
			w.join(steps[1:], into)
		}
		w.ground.release(mark)
	case s.kind == aggregate:
		w.aggregate(s, steps[1:])
	case s.output != nil:
		if v, ok := w.evaluate(s.from); ok {
			w.values[s.output.slot] = v
			w.join(steps[1:], into)
		}
	case w.holds(s.literal):
		w.join(steps[1:], into)
	}
}

func (w *world) matched(into *step) {
	if into != nil {
		w.collect(into)
		return
	}
	w.row = w.row[:0]
	for _, t := range w.task.terms {
		v, ok := w.evaluate(t)
		if !ok {
			return
		}
		w.row = append(w.row, v)
	}
	w.insert(w.task.head, w.row)
}

// scan goes on from each row that fits an atom. For a negated atom it says whether there is one.
func (w *world) scan(s *step, rest []*step, into *step) (found bool) {
	rows := w.stores[s.relation.id]
	from, to := 0, rows.size
	if s.input >= 0 {
		from, to = w.ranges[s.input][0], w.ranges[s.input][1]
	}
	if s.key == nil {
		for i := from; i < to && !found && w.err == nil; i++ {
			found = w.try(s, rows, i, rest, into)
		}
		return found
	}
	var hash uint64
	for _, t := range s.key {
		hash = mix(hash, w.simple(t))
	}
	// A deeper step may rebuild the index, which leaves these links as they are.
	x := rows.current(s.index)
	before := x.before
	b, mark := x.bucket(hash)
	for link := int(b.newest(mark)); link > from && !found && w.err == nil; link = int(before[link-1]) {
		found = link <= to && w.try(s, rows, link-1, rest, into)
	}
	return found
}

func (w *world) try(s *step, rows *store, i int, rest []*step, into *step) (refutes bool) {
	w.tick()
	row := rows.row(i)
	for _, m := range s.binds {
		w.values[m.term.slot] = row[m.column]
	}
	for _, m := range s.checks {
		if row[m.column] != w.simple(m.term) {
			return false
		}
	}
	atom := w.ground.atomOf(w, s.relation.id, i)
	if s.kind == negative {
		w.ground.assume(-atom)
		return atom == certain
	}
	mark := w.ground.mark()
	w.ground.assume(atom)
	w.join(rest, into)
	w.ground.release(mark)
	return false
}

func (w *world) simple(t *term) value {
	if t.kind == variable {
		return w.values[t.slot]
	}
	return t.value
}

// fail reports a fault in the match under way.
func (w *world) fail(fault func() error) {
	switch {
	case w.err != nil:
	case w.careful && w.ground != nil:
		w.ground.fault(fault)
	default:
		w.err, w.doubtful = fault(), !w.careful
	}
}

func (w *world) operands(terms []*term) (a, b value, ok bool) {
	a, ok = w.evaluate(terms[0])
	if ok {
		b, ok = w.evaluate(terms[1])
	}
	return a, b, ok
}

func (w *world) evaluate(t *term) (value, bool) {
	if t.kind != arithmetic {
		return w.simple(t), true
	}
	a, b, ok := w.operands(t.arguments)
	if !ok {
		return 0, false
	}
	x := a.float()
	switch t.name[0] {
	case '+':
		x += b.float()
	case '-':
		x -= b.float()
	case '*':
		x *= b.float()
	default:
		x /= b.float()
	}
	if math.IsNaN(x) || math.IsInf(x, 0) {
		w.fail(func() error {
			return w.program.faultf(t.pos, "%s is %s %s %s, which is no finite number", w.program.showTerm(t), w.program.show(a), t.name, w.program.show(b))
		})
		return 0, false
	}
	return number(x), true
}

func (w *world) holds(l *literal) bool {
	a, b, ok := w.operands(l.arguments)
	switch {
	case !ok:
		return false
	case l.operator == "=":
		return a == b
	case l.operator == "!=":
		return a != b
	case a.isText() != b.isText():
		w.fail(func() error {
			return w.program.faultf(l.pos, "%s compares %s with %s, but numbers and strings have no common order", w.program.showLiteral(l), w.program.show(a), w.program.show(b))
		})
		return false
	case a == b:
		return len(l.operator) == 2
	}
	return w.program.compare(a, b) < 0 == (l.operator[0] == '<')
}

// A member is a match of an aggregate's body. In a grounding, it counts only if its atom holds.
type member struct {
	value value
	atom  int32
}

// A fold is an aggregate of some members.
type fold struct {
	value value
	count int
}

// with adds a member. Members come in rising order, so that a sum does not depend on the chase.
func (f fold) with(operator string, v value) fold {
	switch {
	case operator == "mean":
		return fold{number(f.value.float() + v.float()), f.count + 1}
	case operator == "max" || operator == "min" && f.count == 0:
		return fold{v, 1}
	case operator == "min":
		return f
	}
	return fold{value: number(f.value.float() + v.float())}
}

func (w *world) collect(s *step) {
	v, ok := number(1), true
	if s.operand != nil {
		v, ok = w.evaluate(s.operand)
	}
	if ok && v.isText() && (s.operator == "sum" || s.operator == "mean") {
		w.fail(func() error {
			return w.program.faultf(s.operand.pos, "%s needs numbers, but %s is %s", s.operator, w.program.showTerm(s.operand), w.program.show(v))
		})
	} else if s.operand == nil && w.ground == nil {
		w.counted++
	} else if ok {
		w.members = append(w.members, member{v, w.ground.memberAtom()})
	}
}

func (w *world) aggregate(s *step, rest []*step) {
	w.members, w.counted = w.members[:0], 0
	if w.ground != nil {
		w.ground.outer = w.ground.mark()
	}
	w.join(s.inner, s)
	if s.operand != nil {
		slices.SortStableFunc(w.members, func(a, b member) int { return w.program.compare(a.value, b.value) })
	}
	if w.ground != nil {
		w.ground.aggregate(w, s, rest)
		return
	}
	total := fold{value: number(float64(w.counted))}
	for _, m := range w.members {
		total = total.with(s.operator, m.value)
	}
	w.conclude(s, total, rest)
}

// conclude goes on with the result of an aggregate. The min, max and mean of nothing do not exist.
func (w *world) conclude(s *step, total fold, rest []*step) {
	if w.err != nil || total.count == 0 && s.operator != "count" && s.operator != "sum" {
		return
	}
	if s.operator == "mean" {
		total.value = number(total.value.float() / float64(total.count))
	}
	if math.IsInf(total.value.float(), 0) {
		w.fail(func() error { return w.program.faultf(s.pos, "the %s is too large for a number", s.operator) })
		return
	}
	if s.output != nil {
		w.values[s.output.slot] = total.value
	}
	if w.simple(s.arguments[0]) == total.value {
		w.join(rest, nil)
	}
}
