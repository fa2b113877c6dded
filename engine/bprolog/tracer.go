package bprolog

import (
	"fmt"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
)

// tracer decides which ports are shown. While it is on, calls of the user's predicates go to the interpreter in
// trace.pl.
type tracer struct {
	// Interactive makes the tracer stop at each port for a command.
	Interactive bool
	// Annotate, if set, gives what to show after a goal that has succeeded.
	Annotate func(m *engine.Machine, goal Word) string

	creeping bool
	spied    map[term.Functor]bool
	// skipped is the depth of the call that is being skipped, or 0.
	skipped int
}

func (d *Dialect) defineTracer() {
	p := d.program
	d.spied = map[term.Functor]bool{}
	define := func(name string, arity int, change func(m *machine, a []Word)) {
		p.Define(name, arity, func(m *machine, a []Word) bool {
			change(m, a)
			d.watch(m)
			return true
		})
	}
	define("trace", 0, func(*machine, []Word) { d.creeping, d.skipped = true, 0 })
	define("notrace", 0, func(*machine, []Word) { d.creeping = false })
	define("nospy", 0, func(*machine, []Word) { clear(d.spied) })
	define("spy", 1, func(m *machine, a []Word) {
		for _, f := range d.named(m, a[0]) {
			d.spied[f] = true
		}
	})
	define("nospy", 1, func(m *machine, a []Word) {
		for _, f := range d.named(m, a[0]) {
			delete(d.spied, f)
		}
	})
	define("$port", 3, func(m *machine, a []Word) { d.port(m, m.AtomArg(a[0]), m.IntArg(a[1]), a[2]) })
	p.Define("$interpreted", 1, func(m *machine, a []Word) bool {
		pred := p.Pred(m.CallableArg(a[0]))
		return isVisible(pred) && pred.Wrapper() == nil
	})
}

func isVisible(pred *engine.Pred) bool {
	return pred.Kind == engine.User && pred.Defined() && !strings.HasPrefix(pred.Functor.Name(), "$")
}

// named returns the user's predicates that Name or Name/Arity stands for.
func (d *Dialect) named(m *machine, spec Word) (functors []term.Functor) {
	if !spec.IsAtom() || spec == term.Nil {
		return iso.Indicators(m, spec)
	}
	for _, pred := range d.program.Preds() {
		if isVisible(pred) && pred.Functor.Atom() == spec {
			functors = append(functors, pred.Functor)
		}
	}
	return functors
}

func (d *Dialect) watch(m *machine) {
	if !d.creeping && len(d.spied) == 0 {
		m.Intercept(nil)
		return
	}
	interpreter := d.program.Pred(term.NewFunctor("$trace", 1))
	m.Intercept(func(pred *engine.Pred) *engine.Pred {
		if isVisible(pred) && (d.creeping || d.spied[pred.Functor]) && !m.Searching() {
			return interpreter
		}
		return nil
	})
}

func (d *Dialect) port(m *machine, port string, depth int, goal Word) {
	if d.skipped != 0 && depth > d.skipped || !d.creeping && !d.spied[m.CallableArg(goal)] {
		return
	}
	d.skipped = 0
	line := fmt.Sprintf("%s%7s: (%d) %s", d.system.FreshLine(), port, depth, m.Show(goal))
	if port == "Exit" && d.Annotate != nil {
		line += d.Annotate(m, goal)
	}
	// There is nowhere to report a failure of the error stream.
	if !d.Interactive {
		_, _ = fmt.Fprintln(d.system.Stderr(), line)
		return
	}
	for {
		_, _ = fmt.Fprint(d.system.Stderr(), line, " ? ")
		command, err := d.system.Stdin().ReadString('\n')
		command = strings.TrimSpace(command)
		switch {
		case err != nil || command == "n":
			clear(d.spied)
			d.creeping = false
		case command == "" || command == "c":
			d.creeping = true
		case command == "l":
			d.creeping = false
		case command == "s":
			d.creeping, d.skipped = true, depth
		case command == "a":
			engine.Raise(engine.ErrInterrupted)
		default:
			_, _ = fmt.Fprintln(d.system.Stderr(),
				"Enter or c: next port; s: skip this call; l: leap to a spy point; n: stop tracing; a: abort")
			continue
		}
		return
	}
}
