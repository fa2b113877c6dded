package library

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

func randomGoals(name string, goals, length, symbols int) string {
	r := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for range goals {
		fmt.Fprintf(&text, "%s([1", name)
		for range length - 1 {
			fmt.Fprintf(&text, ",%d", 1+r.IntN(symbols))
		}
		text.WriteString("]).\n")
	}
	return text.String()
}

// BenchmarkLearn times search, planning and 20 updates on the common shapes of graph.
func BenchmarkLearn(b *testing.B) {
	const chain = `values(move(_),[1-%d]). values(say(_),[1-4]).
		g(L) :- g(L,1). g([],_). g([X|L],S) :- msw(move(S),T), msw(say(T),X), g(L,T).`
	for _, c := range []struct {
		name, model   string
		goals, length int
	}{
		{"chains", fmt.Sprintf(chain, 10), 300, 50},
		{"long_chain", fmt.Sprintf(chain, 2), 1, 1000000},
		{"mixture", `values(k,[1-8]). values(f(_,_),[1-4]). g(L) :- msw(k,K), g(L,1,K).
			g([],_,_). g([X|L],I,K) :- msw(f(I,K),X), J is I+1, g(L,J,K).`, 20000, 18},
		{"grammar", `values(kind(_),[leaf,fork]). values(leaf(_),[1-4]). values(left(_),[1-3]). values(right(_),[1-3]).
			g(L) :- g(1,L,[]). g(A,[X|L],L) :- msw(kind(A),leaf), msw(leaf(A),X).
			g(A,L,R) :- msw(kind(A),fork), msw(left(A),B), msw(right(A),C), g(B,L,M), g(C,M,R).`, 50, 14},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := start(b, c.model+"\n:- set_prism_flag(max_iterate,20), set_prism_flag(epsilon,1.0e-300).", io.Discard)
			data := file(b, randomGoals("g", c.goals, c.length, 4))
			for b.Loop() {
				if _, err := s.LearnFile(data, false); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkDietOfAYear(b *testing.B) {
	s := start(b, "", io.Discard)
	if err := s.Load("../examples/dieting_professor.psm"); err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		solve(b, s, "prob(over_budget(365), Out)")
	}
}
