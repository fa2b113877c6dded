package library

import (
	"errors"
	"strings"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/foc"
)

// negations is what compiling them has done to the loaded program. Each load takes that back and compiles
// again, since a new file may define or redefine a negated predicate.
type negations struct {
	// next is the reading of the predicates that the next file defines.
	next foc.Reading
	// begun is the generation of the database before that file.
	begun    uint64
	readings map[term.Functor]foc.Reading
	changed  []*engine.Pred
	// added says of each new predicate whether it is tabled.
	added map[term.Functor]bool
	// written maps each compiled clause to the text that it replaced.
	written map[*engine.Clause]term.Record
}

func readingOf(path string, usual foc.Reading) (string, foc.Reading) {
	if path, prefixed := strings.CutPrefix(path, "prismn:"); prefixed {
		return path, foc.Implications
	}
	// PRISM's other prefixes choose between compiled and loaded code.
	for _, prefix := range []string{"prism:", "load:", "consult:"} {
		path = strings.TrimPrefix(path, prefix)
	}
	return path, usual
}

// loadedProgram shows the database to the compiler, with clauses as they were written.
type loadedProgram struct {
	*negations
	m     *machine
	rules []term.Functor
}

func (p *loadedProgram) own(f term.Functor) []*engine.Clause {
	if pred := p.m.Program.Lookup(f); pred != nil && pred.Kind == engine.User {
		return pred.Clauses()
	}
	return nil
}

func (p *loadedProgram) Rules() []term.Functor              { return p.rules }
func (p *loadedProgram) Size(f term.Functor) int            { return len(p.own(f)) }
func (p *loadedProgram) Reading(f term.Functor) foc.Reading { return p.readings[f] }

func (p *loadedProgram) Dynamic(f term.Functor) bool {
	pred := p.m.Program.Lookup(f)
	return pred != nil && (pred.Dynamic || pred.Wrapper() != nil)
}

func (p *loadedProgram) Taken(f term.Functor) bool {
	pred := p.m.Program.Lookup(f)
	return pred != nil && pred.Defined()
}

func (p *loadedProgram) Clauses(f term.Functor) (clauses []foc.Clause) {
	for _, clause := range p.own(f) {
		head, body := clause.Term(&p.m.Heap)
		clauses = append(clauses, foc.Clause{Head: head, Body: body, Pos: clause.Pos})
	}
	return clauses
}

// replace erases a clause, and adds another with its place in the file after the predicate's last.
func replace(m *machine, pred *engine.Pred, old *engine.Clause, clause Word) *engine.Clause {
	m.Program.Erase(pred, old)
	return m.AddClause(clause, old.Pos)
}

func clauseTerm(m *machine, clause *engine.Clause) Word {
	head, body := clause.Term(&m.Heap)
	return m.NewStruct(term.Neck, head, body)
}

// restore puts back the clauses as they were written.
func (n *negations) restore(m *machine) {
	for _, pred := range n.changed {
		for _, old := range pred.Clauses() {
			if written, compiled := n.written[old]; compiled {
				replace(m, pred, old, written.Build(&m.Heap))
			} else {
				replace(m, pred, old, clauseTerm(m, old))
			}
		}
	}
	for f := range n.added {
		m.Program.Wipe(m.Program.Pred(f))
	}
	if n.readings == nil {
		n.readings = map[term.Functor]foc.Reading{}
	}
	n.changed, n.added, n.written = nil, map[term.Functor]bool{}, map[*engine.Clause]term.Record{}
}

func (s *Session) compileNegations(m *machine) (err error) {
	n := &s.negations
	defer m.Reset(m.Mark())
	thrown := m.Try(func() {
		fresh := map[*engine.Pred]bool{}
		for _, pred := range s.program.Preds() {
			fresh[pred] = pred.Changed() > n.begun
		}
		n.restore(m)
		program := &loadedProgram{negations: n, m: m}
		for _, pred := range s.program.Preds() {
			if pred.Kind != engine.User || !pred.Defined() {
				continue
			}
			if fresh[pred] && pred.Functor != declared {
				n.readings[pred.Functor] = n.next
			}
			if pred.HasRules() || n.readings[pred.Functor] != foc.Needed {
				program.rules = append(program.rules, pred.Functor)
			}
		}
		var result foc.Result
		result, err = s.compile(m, program)
		if err == nil {
			n.install(m, result)
		}
		n.next, n.begun = foc.Needed, s.program.Generation()
	})
	return errors.Join(thrown, err)
}

func heedInterrupt(m *machine) {
	if m.Program.Interrupted() {
		engine.Raise(engine.ErrInterrupted)
	}
}

func (s *Session) compile(m *machine, program foc.Program) (foc.Result, error) {
	result, err := foc.Compile(&m.Heap, program, m.Show, func() { heedInterrupt(m) })
	for _, warning := range result.Warnings {
		s.warn(warning)
	}
	return result, err
}

func (n *negations) install(m *machine, result foc.Result) {
	for _, p := range result.Changed {
		pred := m.Program.Pred(p.Functor)
		for i, old := range pred.Clauses() {
			compiled := replace(m, pred, old, m.NewStruct(term.Neck, p.Clauses[i].Head, p.Clauses[i].Body))
			n.written[compiled] = term.NewRecord(clauseTerm(m, old))
		}
		n.changed = append(n.changed, pred)
	}
	for _, p := range result.Added {
		for _, clause := range p.Clauses {
			m.AddClause(m.NewStruct(term.Neck, clause.Head, clause.Body), clause.Pos)
		}
		n.added[p.Functor] = !p.Untabled
	}
}
