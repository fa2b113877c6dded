package bprolog

import (
	"errors"
	"math"
	"sync"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
)

// alarms are the time limits of the running calls of time_out/3, which may be nested. One that has passed
// interrupts the program, so that it also ends a search, learning or a sleep, and no catch/3 can swallow it.
type alarms struct {
	lock sync.Mutex
	// ringing counts those that have passed.
	ringing int
}

// set starts an alarm. The result stops it, and reports whether it had passed.
func (a *alarms) set(program *engine.Program, after time.Duration) (stop func() bool) {
	rang, stopped := false, false
	timer := time.AfterFunc(after, func() {
		a.lock.Lock()
		defer a.lock.Unlock()
		if !stopped {
			rang = true
			a.ringing++
			program.SetAlarm(true)
		}
	})
	return func() bool {
		timer.Stop()
		a.lock.Lock()
		defer a.lock.Unlock()
		stopped = true
		if rang {
			a.ringing--
			program.SetAlarm(a.ringing > 0)
		}
		return rang
	}
}

// timeOut is time_out(+Goal, +Milliseconds, -Result): once(Goal) with the result success, or else time_out.
func (d *Dialect) timeOut(m *machine, a []Word) bool {
	goal, milliseconds, result := a[0], m.FloatArg(a[1]), a[2]
	m.CallableArg(goal)
	if milliseconds < 0 {
		m.DomainError("not_less_than_zero", a[1])
	}
	runningTables, found := len(d.running), false
	stop := d.alarms.set(d.program, time.Duration(min(milliseconds*float64(time.Millisecond), math.MaxInt64/2)))
	err := m.Try(func() { found = m.Once(goal) })
	rang := stop()
	switch {
	case err == nil:
		return found && m.Unify(result, term.Atom("success"))
	case !errors.Is(err, engine.ErrInterrupted) || !rang || d.program.Interrupted():
		// The error is the goal's own, or the interrupt is the user's or that of an outer limit.
		engine.Raise(err)
	}
	for len(d.running) > runningTables {
		d.abandon()
	}
	return m.Unify(result, term.Atom("time_out"))
}
