package unread

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/refract-plp/refract/engine/syntax"
	"github.com/refract-plp/refract/engine/term"
)

// program takes predicates with names such as p, q and p1 for tabled ones, and its others for ordinary.
type program struct {
	heap    *term.Heap
	clauses map[term.Functor][]term.Record
	tabled  []term.Functor
}

func read(t testing.TB, heap *term.Heap, text string) (clauses []Word) {
	reader := syntax.NewReader(strings.NewReader(text), "text", syntax.NewOps(), new(syntax.Flags))
	for {
		clause, err := reader.Read(heap)
		if errors.Is(err, io.EOF) {
			return clauses
		}
		if err != nil {
			t.Fatal(err)
		}
		clauses = append(clauses, clause.Term.Deref())
	}
}

func split(clause Word) Clause {
	if clause.Is(term.Neck) {
		return Clause{clause.Arg(0), clause.Arg(1)}
	}
	return Clause{clause, term.True}
}

func load(t testing.TB, text string) *program {
	heap, err := term.NewHeap(nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(heap.Region.Release)
	p := &program{heap: heap, clauses: map[term.Functor][]term.Record{}}
	for _, clause := range read(t, heap, text) {
		f := split(clause).Head.Functor()
		if p.clauses[f] == nil && isTabled(f) {
			p.tabled = append(p.tabled, f)
		}
		p.clauses[f] = append(p.clauses[f], term.NewRecord(clause))
	}
	return p
}

func isTabled(f term.Functor) bool { return strings.Trim(f.Name(), "pq0123456789") == "" }

func (p *program) Role(f term.Functor) Role {
	switch {
	case f.Name() == "msw":
		return Draw
	case p.clauses[f] == nil:
		return Builtin
	case isTabled(f):
		return Tabled
	}
	return Ordinary
}

func (p *program) Clauses(f term.Functor, most int) (clauses []Clause) {
	if len(p.clauses[f]) > most {
		return nil
	}
	for _, record := range p.clauses[f] {
		clauses = append(clauses, split(record.Build(p.heap).Deref()))
	}
	return clauses
}

// rewrite returns what has become of the first predicate.
func (p *program) rewrite() Predicate { return Rewrite(p.heap, p, p.tabled)[p.tabled[0]] }

// text writes a clause with plain conjunctions, and with names for its variables by their order.
func (p *program) text(c Clause) string {
	whole := p.heap.NewStruct(term.Neck, c.Head, p.heap.NewConjunction(conjuncts(c.Body)...))
	names := map[Word]string{}
	for i, variable := range term.Variables(whole) {
		names[variable] = string(rune('A' + i))
	}
	return string(syntax.Append(nil, whole, syntax.NewOps(), syntax.Options{Quoted: true, VarNames: names}))
}

func (p *program) expect(t *testing.T, got Clause, want string) {
	t.Helper()
	if want := p.text(split(read(t, p.heap, want)[0])); p.text(got) != want {
		t.Errorf("got  %s\nwant %s", p.text(got), want)
	}
}

func TestUnificationsMoveBeforeCalls(t *testing.T) {
	const tree = " q(a). q(b). "
	for name, c := range map[string]struct{ text, want string }{
		"tagger": {
			"p([W|Ws],Ts,L) :- msw(t(L),T), msw(w(T),W), p(Ws,Us,T), Ts = [T|Us]. p([],[],_).",
			"p([W|Ws],Ts,L) :- msw(t(L),T), msw(w(T),W), '$early'(Ts,[T|Us],[T,Ws],[T],A,B), p(Ws,Us,T), A = B.",
		},
		"parser that needs its words": {
			"p(T,L0,L) :- p(X,L0,L1), p(Y,L1,L), n(X,Y) = T. p(leaf(W),[W|L],L).",
			"p(T,L0,L) :- '$early'(T,n(X,Y),[L0,L],[L0],A,B), p(X,L0,L1), p(Y,L1,L), A = B.",
		},
		"branch": {
			"p(T) :- msw(s,R), ( R = 1 -> T = e ; q(X), T = n(X) )." + tree,
			"p(T) :- msw(s,R), ( R = 1 -> T = e ; '$early'(T,n(X),[],[],A,B), q(X), A = B ).",
		},
		"helper": {
			"p(T) :- q(X), make(X,T). make(X,T) :- wrap(X,Y), T = n(Y). wrap(X,w(X))." + tree,
			"p(T) :- '$early'(T,n(w(X)),[],[],A,B), q(X), A = B.",
		},
		"known functor": {
			"p(T) :- q(X), T =.. [n,X]." + tree,
			"p(T) :- '$early'(T,n(X),[],[],A,B), q(X), A = B.",
		},
		"open functor": {
			"p(C,T) :- q(X), T =.. [C,X]." + tree,
			`p(C,T) :- ( atom(C) -> U =.. [C,X], '$early'(T,U,[],[],A,B), Built = true ; A = T, B = [C,X] ),
				q(X), ( atom(Built) -> A = B ; A =.. B ).`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := load(t, c.text)
			p.expect(t, p.rewrite().Clauses[0], c.want)
		})
	}
}

