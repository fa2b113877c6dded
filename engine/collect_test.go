package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// mutation returns goals that point the cells of the old term T at new terms, among choices and nested queries.
func (g programs) mutation(depth int) string {
	sub := func() string { return g.mutation(depth - 1) }
	switch n := g.IntN(10); {
	case depth > 0 && n < 5:
		return sub() + ", " + sub()
	case depth > 0 && n < 8:
		return fmt.Sprintf(g.pick("(%s ; %s)", "((%s), fail ; %s)", "(%s -> %s ; true)", "nested((%s)), %s",
			"catch((%s, throw(x)), x, (%s))"), sub(), sub())
	}
	return fmt.Sprintf(g.pick("replace(T, %d)", "extend(T, %d)", "waste(%d)"), g.IntN(3))
}

func TestCollectionsKeepWhatTenuredCellsPointTo(t *testing.T) {
	solve := func(t *testing.T, body string, collect bool) (keys []string) {
		m := newTestMachine(t)
		if collect {
			m.collectAlways, m.collectAt = true, 0
		}
		m.Program.Define("set", 3, func(m *Machine, a []Word) bool {
			m.SetArg(a[0], a[1].Int(), a[2])
			return true
		})
		m.Program.Define("get", 3, func(m *Machine, a []Word) bool { return m.Unify(a[2], a[0].Arg(a[1].Int())) })
		m.Program.Define("nested", 1, func(m *Machine, a []Word) bool { return m.Once(a[0]) })
		add(t, m, "waste(N) :- X is N/3, same([X,X], _)", "same(X, X)",
			"replace(T, I) :- waste(I), get(T, I, Old), X is I/7, set(T, I, [X|Old])",
			"extend(T, I) :- get(T, I, List), waste(I), close(List, I)",
			"close(End, I) :- var(End), !, End = [f(I)|_]", "close([_|Rest], I) :- close(Rest, I)",
			"main(Result) :- waste(1), same(t([a|_], [b|_], [c|_]), T), "+body+", waste(1), Result = T")
		found, threw := answers(m, parse(t, m, "main(_)"))
		if threw || len(found) == 0 {
			t.Fatalf("%d answers, error %v, for %s", len(found), threw, body)
		}
		for _, answer := range found {
			keys = append(keys, answer.Key())
		}
		return keys
	}
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			body := programs{rand.New(rand.NewPCG(seed, 0))}.mutation(5)
			if !slices.Equal(solve(t, body, true), solve(t, body, false)) {
				t.Errorf("collection changes the answers of %s", body)
			}
		})
	}
}

func TestTenuredGarbageIsFreed(t *testing.T) {
	m := newTestMachine(t)
	m.Program.MemoryLimit = 48 << 20
	add(t, m, "list(0, []) :- !", "list(N, [N|Ns]) :- M is N-1, list(M, Ns)", "walk([])", "walk([_|Ns]) :- walk(Ns)",
		"loop(0) :- !", "loop(N) :- list(600000, Ns), walk(Ns), M is N-1, loop(M)")
	if found, threw := answers(m, parse(t, m, "loop(15)")); len(found) != 1 || threw {
		t.Errorf("%d answers, error %v", len(found), threw)
	}
}
