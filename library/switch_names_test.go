package library

import (
	"io"
	"testing"
)

// Each switch has its own name as its first outcome, and is set to draw that.
func TestDrawsTellSimilarSwitchNamesApart(t *testing.T) {
	s := start(t, `
		values(Name, [Name, other]).
		part(X) :- member(X, [0, 1, a, 0.5, f(0), f(1), [a], 100000000000000000000]).
		named(X) :- part(X).
		named(s(X)) :- part(X).
		named(s(X, Y)) :- part(X), part(Y).
		named(s(X, Y, Z)) :- part(X), part(Y), part(Z).
		named(s(0, 0, 0, X)) :- part(X).
		draws(Name) :- msw(Name, Outcome), Outcome == Name.
	`, io.Discard)
	goal := `forall(named(N), set_sw(N, [1, 0])), forall((between(1, 2, _), named(N)), draws(N)), Out = done`
	if solve(t, s, goal) == 0 {
		t.Error("a draw came from another switch")
	}
}
