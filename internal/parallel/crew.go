package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Crew is [Each] for work that comes again at once. Waking a core can take a tenth of a millisecond, so its workers
// stay awake for a moment before they end. It needs no closing, and serves one caller at a time.
type Crew struct {
	job   atomic.Pointer[job]
	awake []atomic.Bool
}

const patience = time.Millisecond

type job struct {
	pieces      int64
	work        func(worker, piece int)
	taken, done atomic.Int64
	finished    chan struct{}
	failure     firstPanic
}

// NewCrew counts the caller among the workers.
func NewCrew(workers int) *Crew { return &Crew{awake: make([]atomic.Bool, workers)} }

// Each calls work for the pieces from 0 up to n. A worker that is just ending leaves its share to the others.
func (c *Crew) Each(n int, work func(worker, piece int)) {
	j := &job{pieces: int64(n), work: work, finished: make(chan struct{})}
	c.job.Store(j)
	for worker := 1; worker < len(c.awake); worker++ {
		if c.awake[worker].CompareAndSwap(false, true) {
			go c.help(worker)
		}
	}
	j.take(0)
	if !soon(func() bool { return j.done.Load() == j.pieces }) {
		<-j.finished
	}
	j.failure.raise()
}

func (c *Crew) help(worker int) {
	defer c.awake[worker].Store(false)
	for last := (*job)(nil); soon(func() bool { return c.job.Load() != last }); {
		last = c.job.Load()
		last.take(worker)
	}
}

func (j *job) take(worker int) {
	done := int64(0)
	defer func() {
		if value := recover(); value != nil {
			j.failure.keep(value)
			// The piece that failed counts as done, and so do all that no one has taken.
			done += 1 + max(0, j.pieces-j.taken.Swap(j.pieces))
		}
		if done > 0 && j.done.Add(done) == j.pieces {
			close(j.finished)
		}
	}()
	for piece := j.taken.Add(1) - 1; piece < j.pieces; piece = j.taken.Add(1) - 1 {
		j.work(worker, int(piece))
		done++
	}
}

func soon(holds func() bool) bool {
	for began := time.Now(); !holds(); runtime.Gosched() {
		if time.Since(began) > patience {
			return false
		}
	}
	return true
}