func TestBoundTermsMoveOnlyOverSteadfastCalls(t *testing.T) {
	for callee, want := range map[string]bool{
		"q(N,X) :- N > 0, M is N-1, msw(s(M),X).":              true,
		"q(N,X) :- N > 3, !, X = a. q(_,b).":                   true,
		"q(0,a) :- !. q(1,b).":                                 true,
		"q(N,X) :- ( N == 0 -> X = a ; msw(s,X), \\+ X = b ).": true,
		"q(N,X) :- first(N,Y), X = Y. first(_,a) :- !.":        true,
		"q(N,a) :- N > 3, !. q(_,b).":                          false,
		"q(_,X) :- X = a, !. q(_,b).":                          false,
		"q(_,X) :- var(X), msw(s,X).":                          false,
		"q(_,X) :- ( X = a -> true ; X = b ).":                 false,
		"q(_,X) :- \\+ X = a, X = b.":                          false,
		"q(_,X) :- same(X,Y), Y \\== a, X = a. same(X,X).":     false,
		"q(_,X) :- first(X). first(a) :- !. first(b).":         false,
		"q(_,X) :- msw(s(X),_).":                               false,
		"q(_,X) :- write(x), X = a.":                           false,
		"q(N,X) :- X is 1/N.":                                  false,
		"q(_,_).":                                              false,
		"q(N,X) :- q(N,f(X)). q(_,f(a)).":                      false,
		"q(N,X) :- Y = f(X), q(N,Y). q(_,f(a)).":               false,
	} {
		early := conjuncts(load(t, "p(N,T) :- q(N,X), T = n(X). "+callee).rewrite().Clauses[0].Body)[0]
		if got := !early.Arg(3).IsVar(); got != want {
			t.Errorf("%s is steadfast: got %v", callee, got)
		}
	}
}

func TestPlainProgramsStay(t *testing.T) {
	for _, text := range []string{
		"p([],[],_). p([W|Ws],[T|Ts],L) :- msw(t(L),T), msw(w(T),W), p(Ws,Ts,T).",
		"p(T,L0,L) :- msw(s,R), ( R = w, L0 = [W|L], T = l(W) ; R = j, T = n(A,B), p(A,L0,L1), p(B,L1,L) ).",
		"p(L0,L) :- q(L0,L1), L1 = [of|L2], q(L2,L). q([W|L],L) :- msw(s,W).",
		"p([],_). p([W|Ws],[A,B]) :- msw(s(A,B),W), append([B],[W],C), p(Ws,C).",
		"p(T) :- q(X), T = n(X), X \\== a. q(a).",
		"p(0,A,A). p(N,A,P) :- msw(s,X), \\+ member(X,A), M is N-1, p(M,[X|A],P).",
		// Nothing says that the result of q/1 is a list.
		"p(T) :- q(A), append(A,[x],T). q(A) :- msw(s,A).",
		"p(T) :- q(A), reverse(A,T). q([]). q([a|_]).",
		// This is not append/3.
		"p(T) :- q(A), join(A,[x],T). q([a]). join([],L,L). join([a|A],B,[a|C]) :- join(A,B,C).",
	} {
		if p := load(t, text); len(Rewrite(p.heap, p, p.tabled)) > 0 {
			t.Errorf("%s was rewritten", text)
		}
	}
}

