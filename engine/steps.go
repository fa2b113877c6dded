package engine

import (
	"errors"
	"math"
)

// NoStepLimit is more steps than any run takes.
const NoStepLimit = math.MaxInt / 2

// ErrOutOfSteps ends a query that has used its steps. No catch/3 catches it.
var ErrOutOfSteps = errors.New("out of steps")

// tankful is the number of steps between two looks at interrupts.
const tankful = 1 << 10

// LimitSteps allows the machine so many more steps, and returns how many it had left. A step is a call,
// another solution of a built-in, or a new answer of an open tabled call.
func (m *Machine) LimitSteps(steps int) (left int) {
	left = m.steps + m.fuel
	m.fuel, m.steps = 0, steps
	return left
}

func (m *Machine) step() {
	if m.fuel--; m.fuel < 0 {
		m.refuel()
	}
}

func (m *Machine) refuel() {
	if m.Program.Interrupted() {
		Raise(ErrInterrupted)
	}
	if m.fuel < 0 {
		if m.steps <= 0 {
			Raise(ErrOutOfSteps)
		}
		taken := min(m.steps, tankful)
		m.fuel, m.steps = m.fuel+taken, m.steps-taken
	}
}

// SetAlarm raises or withdraws an interrupt for a time limit that the program has set itself. Interrupts of other
// kinds stay as they are. Any goroutine may call it.
func (p *Program) SetAlarm(rings bool) {
	const forAlarm uint32 = 1 << 31
	if rings {
		p.interrupts.Or(forAlarm)
	} else {
		p.interrupts.And(^forAlarm)
	}
}
