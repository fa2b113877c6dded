package main

import (
	"errors"

	"github.com/refract-plp/refract/internal/vmem"
	"github.com/refract-plp/refract/library"
)

// bounded runs a command's work within the memory limit. quit ends the process, if the work does not stop when asked.
func bounded(s *library.Session, quit func(error), work func() error) (err error) {
	program := s.Machine.Program
	fatal := func(refusal *vmem.Refusal) { quit(refusal) }
	watch := vmem.StartWatch(program.Budget(), program.InterruptForMemory, fatal)
	defer watch.Close()
	defer func() {
		thrown := recover()
		if refused, isError := thrown.(error); isError && errors.Is(refused, vmem.ErrLimit) {
			err = refused
		} else if thrown != nil {
			panic(thrown)
		}
	}()
	return program.Cause(work())
}