func TestVersionsLeaveOutWhatOnlySinksNeed(t *testing.T) {
	const list = " q([]). q([X|Xs]) :- msw(s,X), q(Xs). "
	for name, c := range map[string]struct {
		text, want   string
		sinks, lists []int
	}{
		"append": {
			"p(T) :- q(A), q(B), append(A,B,T)." + list,
			"p(T) :- q('$unread'(A)), q('$unread'(B)), '$later'(append(A,B,T)).", []int{0}, nil,
		},
		"own append": {
			"p(T) :- q(A), conc(A,[e],T). conc([X|A],B,[X|C]) :- conc(A,B,C). conc([],L,L)." + list,
			"p(T) :- q('$unread'(A)), '$later'(append(A,[e],T)).", []int{0}, nil,
		},
		"own reverse": {
			"p(T) :- q(A), turn(A,T). turn(A,B) :- turn(A,[],B). " +
				"turn([],L,L). turn([X|A],B,C) :- turn(A,[X|B],C)." + list,
			"p(T) :- q('$unread'(A)), '$later'(reverse(A,R)), '$later'(append(R,[],T)).", []int{0}, nil,
		},
		"naive reverse": {
			"p(T) :- q(A), turn(A,T). turn([],[]). turn([X|A],C) :- turn(A,B), append(B,[X],C)." + list,
			"p(T) :- q('$unread'(A)), '$later'(reverse(A,T)).", []int{0}, nil,
		},
		"condition": {
			"p(N,T) :- q(A), ( N > 0 -> T = x(A) ; T = y(A) )." + list,
			"p(N,T) :- q('$unread'(A)), ( N > 0 -> T = x(A) ; T = y(A) ).", []int{1}, nil,
		},
		"one result that is read": {
			"p(T) :- q(A), q(B), B \\== [], append(A,B,T)." + list,
			"p(T) :- q('$unread'(A)), q(B), B \\== [], '$later'(append(A,B,T)).", []int{0}, nil,
		},
		"accumulator": {
			"p([W|Ws],A,P) :- msw(s(W),X), p(Ws,[X|A],P). p([],P,P).",
			"p([W|Ws],A,P) :- msw(s(W),X), p(Ws,'$carried'(any,[X|A]),'$unread'(P)).", []int{2}, nil,
		},
		"accumulator that is reversed": {
			"p([W|Ws],A,P) :- msw(s(W),X), q(Ws,[X|A],P). p([],A,P) :- reverse(A,P). q(Ws,A,P) :- p(Ws,A,P).",
			"p([W|Ws],A,P) :- msw(s(W),X), q(Ws,'$carried'(list,[X|A]),'$unread'(P)).", []int{2}, []int{1},
		},
		"wrapper": {
			"p(Ws,T) :- q(Ws,[],R), reverse(R,T). q([],P,P). q([W|Ws],A,P) :- msw(s(W),X), q(Ws,[X|A],P).",
			"p(Ws,T) :- q(Ws,[],'$unread'(R)), '$later'(reverse(R,T)).", []int{1}, nil,
		},
		"threaded accumulator": {
			"p(A0,A) :- q(A0,A1), q(A1,A). q(A,[X|A]) :- msw(s,X).",
			"p(A0,A) :- q('$carried'(any,A0),'$unread'(A1)), q('$carried'(any,A1),'$unread'(A)).", []int{1}, nil,
		},
		"open functor": {
			"p(C,T) :- q(A), T =.. [C|A]." + list,
			"p(C,T) :- q('$unread'(A)), ( atom(C) -> '$later'(T =.. [C|A]) ; T =.. [C|A] ).", []int{1}, nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := load(t, c.text)
			versions := slices.DeleteFunc(p.rewrite().Versions, func(v Version) bool { return v.Stream != nil })
			if len(versions) != 1 {
				t.Fatalf("there are %d versions", len(versions))
			}
			p.expect(t, versions[0].Clauses[0], c.want)
			sinks, lists := slices.Collect(versions[0].Sinks.Members()), slices.Collect(versions[0].Lists.Members())
			if !slices.Equal(sinks, c.sinks) || !slices.Equal(lists, c.lists) {
				t.Errorf("the sinks are %v, and the lists %v", sinks, lists)
			}
		})
	}
}

