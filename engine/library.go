package engine

import (
	"errors"
	"io"
	"strings"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// DefineLibrary defines the predicates of a text that is part of the system. Each is compiled at its first
// call, so that a large library costs little at the start. To be found without parsing, a clause must start
// its line with a head in functional notation, and its other lines must be indented.
func (p *Program) DefineLibrary(text string) {
	var pred *Pred
	start, at := 0, 0
	flush := func() {
		if pred != nil {
			clauses := text[start:at]
			if earlier := pred.text.Load(); earlier != nil {
				clauses = *earlier + clauses
			}
			pred.text.Store(&clauses)
			pred.defined = true
		}
	}
	for line := range strings.Lines(text) {
		if strings.IndexByte("% \r\n", line[0]) < 0 {
			if next := p.Pred(headOf(text[at:])); next != pred {
				flush()
				pred, start = next, at
			}
		}
		at += len(line)
	}
	flush()
}

// headOf returns the functor of the head with which a text starts.
func headOf(text string) term.Functor {
	end := strings.IndexAny(text, "( .")
	name := text[:end]
	if text[0] == '\'' {
		end = 2 + strings.IndexByte(text[1:], '\'')
		name = text[1 : end-1]
	}
	arity := 0
	for depth := 0; depth > 0 || arity == 0 && text[end] == '('; end++ {
		switch c := text[end]; c {
		case '(', '[', '{':
			depth, arity = depth+1, max(arity, 1)
		case ')', ']', '}':
			depth--
		case '\'', '"':
			end += 1 + strings.IndexByte(text[end+1:], c)
		case ',':
			if depth == 1 {
				arity++
			}
		}
	}
	return term.NewFunctor(name, arity)
}

// compileLibrary compiles a predicate's text, against the library's own predicates.
func (m *Machine) compileLibrary(pred *Pred) {
	p := m.Program
	p.preparing.Lock()
	defer p.preparing.Unlock()
	text := pred.text.Load()
	if text == nil {
		return
	}
	resolve := func(f term.Functor) *Pred {
		if callee := p.Pred(f); callee.original != nil {
			return callee.original
		}
		return p.Pred(f)
	}
	defer m.Reset(m.Mark())
	var clauses []*Clause
	for reader := syntax.NewReader(strings.NewReader(*text), "library", p.libraryOps, &syntax.Flags{}); ; {
		clause, err := reader.Read(&m.Heap)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			Raise(err)
		}
		if head, _ := SplitClause(clause.Term); head.Functor() != pred.Functor {
			Raise(errors.New("a library clause is out of place: " + m.Show(clause.Term)))
		}
		clauses = append(clauses, m.compile(clause.Term, resolve))
	}
	// Nothing is added before all is compiled, since memory may run out. The database does not count as changed.
	for _, clause := range clauses {
		pred.noteKeys(clause)
		pred.eachList(clause, func(l *clauseList) { l.add(clause, false, false) })
	}
	pred.text.Store(nil)
}

// CompileLibrary compiles every library predicate now, which finds any fault in their text.
func (m *Machine) CompileLibrary() error {
	return m.Try(func() {
		for _, pred := range m.Program.Preds() {
			m.compileLibrary(pred)
		}
	})
}
