package gdatalog

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/refract-plp/refract/internal/dist"
)

var errDiverged = errors.New("the run passed the step limit")

// A world is one goroutine's database, which it fills and empties again for each run.
type world struct {
	*Model
	stores []*store
	// For each input of each task, rows before seen have been joined, and those up to horizon are next.
	seen, horizon [][]int
	// ranges bounds the rows of each input in the join under way.
	ranges [][2]int
	task   *task
	values []value
	row    []value
	steps  int
	work   int
	err    error
	// doubtful says that err arose in a quick plan, perhaps on a match that the rest of the body rejects.
	doubtful bool
	careful  bool
	stream   *rand.PCG
	choose   func(*dist.Scalar, dist.Params) float64
	// members collects the matches of an aggregate, unless it is enough that they are counted.
	members []member
	counted int
	// ground is set when the chase follows all outcomes at once.
	ground *grounding
	// rejections covers all of this world's runs, and so does rounded, which is the first draw in the program that
	// has given a value too near to the end of its range for a double.
	rejections rejections
	rounded    *term
}

func (m *Model) worldOn(stores []*store) *world {
	cursors := func(t *task) []int { return make([]int, len(t.inputs)) }
	w := &world{Model: m, stores: stores, seen: mapped(m.tasks, cursors), horizon: mapped(m.tasks, cursors),
		values: make([]value, m.slots, m.slots+16), row: make([]value, 0, 16), stream: new(rand.PCG),
		rejections: m.newRejections()}
	random := rand.New(w.stream)
	w.choose = func(family *dist.Scalar, p dist.Params) float64 { return family.Sample(random, p) }
	return w
}

func (m *Model) newWorld() *world {
	stores := slices.Clone(m.stores)
	for id, s := range stores {
		if m.random[id] {
			stores[id] = s.clone()
		}
	}
	return m.worldOn(stores)
}

type outcome uint8

const (
	accepted outcome = iota
	rejected
	diverged
)

// run starts again from the certain facts, and chases to the end.
func (w *world) run() (outcome, error) {
	for id, s := range w.stores {
		if w.random[id] {
			s.truncate(w.Model.stores[id].size)
		}
	}
	w.steps, w.err = w.Model.steps, nil
	if w.steps > w.options.MaxSteps {
		return diverged, nil
	}
	w.tick()
	if err := w.chase(w.strata); errors.Is(err, errDiverged) {
		return diverged, nil
	} else if err != nil {
		return rejected, err
	}
	if slices.ContainsFunc(w.constraints, func(c constraint) bool { return !w.satisfies(c) }) {
		w.rejections.add(w)
		return rejected, nil
	}
	return accepted, nil
}

// sample makes a numbered run. Each has its own random numbers.
func (w *world) sample(seed uint64, number int) (outcome, error) {
	dist.Stream(w.stream, seed, uint64(number))
	return w.run()
}

func (w *world) chase(strata [][]*task) error {
	for _, tasks := range strata {
		for _, t := range tasks {
			w.begin(t)
		}
		for more := true; more && w.err == nil; {
			if w.options.Sequential {
				more = w.sequentialStep(tasks)
			} else {
				more = w.parallelStep(tasks)
			}
		}
	}
	return w.err
}

func (w *world) begin(t *task) {
	// A join that has a random input starts there, and never scans the certain ones.
	hasRandom := slices.ContainsFunc(t.inputs, func(id int) bool { return w.random[id] })
	for i, id := range t.inputs {
		w.seen[t.id][i] = 0
		if w.ready && (t.primed || hasRandom && !w.random[id]) {
			w.seen[t.id][i] = w.Model.stores[id].size
		}
	}
	if len(t.inputs) == 0 && w.err == nil {
		w.task, w.careful = t, true
		w.join(t.careful, nil)
	}
}

// look moves a task's horizon to the present, and says whether it has anything new to read.
func (w *world) look(t *task) (news bool) {
	for i, id := range t.inputs {
		w.horizon[t.id][i] = w.stores[id].size
		news = news || w.seen[t.id][i] < w.stores[id].size
	}
	return news
}

// parallelStep fires everything that is applicable to the present database.
func (w *world) parallelStep(tasks []*task) (fired bool) {
	for _, t := range tasks {
		fired = w.look(t) || fired
	}
	for _, t := range tasks {
		w.fire(t)
	}
	return fired
}

