package blog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/refract-plp/refract/internal/source"
)

// variable is a random function at some arguments. A world makes it once, and reuses it for every sample. It is also
// a node of the trie that finds the variables with more arguments.
type variable struct {
	// made and observed are the last samples in which the variable had a value, and a target.
	made, observed uint64
	value, target  value
	// busy says that the value is being computed. dropped says that a particle has forgotten it, and
	// dropping that one will have when the step ends.
	busy, dropped, dropping bool
	dense                   []*variable
	sparse                  map[argument]*variable
	function                *function
	args                    []value
	// time is the last time step that the variable is about, or -1.
	time int
	// objects are those that a number variable generates, as many as it ever has.
	objects []value
	// evidence is the observation that gave the target.
	evidence *observation
	before   choice
}

type argument struct {
	n    float64
	text string
}

type object struct {
	source *variable
	place  int
}

// world is a partial world that grows as it is asked. Only one goroutine may use it.
type world struct {
	*Model
	sample uint64
	random *generator
	// roots has the trie of each random function, and sites the variable of each call whose arguments are constants.
	roots, sites []*variable
	generated    [][]object
	variables    int
	// locals has the logical variables, those of the running body from base on. members holds sets while they are used.
	locals, members []value
	base            int
	// trail lists the variables that have values; open says how deep the running bodies are nested.
	trail  []*variable
	open   int
	weight mass
	// blamed is the first observation that has made the weight 0.
	blamed *observation
	// chooser, if set, gives the values of the variables that are not observed.
	chooser func(v *variable, d *distribution) value
	// compares says that observed variables are drawn too, and must hit their targets.
	compares bool
	// probing says that a variable without a value is thrown instead of made. allowance is the work that is left for that.
	probing   bool
	allowance int
	// stop may be nil. It is asked when the fuel is spent. deepest is the nesting that the stack may have room for.
	stop          func() bool
	fuel, deepest int
	notes         *notes
}

func (m *Model) newWorld(stop func() bool) *world {
	const firstDepth = 1 << 9
	w := &world{
		Model: m, sample: 1, weight: mass{factor: 1}, stop: stop, fuel: pollWork, deepest: firstDepth,
		locals: make([]value, m.topLocals), generated: make([][]object, m.typeCount),
		roots: make([]*variable, len(m.random)), sites: make([]*variable, m.siteCount),
		notes: &notes{drawsReal: make([]bool, len(m.random))},
	}
	for i, f := range m.random {
		w.roots[i] = &variable{function: f, time: f.time}
	}
	return w
}

// begin forgets all values.
func (w *world) begin() {
	w.sample++
	w.spend(1)
	w.trail = w.trail[:0]
	w.resetStacks()
	w.weight, w.blamed = mass{factor: 1}, nil
}

func (w *world) resetStacks() {
	w.locals, w.members = w.locals[:w.topLocals], w.members[:0]
	w.base, w.open = 0, 0
}

// restore gives a variable a value from an earlier sample.
func (v *variable) restore(sample uint64, earlier value) {
	v.made, v.value = sample, earlier
	v.busy = false
}

// undo forgets the values since the trail had some length.
func (w *world) undo(length int) {
	for _, v := range w.trail[length:] {
		v.made = 0
	}
	w.trail = w.trail[:length]
}

func fail(pos source.Pos, message string) { panic(&source.Diagnostic{Pos: pos, Message: message}) }

// Limits on one world.
const (
	mostDense     = 1 << 16
	mostDepth     = 200_000
	mostVariables = 5_000_000
)

func (w *world) child(v *variable, arg value) *variable {
	if i := int(arg.n); uint(i) < uint(len(v.dense)) && float64(i) == arg.n && v.dense[i] != nil && arg.ref == nil {
		return v.dense[i]
	}
	return w.findChild(v, arg)
}

func (w *world) findChild(v *variable, arg value) *variable {
	t, i, key := v.function.params[len(v.args)], int(arg.n), argument{n: arg.n}
	// The table may not grow far beyond what is used of it.
	dense := arg.ref == nil && float64(i) == arg.n && i >= 0 && (i < len(v.dense) || i < 2*len(v.dense)+64 || len(v.args) == 0 && i < mostDense)
	if arg.ref != nil {
		key.text = w.show(arg, t)
		if arg.ref.beyond != nil {
			key.text += fmt.Sprint(arg.ref.beyond)
		}
	}
	next := v.sparse[key]
	if next == nil {
		w.count(v.function.pos, 1)
		next = &variable{function: v.function, args: append(v.args[:len(v.args):len(v.args)], arg), time: v.time}
		if t == timestepType {
			next.time = max(v.time, i)
		} else if t.kind == objectKind && i >= len(t.objects) {
			next.time = max(v.time, w.object(t, arg).source.time)
		}
	}
	if dense {
		more := max(0, i+1-len(v.dense))
		v.dense = roomFor(v.dense, more, "variables")[:len(v.dense)+more]
		v.dense[i] = next
	} else if v.sparse == nil {
		v.sparse = map[argument]*variable{key: next}
	} else {
		v.sparse[key] = next
	}
	return next
}

