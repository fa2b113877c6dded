package main

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/refract-plp/refract/engine"
)

// interrupter is Ctrl-C at the prompt, where it ends only the query. Some steps cannot be interrupted, such as one
// product of huge integers, and ending the session is then the only way out. That loses what has been learned, so the
// user is told first.
type interrupter struct {
	program *engine.Program
	quit    func(error)

	mutex   sync.Mutex
	running bool
	// asked is the time of the first Ctrl-C for the work that is running.
	asked time.Time
	told  bool
}

// during runs the work that Ctrl-C is for.
func (i *interrupter) during(work func()) {
	i.setRunning(true)
	defer i.setRunning(false)
	work()
}

func (i *interrupter) setRunning(running bool) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.running = running
	i.asked, i.told = time.Time{}, false
}

// press may be called by any goroutine.
func (i *interrupter) press() {
	const patience = time.Second
	i.program.Interrupt()
	i.mutex.Lock()
	defer i.mutex.Unlock()
	switch {
	case !i.running:
	case i.asked.IsZero():
		i.asked = time.Now()
	case time.Since(i.asked) < patience:
	case !i.told:
		i.told = true
		fmt.Fprintln(os.Stderr, "\nThe query is in one long step, or waits for input. Another Ctrl-C ends the session.")
	default:
		i.quit(engine.ErrInterrupted)
	}
}
