package iso

import (
	"fmt"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/internal/source"
)

// addition is what a text has added to the program, so that it can be taken back.
type addition struct {
	// files has the names of the text and of what it includes.
	files map[string]bool
	// wasDefined has the predicates that have gained clauses.
	wasDefined map[*engine.Pred]bool
}

func newAddition(entries []entry) *addition {
	a := &addition{files: map[string]bool{}, wasDefined: map[*engine.Pred]bool{}}
	for _, e := range entries {
		a.files[e.pos.File] = true
	}
	return a
}

// extend adds a clause after those of its predicate.
func (l *loader) extend(clause Word, pos source.Pos) {
	m := l.m
	head, _ := engine.SplitClause(clause)
	f := m.CallableArg(head)
	pred := l.program.Pred(f)
	if _, met := l.addition.wasDefined[pred]; !met {
		if l.Hooks.Extend != nil && pred.Kind == engine.User && len(pred.Clauses()) > 0 {
			l.Hooks.Extend(m, pred)
		}
		wasDefined := pred.Kind == engine.User && pred.Defined()
		if wasDefined && pred.IsGo() {
			name := m.Show(m.Indicator(f))
			l.program.Warn(fmt.Sprintf("%s: %s is defined in Go, so its clauses are not used", pos, name))
		}
		l.addition.wasDefined[m.Declare(f)] = wasDefined
	}
	m.AddClause(clause, pos)
}

// takeBack erases the added clauses. They are known by their places, since a dialect may have rewritten them.
func (l *loader) takeBack() {
	for pred, wasDefined := range l.addition.wasDefined {
		if !wasDefined {
			l.program.Wipe(pred)
		}
		for _, clause := range pred.Clauses() {
			if l.addition.files[clause.Pos.File] {
				l.program.Erase(pred, clause)
			}
		}
	}
	// A fault that remains was there before the text, and has been reported with it.
	_ = l.loaded()
}
