package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/internal/source"
)

// This file is the one way out of the process. There are three degrees:
//
//	stop   interrupts the work, which saves what it has and returns. If it does not do so in time, abort follows.
//	abort  gives the work up: it writes out what is buffered, and goes on to exit.
//	exit   restores the terminal, reports the error, removes unfinished files, and ends the job's other ranks.

const (
	statusError = 1
	statusPanic = 2
	// A shell reports a signal as 128 and its number.
	statusSignal      = 128
	statusInterrupted = statusSignal + int(syscall.SIGINT)
	statusClosedPipe  = statusSignal + int(syscall.SIGPIPE)
)

const (
	// grace is the time that interrupted work has to return, and lastWords the time that abort has. Together they
	// are under a second.
	grace     = 400 * time.Millisecond
	lastWords = 400 * time.Millisecond
	// longestRankGrace bounds the wait for a result on ranks, where waiting for a stuck rank looks like work.
	longestRankGrace = time.Minute
)

// ending is what the way out needs to know. Any goroutine may call its methods.
type ending struct {
	screen screen
	// learns says that the command saves a result when it is interrupted. It is set before any goroutine starts.
	learns bool
	// hasResult says that learning has made an update, so that there is something to save.
	hasResult atomic.Bool
	// excused says that this rank has done its part, and only waits for the first one to save.
	excused atomic.Bool
	job     atomic.Pointer[job]

	// stopping is cancelled by stop, with its cause.
	stopping context.Context
	cancel   context.CancelCauseFunc
	// prompt is set at the prompt, where Ctrl-C ends only the query.
	prompt atomic.Pointer[interrupter]

	// leaving guards rescue. The first goroutine to leave keeps it, so the others wait for the end.
	leaving sync.Mutex
	rescue  func() error
}

// statusedError is an error with an exit status of its own.
type statusedError struct {
	message string
	status  int
}

func (e *statusedError) Error() string { return e.message }

// run calls the command and ends the process.
func (e *ending) run(command func() error) {
	defer e.abortOnPanic()
	e.stopping, e.cancel = context.WithCancelCause(context.Background())
	context.AfterFunc(e.stopping, e.enforce)
	e.exit(e.explain(command()))
}

// abortOnPanic is deferred by the main goroutine, to which package parallel passes the panics of its workers.
func (e *ending) abortOnPanic() {
	if value := recover(); value != nil {
		e.abort(&statusedError{fmt.Sprintf("internal error: panic: %v\n\n%s", value, debug.Stack()), statusPanic})
	}
}

// attach names what interrupts the work, and what writes out its buffers if it has to be given up.
func (e *ending) attach(interrupt func(), rescue func() error) {
	context.AfterFunc(e.stopping, interrupt)
	e.leaving.Lock()
	defer e.leaving.Unlock()
	e.rescue = rescue
}

// detach says that the work has returned, and will write out its buffers itself.
func (e *ending) detach() {
	e.leaving.Lock()
	defer e.leaving.Unlock()
	e.rescue = nil
}

// stop asks the work to end, and makes cause the error of the process. Only the first cause counts.
func (e *ending) stop(cause error) { e.cancel(cause) }

// stopped returns the cause that stop was given, or nil.
func (e *ending) stopped() error { return context.Cause(e.stopping) }

// enforce aborts work that does not heed the interrupt: it may be waiting for input, or be in one long computation.
// Learning that has a result may finish its update and save, for as long as it is not just waiting.
func (e *ending) enforce() {
	// A process that waits still spends a little time on its timers.
	const leastWork = 0.02 * float64(grace) / float64(time.Second)
	for began := time.Now(); ; {
		before := engine.CPUSeconds()
		time.Sleep(grace)
		working := engine.CPUSeconds()-before > leastWork || source.Replacing()
		overdue := e.job.Load().needsRank() && time.Since(began) > longestRankGrace
		saving := e.hasResult.Load() && working && !overdue
		if !saving && !e.excused.Load() {
			e.abort(e.stopped())
		}
	}
}

// explain gives the error of work that was stopped its true cause.
func (e *ending) explain(err error) error {
	cause := e.stopped()
	var halt *engine.Halt
	if err == nil || cause == nil || errors.Is(err, cause) || errors.As(err, &halt) {
		return err
	}
	word := engine.ErrInterrupted.Error()
	message := cause.Error() + ": " + err.Error()
	if rest, starts := strings.CutPrefix(err.Error(), word); starts {
		message = cause.Error() + rest
	} else if place, ends := strings.CutSuffix(err.Error(), ": "+word); ends {
		message = place + ": " + cause.Error()
	}
	return &statusedError{message, statusOf(cause)}
}

// abort ends the process now, whatever the work is doing. It does not return.
func (e *ending) abort(cause error) {
	// Writing can block, on a full pipe or a paused terminal.
	time.AfterFunc(lastWords, func() { e.leave(statusOf(cause)) })
	e.leaving.Lock()
	if e.rescue != nil {
		e.tryRescue()
	}
	e.report(cause)
	e.leave(statusOf(cause))
}

// tryRescue uses buffers that belong to the work. That is safe if the work is stuck elsewhere, which is why it is
// being given up. If it is not, or if writing blocks, the rest of the way out must still be taken.
func (e *ending) tryRescue() {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() { _ = recover() }()
		_ = e.rescue()
	}()
	select {
	case <-done:
	case <-time.After(lastWords * 3 / 4):
	}
}

// exit ends the process after the work has returned. It does not return.
func (e *ending) exit(err error) {
	e.leaving.Lock()
	e.report(err)
	// This comes after the report, since it may not return if mpirun is being stopped.
	if j := e.job.Load(); j != nil {
		j.Close()
	}
	e.leave(statusOf(err))
}

// report says nothing of a closed pipe, since `refract ... | head` is no fault.
func (e *ending) report(err error) {
	e.screen.clear()
	var halt *engine.Halt
	if err == nil || errors.As(err, &halt) || statusOf(err) == statusClosedPipe {
		return
	}
	fmt.Fprintf(os.Stderr, "refract: %s%v\n", e.job.Load().prefix(), err)
}

func (e *ending) leave(status int) {
	e.screen.restore()
	source.DiscardDrafts()
	if j := e.job.Load(); j.needsRank() {
		time.AfterFunc(lastWords, func() { os.Exit(status) })
		j.Abort(status)
	}
	os.Exit(status)
}

func statusOf(err error) int {
	var halt *engine.Halt
	var statused *statusedError
	switch {
	case err == nil:
		return 0
	case errors.As(err, &halt):
		return halt.Code
	case errors.As(err, &statused):
		return statused.status
	case errors.Is(err, engine.ErrInterrupted):
		return statusInterrupted
	case errors.Is(err, syscall.EPIPE) && outputIsClosed():
		return statusClosedPipe
	}
	return statusError
}