func TestAccumulatorsBecomeStreams(t *testing.T) {
	isLater := func(g Word) bool { return g.Is(Later) }
	const pushes = " q([],P,P). q([W|Ws],A,P) :- msw(s(W),X), q(Ws,[X|A],P)."
	for text, want := range map[string]string{
		"p([W|Ws],A,P) :- msw(s(W),X), p(Ws,[X,W|A],P). p([],A,P) :- reverse(A,P).": `
			p([W|Ws],_,P) :- P = [W,X|Rest], msw(s(W),X), p(Ws,[],'$piece'(1,Rest,[],_)).`,
		"p([W|Ws],A,P) :- msw(s(W),X), append(A,[X],B), p(Ws,B,P). p([],P,P).": `
			p([W|Ws],_,P) :- P = [X|Rest], msw(s(W),X), p(Ws,[],'$piece'(1,Rest,[],_)).`,
		"p(Ws,T) :- q(Ws,[b,a],R), reverse(R,T)." + pushes: `
			p(Ws,T) :- T = [a,b|Rest], q(Ws,[],'$piece'(2,Rest,[],_)).`,
		"p(T) :- q(A), q(B), append(A,[x|B],T). q([X]) :- msw(s,X).": `
			p(T) :- T = A, q('$piece'(2,A,End,_)), End = [x|B], q('$piece'(2,B,[],_)).`,
		// The calls are not in the order of their pieces.
		"p(T) :- q(A), q(B), append(B,A,T). q([X]) :- msw(s,X).": "",
		// The first element is known last.
		"p(Ws,T) :- q(Ws,[],T)." + pushes:                                    "",
		"p(Ws,T) :- q(Ws,[],R), reverse([end|R],U), append(U,U,T)." + pushes: "",
		"p(Ws,T) :- q(Ws,[],R), R \\== [], reverse(R,T)." + pushes:           "",
	} {
		p := load(t, text)
		versions := slices.DeleteFunc(p.rewrite().Versions, func(v Version) bool {
			return v.Stream == nil || v.Stream.Number != 0
		})
		switch {
		case want != "" && len(versions) == 1:
			got := versions[0].Clauses[0]
			got.Body = p.heap.NewConjunction(slices.DeleteFunc(conjuncts(got.Body), isLater)...)
			p.expect(t, got, want)
		case want != "" || len(versions) > 0:
			t.Errorf("%s has %d streams", text, len(versions))
		}
	}
}

func BenchmarkGrammarOf5000Clauses(b *testing.B) {
	var text strings.Builder
	for i := range 1000 {
		for j := range 4 {
			fmt.Fprintf(&text, "p%d(n(A,B),L0,L) :- msw(s%[1]d,%d), p%d(A,L0,L1), p%d(B,L1,L).\n",
				i, j, (i*7+j)%1000, (i+j)%1000)
		}
		fmt.Fprintf(&text, "p%d(W,[W|L],L) :- msw(s%[1]d,word), msw(w%[1]d,W).\n", i)
	}
	p := load(b, text.String())
	for b.Loop() {
		top := p.heap.Top
		Rewrite(p.heap, p, p.tabled)
		p.heap.Top = top
	}
}