// sequentialStep fires rules that do not draw, one after another, or else makes a single draw.
func (w *world) sequentialStep(tasks []*task) (fired bool) {
	for _, t := range tasks {
		if !t.draws && w.look(t) {
			w.fire(t)
			fired = true
		}
	}
	for _, t := range tasks {
		if !fired && t.draws && w.look(t) {
			w.horizon[t.id][0] = w.seen[t.id][0] + 1
			w.fire(t)
			fired = true
		}
	}
	return fired
}

// fire is semi-naive: it finds each match that has a new row once.
func (w *world) fire(t *task) {
	seen, horizon := w.seen[t.id], w.horizon[t.id]
	w.task = t
	for i := range t.inputs {
		if t.draws {
			for row := seen[0]; row < horizon[0] && w.err == nil; row++ {
				w.draw(t, row)
			}
		} else if seen[i] < horizon[i] && w.err == nil {
			w.ranges = w.ranges[:0]
			for _, size := range seen {
				w.ranges = append(w.ranges, [2]int{0, size})
			}
			w.ranges[i] = [2]int{seen[i], horizon[i]}
			if !slices.Contains(w.ranges, [2]int{}) {
				w.joinNew(t, i)
			}
		}
		seen[i] = horizon[i]
	}
}

func (w *world) joinNew(t *task, input int) {
	w.careful = w.options.plain
	if !w.careful {
		w.join(t.plans[input], nil)
	}
	if w.doubtful {
		w.err, w.doubtful, w.careful = nil, false, true
	}
	if w.careful {
		w.join(t.careful, nil)
	}
}

func (w *world) draw(t *task, row int) {
	w.tick()
	if w.ground != nil {
		w.ground.draw(w, t, row)
		return
	}
	key := w.stores[t.inputs[0]].row(row)
	w.row = w.row[:0]
	for _, term := range t.terms {
		if term.kind != draw {
			w.row, key = append(w.row, key[0]), key[1:]
			continue
		}
		if term.unread {
			w.row, key = append(w.row, number(0)), key[len(term.arguments):]
			continue
		}
		p, err := w.program.parameters(term.family, key)
		if err != nil {
			w.err = w.badParameter(t, term, row, err)
			return
		}
		x := w.choose(term.family, p)
		if math.IsInf(x, 0) || math.IsNaN(x) {
			w.err = w.badParameter(t, term, row, errors.New("the drawn value is too large for a number"))
			return
		}
		if term.family.SampleReal != nil && (x <= leastNormal || x == dist.AlmostOne) {
			w.rounded = earlier(w.rounded, term)
		}
		w.row, key = append(w.row, number(x)), key[len(term.arguments):]
	}
	if !t.optional || w.choose(dist.Flip, dist.Params{key[0].float()}) == 1 {
		w.insert(t.head, w.row)
	}
}

// leastNormal is the least double with all its digits.
const leastNormal = 0x1p-1022

// earlier returns the term that comes first in the program. Either may be nil.
func earlier(a, b *term) *term {
	if a == nil || b != nil && cmp.Or(b.pos.Line-a.pos.Line, b.pos.Column-a.pos.Column) < 0 {
		return b
	}
	return a
}

// badParameter shows the instantiation of the head that a draw failed on.
func (w *world) badParameter(t *task, at *term, row int, cause error) error {
	key := w.stores[t.inputs[0]].row(row)
	next := func(*term) *term {
		v := key[0]
		key = key[1:]
		return &term{value: v}
	}
	head := &literal{relation: w.program.relations[t.head], arguments: mapped(t.terms, func(argument *term) *term {
		if argument.kind != draw {
			return next(argument)
		}
		return &term{kind: draw, name: argument.name, arguments: mapped(argument.arguments, next)}
	})}
	return w.program.faultf(at.pos, "%v, in %s", cause, w.program.showLiteral(head))
}

func (w *world) insert(id int, row []value) {
	at, isNew := w.stores[id].add(row)
	if w.ground != nil {
		w.ground.derive(w, id, at)
	}
	if isNew && w.limited[id] {
		w.steps++
		if w.steps > w.options.MaxSteps && w.err == nil {
			w.err = errDiverged
		}
	}
}

func (w *world) tick() {
	w.work++
	if w.work&0xfff != 0 {
		return
	}
	if w.options.Interrupted() {
		w.err, w.doubtful = ErrInterrupted, false
	} else if w.ground != nil && w.work > w.allowance(mostGroundingWork) {
		w.err, w.doubtful = errTooLarge, false
	}
}
