// Package parallel runs numbered pieces of work on several goroutines.
//
// Who runs which piece is left to chance, so callers keep each piece's result apart and combine them in order.
//
// A panic of a worker ends the dealing of pieces, and is raised again on the caller's goroutine.
//
// This package is not part of Refract's offered API.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Run calls work once for each worker, the first on the caller's goroutine, and waits for all.
func Run(workers int, work func(worker int)) {
	var group sync.WaitGroup
	var failure firstPanic
	defer failure.raise()
	defer group.Wait()
	for worker := 1; worker < workers; worker++ {
		group.Go(func() {
			defer func() { failure.keep(recover()) }()
			work(worker)
		})
	}
	if workers > 0 {
		work(0)
	}
}

// Each calls work for the pieces from 0 up to n. One worker gets its pieces in rising order.
func Each(workers, n int, work func(worker, piece int)) {
	var next atomic.Int64
	Run(min(workers, n), func(worker int) {
		// A worker that ends has found no piece left, or has panicked.
		defer next.Store(int64(n))
		for piece := int(next.Add(1)) - 1; piece < n; piece = int(next.Add(1)) - 1 {
			work(worker, piece)
		}
	})
}

// firstPanic carries a panic from one goroutine to another.
type firstPanic struct{ raiser atomic.Pointer[func()] }

// keep takes what recover has returned. A value that was thrown to be caught stays as it is, and a fault of the
// program gets the stack that it happened on.
func (p *firstPanic) keep(value any) {
	switch value.(type) {
	case nil:
		return
	case runtime.Error, string:
		value = fmt.Sprintf("%v\n\n%s", value, debug.Stack())
	}
	thrown := value
	p.raiser.CompareAndSwap(nil, new(func() { panic(thrown) }))
}

func (p *firstPanic) raise() {
	if raiser := p.raiser.Load(); raiser != nil {
		(*raiser)()
	}
}
