package main

import (
	"os"
	"sync/atomic"

	"golang.org/x/term"

	"github.com/refract-plp/refract/internal/progress"
)

// screen is what the process has done to the terminal, and must undo before it ends.
type screen struct {
	progress progress.Display
	// own is the terminal's own mode while it is in another, and otherwise nil. A mode that was not changed must be
	// left alone: a pager may have set it, and a job in the background is suspended if it tries.
	own atomic.Pointer[term.State]
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func isSmart(file *os.File) bool { return isTerminal(file) && os.Getenv("TERM") != "dumb" }

// borrow lets use change the terminal's mode, and changes it back.
func (s *screen) borrow(use func() error) error {
	own, err := term.GetState(int(os.Stdin.Fd()))
	if err != nil {
		return err
	}
	s.own.Store(own)
	err = use()
	s.restore()
	s.own.Store(nil)
	return err
}

// restore gives the terminal its own mode, and reports whether it was in another.
func (s *screen) restore() bool {
	own := s.own.Load()
	// A terminal that refuses has hung up.
	return own != nil && term.Restore(int(os.Stdin.Fd()), own) == nil
}

// clear leaves the cursor at the start of an empty line, with no prompt and no progress on it.
func (s *screen) clear() {
	if s.restore() {
		_, _ = os.Stdout.WriteString("\n")
	}
	s.progress.Close()
}
