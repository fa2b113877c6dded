package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/refract-plp/refract/engine/term"
)

// key makes terms that are mostly alike on top and differ inside.
func (g programs) key(depth, variables int) string {
	if g.IntN(100) < variables {
		return g.pick("_", "X")
	}
	if depth == 0 || g.IntN(12) == 0 {
		return g.pick("a", "b", "[]", "1", "2", "0.0", "-0.0", "2.5", "100000000000000000000", "-100000000000000000000")
	}
	first, second := g.key(depth-1, variables), g.key(depth-1, variables)
	return g.pick("s("+first+","+second+")", "s("+first+","+second+")", "["+first+"|"+second+"]", "s("+first+")")
}

func TestIndexesKeepEveryClauseThatUnifiesInOrder(t *testing.T) {
	narrowed := 0
	for seed := range uint64(60) {
		g, m := programs{rand.New(rand.NewPCG(seed, 1))}, newTestMachine(t)
		pred, variables := m.Program.Pred(term.NewFunctor("p", 2)), g.IntN(25)
		head := func() string { return fmt.Sprintf("p(%s,%s)", g.key(1+g.IntN(3), variables), g.key(1, variables)) }
		for step := range 1200 {
			mark := m.Mark()
			// The predicate grows, shrinks and grows again.
			if clauses := pred.Clauses(); len(clauses) > 0 && g.IntN(10) < []int{1, 8, 2}[step/400] {
				m.Program.Erase(pred, clauses[g.IntN(len(clauses))])
			} else {
				answers(m, parse(t, m, g.pick("assertz", "asserta")+"(("+head()+g.pick("", " :- q(X)")+"))"))
			}
			if step%4 == 0 {
				text := head()
				call := parse(t, m, text)
				misfits := func(c *Clause) bool {
					own, _ := c.Term(&m.Heap)
					return !m.Unifiable(own, call)
				}
				found := m.Program.Candidates(pred, call)
				plausible := slices.DeleteFunc(pred.Clauses(), func(c *Clause) bool { return !c.mayMatch(call) })
				if len(found) < len(plausible) {
					narrowed++
				}
				if !slices.Equal(slices.DeleteFunc(found, misfits), slices.DeleteFunc(pred.Clauses(), misfits)) {
					t.Fatalf("seed %d, step %d: the index has other clauses for %s than a scan finds", seed, step, text)
				}
			}
			m.Reset(mark)
		}
	}
	if narrowed < 1000 {
		t.Errorf("only %d calls were narrowed by the insides of their arguments", narrowed)
	}
}

func TestCallTriesFewOfManyClausesKeyedInsideAnArgument(t *testing.T) {
	const clauses = 3000
	for name, key := range map[string]func(i int) string{
		"number":   func(i int) string { return fmt.Sprintf("s(%d)", i) },
		"second":   func(i int) string { return fmt.Sprintf("s(a,%d)", i) },
		"nested":   func(i int) string { return fmt.Sprintf("s(f(g(%d.5)))", i) },
		"pair":     func(i int) string { return fmt.Sprintf("s(%d,%d)", i/50, i%50) },
		"variable": func(i int) string { return fmt.Sprintf("s(_,%d)", i) },
		"digits":   func(i int) string { return fmt.Sprintf("[%d,%d,%d,%d]", i/1000, i/100%10, i/10%10, i%10) },
	} {
		m := newTestMachine(t)
		for i := range clauses {
			add(t, m, "p("+key(i)+",x)")
			// Calls between the additions make the indexes early, so that they have to grow.
			if call := parse(t, m, "p("+key(i/2)+",_)"); i > mostSelected {
				if found := len(m.Program.Candidates(m.Program.Pred(call.Functor()), call)); found < 1 || found > mostScanned {
					t.Fatalf("%s: a call tries %d of %d clauses", name, found, i+1)
				}
			}
		}
	}
}
