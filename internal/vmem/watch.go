package vmem

import (
	"math"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

// Watch counts Go's heap and the regions of a budget against that budget's limit, and against the system's. It is for a
// process that runs one program, since Go cannot tell whose its heap is.
//
// Go has no way to refuse an allocation, so there are four lines of defence:
//   - Regions and large slices are checked before they are made.
//   - Go's soft limit makes its collector keep garbage within an eighth of the limit. Go gives that up when
//     collecting takes half of the time, and the program then waits in [Yield] for a collection to end. The watch has
//     a goroutine, but on a busy machine that runs late, so near the limit the program also looks for itself.
//   - When a collection finds more live than the limit allows, the program is asked to stop.
//   - If the process nevertheless grows to about 1.3 times the limit, its owner is told to end it. The rest, up
//     to 1.5 times, is for what the program touches while that happens.
type Watch struct {
	budget      *Budget
	stop, fatal func(*Refusal)
	// rationed has a ceiling for each ration of the system.
	rationed atomic.Pointer[[]ceiling]
	// ownLimit is the soft limit that Go had before, as from GOMEMLIMIT.
	ownLimit int64
	// lastNeeded is from the latest measurement, and afterHold is what Go still held when the program last waited.
	lastNeeded, afterHold atomic.Int64
	// due is the time since the start at which the program should look for itself, or 0 while the limit is far.
	due     atomic.Int64
	started time.Time
	// holds counts the reasons for which the program has to wait: a collection, or the end of the process.
	holds atomic.Int32
	// pending is the reason of a request to stop that has not been heeded yet.
	pending atomic.Pointer[Refusal]
	closing chan struct{}
	closed  sync.WaitGroup

	mutex sync.Mutex
	// judged is the last collection whose result has been judged, or is not to be.
	judged uint64
	// stopped says that the program has been asked to stop, and has not freed much since.
	stopped bool
}

var watching atomic.Pointer[Watch]

// ceiling is a limit on the bytes of the regions plus weight times those that Go's heap needs.
type ceiling struct {
	Refusal
	bytes  int64
	weight float64
}

const (
	// Go's heap never returns addresses, and a slice that grows leaves holes in them.
	rationWeight = 2
	// The system's memory has to hold Go's garbage too.
	systemWeight = 1.25
	runtimeBytes = 3 << 20
	// codeBytes is about what the executable keeps resident.
	codeBytes = 12 << 20
	// modest is a use of memory for which no system is too small.
	modest = 32 << 20
)

// StartWatch starts the process's one watch. It calls stop to ask the program to stop, and fatal, on a goroutine of its
// own, to end the process.
func StartWatch(budget *Budget, stop, fatal func(*Refusal)) *Watch {
	w := &Watch{budget: budget, stop: stop, fatal: fatal, started: time.Now(), closing: make(chan struct{})}
	w.ownLimit = debug.SetMemoryLimit(-1)
	w.noteRations(0)
	b := w.boundsFor(budget.Used())
	debug.SetMemoryLimit(min(w.ownLimit, b.held))
	pause := w.schedule(b.needed - modest)
	watching.Store(w)
	w.closed.Go(func() { w.run(pause) })
	return w
}

// noteRations finds what the rations leave for the regions and Go's heap together. It shrinks as threads start.
func (w *Watch) noteRations(mappedByGo int64) {
	var ceilings []ceiling
	for _, r := range rations() {
		// Go has also reserved a part of its heap that it has not mapped yet.
		bytes := r.room() + w.budget.Used() + mappedByGo + modest
		ceilings = append(ceilings, ceiling{Refusal{Cause: r.cause, Bound: r.limit}, bytes, rationWeight})
	}
	w.rationed.Store(&ceilings)
}

// Close ends the watch.
func (w *Watch) Close() {
	watching.Store(nil)
	close(w.closing)
	w.closed.Wait()
	debug.SetMemoryLimit(w.ownLimit)
}

// bounds are what Go's heap may take beside some regions.
type bounds struct {
	// needed bounds what is live, held is Go's soft limit, and past fatal the process must end.
	needed, held, fatal int64
	// refusal names the limit that sets needed.
	refusal Refusal
}

func (w *Watch) boundsFor(regions int64) bounds {
	limit := w.budget.limit()
	room, slack := limit-regions-min(codeBytes, limit/4), limit/8
	b := bounds{room, room + slack, room + 2*slack + limit/32, *w.budget.Refusal()}
	lower := func(c ceiling) {
		room := int64(float64(c.bytes-regions) / c.weight)
		slack := max(room/8, modest/2)
		if room < b.needed {
			b.needed = room
			b.refusal = c.Refusal
		}
		b.held = min(b.held, room+slack)
		// The end comes when half of what the weight keeps in reserve is used.
		b.fatal = min(b.fatal, room+max(2*slack, int64(float64(room)*(c.weight-1)/2)))
	}
	for _, c := range *w.rationed.Load() {
		lower(c)
	}
	// Finding the system's memory reads several files, which a short run is spared.
	if regions+w.lastNeeded.Load() > modest && systemMemory() > 0 {
		lower(ceiling{Refusal{Cause: System, Bound: systemMemory()}, systemMemory() / 20 * 19, systemWeight})
	}
	b.held = max(b.held, 0)
	return b
}

// usage is the state of Go's heap.
type usage struct {
	// held is all that Go has not returned to the system. needed is what the last collection found live, with
	// the runtime's own memory.
	held, needed int64
	// mapped includes what Go has returned, whose addresses it keeps.
	mapped      int64
	collections uint64
}

func (w *Watch) measure() usage {
	samples := [...]metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"}, {Name: "/memory/classes/metadata/other:bytes"},
		{Name: "/gc/heap/live:bytes"}, {Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples[:])
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	u := usage{mapped: value(0), held: value(0) - value(1), needed: value(2) + value(3) + value(4)}
	u.collections = uint64(value(5))
	w.lastNeeded.Store(u.needed)
	return u
}

// admit decides whether the regions and Go's heap may grow by so many bytes.
func (w *Watch) admit(inRegions, inHeap int64) *Refusal {
	regions := w.budget.Used() + inRegions
	// Even when Go's heap is full of clauses or atoms, a query must be able to run and remove some.
	if inHeap == 0 && regions <= min(w.budget.limit()/4, 8<<20) {
		return nil
	}
	u := w.measure()
	b := w.boundsFor(regions)
	if inHeap > b.needed {
		return &b.refusal
	}
	if u.needed+inHeap > b.needed || u.held+inHeap > (b.held+b.fatal)/2 {
		// The last collection may be long past, and garbage is resident too.
		debug.FreeOSMemory()
		u = w.measure()
		if u.needed+inHeap > b.needed || u.held+inHeap > b.fatal {
			return &b.refusal
		}
	}
	debug.SetMemoryLimit(min(w.ownLimit, b.held))
	return nil
}

// Forgive tells the watch, if there is one, that the program has stopped or that its limit has changed. The collection
// that is running, and one that starts before the program has let go of its data, then prove nothing.
func Forgive() {
	if w := watching.Load(); w != nil {
		u := w.measure()
		debug.SetMemoryLimit(min(w.ownLimit, w.boundsFor(w.budget.Used()).held))
		w.mutex.Lock()
		defer w.mutex.Unlock()
		w.judged = u.collections + 2
		w.pending.Store(nil)
	}
}

// run looks at memory until the watch is closed, and ends the process if the program has not stopped in time.
func (w *Watch) run(pause time.Duration) {
	for {
		select {
		case <-w.closing:
			return
		case <-time.After(pause):
		}
		u, b := w.look()
		// A large slice counts before its pages are touched, which gives the time to act. But Go's runtime has some
		// megabytes that it never touches, and those must not end a process with a small limit.
		if u.held > b.fatal+runtimeBytes {
			w.holds.Add(1)
			// Collections would stop the way out with the rest of the world.
			debug.SetMemoryLimit(math.MaxInt64)
			w.fatal(&b.refusal)
			return
		}
		pause = w.schedule(b.needed - u.held)
	}
}

// schedule returns the time until the next look, which is the shorter, the fewer bytes are left.
func (w *Watch) schedule(left int64) time.Duration {
	const (
		fastestGrowth     = 4 << 30 // bytes a second
		shortest, longest = time.Millisecond, 200 * time.Millisecond
	)
	seconds := math.Min(float64(left)/fastestGrowth, longest.Seconds())
	pause := max(shortest, time.Duration(seconds*float64(time.Second)))
	if pause < longest {
		w.due.Store(int64(time.Since(w.started) + pause))
	} else {
		w.due.Store(0)
	}
	return pause
}

// look acts on the present use of memory, and returns it. Any goroutine may call it.
func (w *Watch) look() (usage, bounds) {
	u := w.measure()
	if len(*w.rationed.Load()) > 0 {
		w.noteRations(u.mapped)
	}
	b := w.boundsFor(w.budget.Used())
	debug.SetMemoryLimit(min(w.ownLimit, b.held))
	// Collecting again is of no use until the heap has grown.
	grown := u.held > (2*b.held+b.fatal)/3 && u.held > w.afterHold.Load()+leastChecked
	if grown && w.holds.CompareAndSwap(0, 1) {
		// The watch must go on looking meanwhile, since not all work yields.
		go w.collect()
	} else if u.held < b.held {
		w.afterHold.Store(0)
	}
	w.judge()
	return u, b
}

// collect frees the garbage, and then lets the program go on.
func (w *Watch) collect() {
	defer w.holds.Add(-1)
	debug.FreeOSMemory()
	w.afterHold.Store(w.measure().held)
	w.judge()
}

// Yield looks at memory if the watch is late, and waits while the watch holds the program back. Whatever allocates
// steadily should call it.
func Yield() {
	w := watching.Load()
	if w == nil {
		return
	}
	if due := w.due.Load(); due != 0 && w.holds.Load() == 0 && int64(time.Since(w.started)) > due {
		u, b := w.look()
		w.schedule(b.needed - u.held)
	}
	for w.holds.Load() > 0 && watching.Load() == w {
		time.Sleep(time.Millisecond)
	}
}

// Check is for work that allocates steadily and has no other way to be stopped. It yields, and panics with a [*Refusal]
// if the watch has asked the program to stop.
func Check() {
	if w := watching.Load(); w != nil {
		Yield()
		if refusal := w.pending.Load(); refusal != nil {
			panic(refusal)
		}
	}
}

// judge asks the program to stop if a new collection has found too much.
func (w *Watch) judge() {
	u := w.measure()
	if b := w.boundsFor(w.budget.Used()); w.exceeded(u, b) {
		w.pending.Store(&b.refusal)
		w.stop(&b.refusal)
	}
}

func (w *Watch) exceeded(u usage, b bounds) bool {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if u.collections <= w.judged {
		return false
	}
	w.judged = u.collections
	// Clauses and atoms outlive the error. The program gets some room above them, in which to handle it.
	grace := (b.held - b.needed) / 2
	if u.needed < b.needed-grace {
		w.stopped = false
	}
	if u.needed <= b.needed || w.stopped && u.needed <= b.needed+grace {
		return false
	}
	w.stopped = true
	return true
}

// HeapNeeded returns the bytes that Go's heap needed when the watch last looked, or 0 if there is none.
func HeapNeeded() int64 {
	if w := watching.Load(); w != nil {
		return w.lastNeeded.Load()
	}
	return 0
}
