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

func chainModel(states int) string {
	return fmt.Sprintf(`values(move(_),[1-%d]). values(say(_),[1-4]).
		g(L) :- g(L,1). g([],_). g([X|L],S) :- msw(move(S),T), msw(say(T),X), g(L,T).
		`, states)
}

const (
	mixtureModel = `values(k,[1-8]). values(f(_,_),[1-4]). g(L) :- msw(k,K), g(L,1,K).
		g([],_,_). g([X|L],I,K) :- msw(f(I,K),X), J is I+1, g(L,J,K).`
	grammarModel = `values(kind(_),[leaf,fork]). values(leaf(_),[1-4]). values(left(_),[1-3]). values(right(_),[1-3]).
		g(L) :- g(1,L,[]). g(A,[X|L],L) :- msw(kind(A),leaf), msw(leaf(A),X).
		g(A,L,R) :- msw(kind(A),fork), msw(left(A),B), msw(right(A),C), g(B,L,M), g(C,M,R).`
)

// BenchmarkQuery times the calls that programs make many times over.
func BenchmarkQuery(b *testing.B) {
	for name, goal := range map[string]string{
		"sample":  "between(1, 1000, _), length(L, 50), sample(g(L)), fail ; true",
		"viterbi": "length(L, 40), sample(g(L)), viterbi(g(L), _)",
		"facts":   "between(1, 10000, I), J is I mod 100, assertz(t(I, J)), t(I, _), once(t(_, J)), fail ; retractall(t(_, _))",
	} {
		b.Run(name, func(b *testing.B) {
			for s := start(b, chainModel(8), io.Discard); b.Loop(); {
				solve(b, s, "("+goal+")")
			}
		})
	}
}

func BenchmarkStart(b *testing.B) {
	for b.Loop() {
		s, err := New(Options{Stdin: strings.NewReader(""), Stdout: io.Discard, Stderr: io.Discard})
		if err != nil || s.Close() != nil {
			b.Fatal(err)
		}
	}
}

// BenchmarkLearn times search, planning and 20 updates on the common shapes of graph.
func BenchmarkLearn(b *testing.B) {
	for _, c := range []struct {
		name, model   string
		goals, length int
	}{
		{"chains", chainModel(10), 300, 50}, {"long_chain", chainModel(2), 1, 1000000},
		{"chains_vb", chainModel(10) + ":- set_prism_flag(learn_mode,vb).", 300, 50},
		{"chains_viterbi", chainModel(10) + ":- set_prism_flag(learn_mode,ml_vt).", 300, 50},
		{"mixture", mixtureModel, 20000, 18}, {"grammar", grammarModel, 50, 14},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := start(b, c.model+"\n:- set_prism_flag(max_iterate,20), set_prism_flag(epsilon,1.0e-300).", io.Discard)
			data := file(b, randomGoals("g", c.goals, c.length, 4))
			for b.Loop() {
				s.Model.Forget()
				if _, err := learnFile(s, data); err != nil {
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
		s.Model.Forget()
		solve(b, s, "prob(over_budget(365), Out)")
	}
}

// BenchmarkRoutes times a hundred updates on each route, around the sizes at which indexes begin to pay.
func BenchmarkRoutes(b *testing.B) {
	const symbols = 50_000
	for _, goals := range []int{1000, 1} {
		data := file(b, randomGoals("g", goals, symbols/goals, 4))
		for _, states := range []int{2, 3, 4, 6, 8, 12} {
			for _, route := range []string{"off", "on"} {
				b.Run(fmt.Sprintf("goals=%d/states=%d/%s", goals, states, route), func(b *testing.B) {
					for b.Loop() {
						// A session would keep its graph.
						s := start(b, chainModel(states)+":- set_prism_flag(max_iterate,100), set_prism_flag(epsilon,1.0e-300), "+
							"set_prism_flag(indexed_search,"+route+").", io.Discard)
						if _, err := learnFile(s, data); err != nil {
							b.Fatal(err)
						}
					}
				})
			}
		}
	}
}

// BenchmarkBlanks times ten updates on complete data, and on the same with about a quarter of it missing.
func BenchmarkBlanks(b *testing.B) {
	for _, c := range []struct {
		name, model   string
		goals, length int
	}{
		{"long_chain", chainModel(2), 1, 1000000}, {"chains", chainModel(45), 5000, 25},
		{"mixture", mixtureModel, 100000, 18}, {"grammar", grammarModel, 50, 14},
	} {
		complete := randomGoals("g", c.goals, c.length, 4)
		for _, data := range [][2]string{{"complete", complete}, {"blanks", strings.ReplaceAll(complete, ",4", ",_")}} {
			b.Run(c.name+"/"+data[0], func(b *testing.B) {
				const flags = "\n:- set_prism_flag(max_iterate,10), set_prism_flag(epsilon,1.0e-300)."
				s := start(b, c.model+flags, io.Discard)
				path := file(b, data[1])
				for b.Loop() {
					s.Model.Forget()
					if _, err := learnFile(s, path); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
