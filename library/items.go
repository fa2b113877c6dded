package library

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
	"github.com/refract-plp/refract/internal/vmem"
)

// Data is a list of items to learn from: goals, each perhaps with a count, and perhaps failure. It holds nothing on a
// heap, and keeps the variants of a goal once. The zero Data is empty.
type Data struct {
	// Fingerprint identifies the whole file, for checkpoints and among ranks.
	Fingerprint string

	// goals has the distinct goals other than failure, in the order in which they first came, and counts their totals.
	goals  *term.Pack
	counts []float64
	// goalOf has for each item its goal's number, or failureItem.
	goalOf     []int32
	hasFailure bool
	// badCounts lists, in order, the items whose counts are not positive integers. Learning reports them.
	badCounts []badCount
	places    places
}

const failureItem = -1

type badCount struct {
	item  int
	count term.Record
}

var (
	failureGoal  = term.Atom("failure")
	countFunctor = term.NewFunctor("count", 2)
	goalFunctor  = term.NewFunctor("goal", 2)
	timesFunctor = term.NewFunctor("times", 2)
)

// observation takes an item of data apart.
func observation(item Word) (goal, count Word) {
	switch {
	case item.Is(countFunctor), item.Is(goalFunctor):
		return item.Arg(0), item.Arg(1)
	case item.Is(timesFunctor):
		return item.Arg(1), item.Arg(0)
	}
	return item, term.Int(1)
}

// Observed returns the goal of an item of data, without its count.
func Observed(item Word) Word {
	goal, _ := observation(item)
	return goal
}

// Add copies an item. Either all items have a place, in one file, or none has. It may throw for lack of memory.
func (d *Data) Add(item Word, place source.Pos) {
	goal, count := observation(item.Deref())
	d.add(goal, count, place)
}

func (d *Data) add(goal, count Word, place source.Pos) {
	if d.goals == nil {
		d.goals = new(term.Pack)
	}
	d.places.add(len(d.goalOf), place)
	number := failureItem
	if goal != failureGoal {
		number = d.goals.Add(goal)
	}
	d.addItem(number, count)
}

// addItem takes the number of a goal that is in the pack, or failureItem.
func (d *Data) addItem(number int, count Word) {
	item := len(d.goalOf)
	if item == math.MaxInt32 {
		panic(vmem.ErrCapacity)
	}
	d.goalOf = append(vmem.Grow(d.goalOf, 1), int32(number))
	if number == failureItem {
		d.hasFailure = true
		return
	}
	if number == len(d.counts) {
		d.counts = append(vmem.Grow(d.counts, 1), 0)
	}
	if count.IsInt() && count.Int() > 0 {
		d.counts[number] += float64(count.Int())
	} else {
		d.badCounts = append(vmem.Grow(d.badCounts, 1), badCount{item, term.NewRecord(count)})
	}
}

// ListedData copies the items of a list. It may throw.
func ListedData(m *engine.Machine, list Word) Data {
	length := listLength(m, list)
	d := Data{goals: new(term.Pack), goalOf: vmem.Make[int32](0, length), counts: vmem.Make[float64](0, length)}
	d.goals.Expect(length)
	const batch = 64
	var goals, counts [batch]Word
	var numbers [batch]int32
	for list = list.Deref(); list.IsCons(); {
		if m.Program.Interrupted() {
			engine.Raise(engine.ErrInterrupted)
		}
		// A batch ends at failure, which is not packed.
		n, failure := 0, false
		for ; n < batch && !failure && list.IsCons(); list = list.Arg(1) {
			goals[n], counts[n] = observation(list.Arg(0))
			failure = goals[n] == failureGoal
			if !failure {
				n++
			}
		}
		d.goals.AddAll(goals[:n], numbers[:])
		for i, number := range numbers[:n] {
			d.addItem(int(number), counts[i])
		}
		if failure {
			d.addItem(failureItem, 0)
		}
	}
	return d
}

// listLength throws unless the data is a proper list.
func listLength(m *machine, list Word) int {
	length, end := list.Length()
	if end.IsVar() {
		m.InstantiationError()
	} else if end != term.Nil {
		m.DomainError("observed_data", list)
	}
	return length
}

// firstItems returns for each of some goals the first item that has it.
func (d *Data) firstItems(goals []int) []int {
	if len(goals) == 0 {
		return nil
	}
	items, last := make([]int, len(goals)), slices.Max(goals)
	// Goals are numbered as they come, so an item is a first one if its goal is the next number.
	for item, next := 0, 0; next <= last; item++ {
		if int(d.goalOf[item]) != next {
			continue
		}
		if i := slices.Index(goals, next); i >= 0 {
			items[i] = item
		}
		next++
	}
	return items
}

// places says where in a file each item stands. Items on successive lines, as a table's rows are, take no room.
type places struct {
	file string
	runs []placeRun
}

// placeRun is an item's place. The items up to the next run follow it line by line.
type placeRun struct{ item, line, column int }

func (p *places) add(item int, place source.Pos) {
	if place == (source.Pos{}) || len(p.runs) > 0 && p.in(p.runs[len(p.runs)-1], item) == place {
		return
	}
	p.file = place.File
	p.runs = append(vmem.Grow(p.runs, 1), placeRun{item, place.Line, place.Column})
}

func (p *places) in(run placeRun, item int) source.Pos {
	return source.Pos{File: p.file, Line: run.line + item - run.item, Column: run.column}
}

// of returns the zero place for an item that comes from no file.
func (p *places) of(item int) source.Pos {
	if len(p.runs) == 0 {
		return source.Pos{}
	}
	return p.in(p.runs[sort.Search(len(p.runs), func(i int) bool { return p.runs[i].item > item })-1], item)
}

// text names an item in a message.
func (p *places) text(item int) string {
	if len(p.runs) == 0 {
		return fmt.Sprintf("item %d", item+1)
	}
	return p.of(item).String()
}