func (w *world) count(pos source.Pos, more int) {
	w.spend(more)
	w.variables += more
	if w.variables > mostVariables {
		fail(pos, fmt.Sprintf("a world needs more than %d variables and objects; it may be infinite", mostVariables))
	}
}

func (w *world) object(t *valueType, v value) object {
	return w.generated[t.index][int(v.n)-len(t.objects)]
}

// offspring returns the objects that a number variable generates in this sample.
func (w *world) offspring(v *variable) []value {
	n := w.get(v).n
	if n > float64(len(v.objects)) {
		t := v.function.generates
		w.count(v.function.pos, int(min(n, 2*mostVariables))-len(v.objects))
		more := int(n) - len(v.objects)
		w.generated[t.index] = roomFor(w.generated[t.index], more, "objects")
		v.objects = roomFor(v.objects, more, "objects")
		for len(v.objects) < int(n) {
			w.generated[t.index] = append(w.generated[t.index], object{v, len(v.objects)})
			v.objects = append(v.objects, value{n: float64(len(t.objects) + len(w.generated[t.index]) - 1)})
		}
	} else if n < 0 {
		fail(v.function.pos, fmt.Sprintf("%s is %v, and cannot be negative", w.describe(v), n))
	}
	return v.objects[:int(n)]
}

func (w *world) describe(v *variable) string {
	var args []string
	for i, arg := range v.args {
		args = append(args, w.show(arg, v.function.params[i]))
		if v.function.generates != nil {
			args[i] = v.function.origins[i].name + " = " + args[i]
		}
	}
	if args == nil {
		return v.function.name
	}
	return v.function.name + "(" + strings.Join(args, ", ") + ")"
}

func (w *world) get(v *variable) value {
	if v.made == w.sample && !v.busy {
		return v.value
	}
	return w.instantiate(v)
}

// enter starts a body, whose arguments are the last locals. It returns the base to go back to.
func (w *world) enter(f *function) (outer int) {
	w.open++
	w.spend(1)
	w.makeRoom(f)
	outer, w.base = w.base, len(w.locals)-len(f.params)
	w.locals = w.locals[:w.base+f.locals]
	return outer
}

func (w *world) makeRoom(f *function) {
	// A goroutine's stack doubles as well, and a body takes about so much of it.
	const bytesPerBody = 1 << 10
	w.locals = slices.Grow(w.locals, f.locals)
	if w.open > mostDepth {
		fail(f.pos, fmt.Sprintf("%s depends on a chain of more than %d values; the recursion may never end", f.name, mostDepth))
	}
	if w.open > w.deepest {
		w.deepest = min(2*w.deepest, mostDepth)
		afford(w.deepest, bytesPerBody, "values in a chain of dependence")
	}
}

func (w *world) leave(outer int) { w.locals, w.base, w.open = w.locals[:w.base], outer, w.open-1 }

func (w *world) instantiate(v *variable) value {
	if v.made == w.sample || v.dropped || w.probing {
		w.refuse(v)
	}
	v.made, v.busy, w.trail = w.sample, true, append(w.trail, v)
	// This is enter, spelled out for the hottest path.
	f, outer, base := v.function, w.base, len(w.locals)
	w.open++
	w.spend(1)
	if w.open > w.deepest || base+f.locals > cap(w.locals) {
		w.makeRoom(f)
	}
	w.base, w.locals = base, w.locals[:base+f.locals]
	for i, arg := range v.args {
		w.locals[base+i] = arg
	}
	d := f.body
	for d.choose != nil {
		d = d.choose(w)
	}
	switch {
	case v.observed == w.sample:
		v.value = v.target
		if d.table != nil && !w.compares && w.weight.factor > 1e-80 && d.table.weighs(v.target, &w.weight) {
			break
		}
		w.weigh(v, d)
	case w.chooser != nil && !d.certain:
		v.value = w.chooser(v, d)
	case d.table != nil:
		v.value = d.table.sample(w)
	default:
		v.value = d.sample(w)
	}
	w.leave(outer)
	v.busy = false
	return v.value
}

// forgotten is thrown when a variable is needed that a particle may have dropped.
type forgotten struct{ needed *variable }

func (w *world) refuse(v *variable) {
	if w.probing {
		panic(v)
	} else if v.made != w.sample {
		panic(forgotten{v})
	}
	var names []string
	for _, other := range w.trail {
		if other == v || names != nil && other.busy {
			names = append(names, w.describe(other))
		}
	}
	const mostShown = 20
	if len(names) > mostShown {
		names = append(names[:mostShown], "...")
	}
	fail(v.function.pos, "a world has a cycle: "+strings.Join(append(names, w.describe(v)), " needs "))
}
