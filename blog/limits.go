package blog

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"
	"unsafe"

	"github.com/refract-plp/refract/internal/vmem"
)

// ErrStopped is the error of work that was asked to stop.
var ErrStopped = errors.New("inference was stopped")

// halt is thrown to end all work, for a cause that is no fault of one world: an interrupt, or lack of memory.
type halt struct{ error }

func (h halt) Unwrap() error { return h.error }

// catchHalt, when deferred, turns a halt into an error.
func catchHalt(err *error) {
	switch thrown := recover().(type) {
	case nil:
	case halt:
		*err = thrown
	default:
		panic(thrown)
	}
}

// Until runs some work, and returns ErrStopped soon after stop gives true. The work should ask stop too, but one
// product of large matrices cannot: that is left to end by itself, so the caller must not read its results then.
// stop may be nil.
func Until(stop func() bool, work func() error) error {
	const interval = 50 * time.Millisecond
	guarded := func() (err error) {
		defer catchHalt(&err)
		return work()
	}
	if stop == nil {
		return guarded()
	}
	done, panicked := make(chan error, 1), make(chan string, 1)
	go func() {
		defer func() {
			if thrown := recover(); thrown != nil {
				panicked <- fmt.Sprintf("%v\n\n%s", thrown, debug.Stack())
			}
		}()
		done <- guarded()
	}()
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for asked := false; ; asked = stop() {
		select {
		case err := <-done:
			return err
		case report := <-panicked:
			panic(report)
		case <-ticker.C:
			if asked {
				return ErrStopped
			}
		}
	}
}

// pollWork is the work between two looks at the stop signal, in steps of about one variable or some tens of bytes.
const pollWork = 1 << 10

// spend counts work. That bounds a probe too, which may run a body on values that no sample would give it.
func (w *world) spend(work int) {
	w.fuel -= work
	if w.fuel < 0 {
		w.poll()
	}
}

func (w *world) poll() {
	if w.probing {
		w.allowance -= pollWork - w.fuel
		if w.allowance < 0 {
			panic(unsuited{})
		}
	}
	w.fuel = pollWork
	checkStop(w.stop)
}

func checkStop(stop func() bool) {
	if stop != nil && stop() {
		panic(halt{ErrStopped})
	}
}

// afford refuses an allocation that the memory limit has no room for, before it is made.
func afford(count, bytesEach int, things string) {
	if err := vmem.Afford(count, bytesEach); err != nil {
		panic(halt{fmt.Errorf("%d %s: %w", count, things, err)})
	}
}

func affordCells(cells int) { afford(cells, 8, "cells of a matrix") }

// roomFor returns a slice with room for more elements, if the memory limit allows it.
func roomFor[T any](s []T, more int, things string) []T {
	if len(s)+more <= cap(s) {
		return s
	}
	return regrown(s, more, things)
}

func regrown[T any](s []T, more int, things string) []T {
	var element T
	size := max(len(s)+more, len(s)+len(s)/2+1)
	afford(size, int(unsafe.Sizeof(element)), things)
	return append(make([]T, 0, size), s...)
}
