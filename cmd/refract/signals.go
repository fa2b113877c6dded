package main

import (
	"os"
	"os/signal"
	"runtime/pprof"
	"strings"
	"syscall"
	"time"
)

// echoTime is the time in which a second signal is taken for a copy of the first. The command timeout, for one, sends
// its signal to the process and then to the process's group.
const echoTime = 200 * time.Millisecond

var signalMessages = map[os.Signal]string{
	syscall.SIGINT:  "interrupted",
	syscall.SIGTERM: "stopped by SIGTERM",
	syscall.SIGHUP:  "stopped by SIGHUP",
	syscall.SIGPIPE: "the output is closed",
	syscall.SIGQUIT: "stopped by SIGQUIT",
	syscall.SIGABRT: "stopped by SIGABRT",
}

// watchSignals makes every signal that would end the process take the way out.
func (e *ending) watchSignals() {
	signals := make(chan os.Signal, 16)
	for kind := range signalMessages {
		// Under nohup a run is meant to outlive its terminal.
		if kind != syscall.SIGHUP || !signal.Ignored(kind) {
			signal.Notify(signals, kind)
		}
	}
	go func() {
		var first time.Time
		for kind := range signals {
			cause := &statusedError{signalMessages[kind], statusSignal + int(kind.(syscall.Signal))}
			switch prompt := e.prompt.Load(); {
			case kind == syscall.SIGINT && prompt != nil:
				prompt.press()
			case kind == syscall.SIGQUIT || kind == syscall.SIGABRT:
				cause.message += "\n\n" + allStacks()
				e.abort(cause)
			case kind == syscall.SIGPIPE:
				// Learning goes on, since its files are still wanted.
				if !e.learns && outputIsClosed() {
					e.stop(cause)
				}
			case first.IsZero():
				first = time.Now()
				e.stop(cause)
			// Both the shell and the system send SIGHUP when a terminal closes.
			case kind != syscall.SIGHUP && time.Since(first) > echoTime:
				e.abort(cause)
			}
		}
	}()
}

// allStacks is what Go itself prints on SIGQUIT.
func allStacks() string {
	var text strings.Builder
	// A builder takes any text.
	_ = pprof.Lookup("goroutine").WriteTo(&text, 2)
	return text.String()
}
