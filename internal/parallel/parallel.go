// Package parallel runs numbered pieces of work on several goroutines.
//
// Who runs which piece is left to chance, so callers keep each piece's result apart and combine them in order.
//
// This package is not part of Refract's offered API.
package parallel

import (
	"sync"
	"sync/atomic"
)

// Run calls work once for each worker, the first on the caller's goroutine, and waits for all.
func Run(workers int, work func(worker int)) {
	var group sync.WaitGroup
	defer group.Wait()
	for worker := 1; worker < workers; worker++ {
		group.Go(func() { work(worker) })
	}
	if workers > 0 {
		work(0)
	}
}

// Each calls work for the pieces from 0 up to n. One worker gets its pieces in rising order.
func Each(workers, n int, work func(worker, piece int)) {
	var next atomic.Int64
	Run(min(workers, n), func(worker int) {
		for piece := int(next.Add(1)) - 1; piece < n; piece = int(next.Add(1)) - 1 {
			work(worker, piece)
		}
	})
}
