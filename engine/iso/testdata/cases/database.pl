:- dynamic((item/1, empty/0)).
:- dynamic([rule/1]).
:- mode(fixed(+)).
fixed(1).
other.
fixed(2).
items(Xs) :- retractall(item(_)), forall(member(X, Xs), assertz(item(X))).

case(X-fixed(X) lists [1, 2]).
case(fails empty).
case(X-(items([1]), asserta(item(0)), assertz(item(2)), item(X)) lists [0, 1, 2]).
case(X-(items([1, 2]), item(X), assertz(item(3))) lists [1, 2]).
case(X-(items([1, 2]), item(X), asserta(item(0))) lists [1, 2]).
case(X-(items([1, 2, 3]), item(X), retractall(item(_))) lists [1, 2, 3]).
case(X-(items([1, 2]), retract(item(X)), assertz(item(X))) lists [1, 2]).
case(X-(items([1, 2, 3]), once(retract(item(_))), item(X)) lists [2, 3]).
case(X-(items([1, 2]), clause(item(X), true), assertz(item(3))) lists [1, 2]).
case(X-(items([f(Y, Y, _)]), item(X)) lists [f(A, A, _)]).
case((assertz((rule(X) :- item(X), \+ other)), clause(rule(1), Body)) gives Body == (item(1), \+ other)).
case(holds (retract((rule(_) :- _)), \+ clause(rule(_), _))).
case(holds (assertz((rule(1) :- retractall(rule(_)), other)), rule(1), \+ rule(1))).
case((assertz(gone(1)), abolish(gone/1), gone(_)) raises existence_error(procedure, gone/1)).
case(assertz(fixed(3)) raises permission_error(modify, static_procedure, fixed/1)).
case(assertz(atom_length(a, 1)) raises permission_error(modify, static_procedure, atom_length/2)).
case(retract(fixed(1)) raises permission_error(_, _, fixed/1)).
case(assertz((_ :- true)) raises instantiation_error).
case(assertz((foo :- 4)) raises type_error(callable, 4)).
case(clause(atom(_), _) raises permission_error(access, private_procedure, atom/1)).
case(N-current_predicate(fixed/N) lists [1]).
case(fails current_predicate(append/_)).
case(current_predicate(fixed) raises type_error(predicate_indicator, fixed)).
case(dynamic(item) raises type_error(predicate_indicator, item)).

% Indexes, both ends of the clause list, and terms too large to compile inline.
case(X-(items([1, 2, 3]), item(X), retractall(item(_)), asserta(item(0))) lists [1, 2, 3]).
case(x-(numlist(1, 50, L), items(L), item(7), asserta(item(_)), assertz(item(7)), item(7)) lists [x, x, x]).
case(x-(once(retract(item(7))), \+ item(51), item(7)) lists [x, x]).
case((length(L, 500), items([]), assertz((item(L) :- L = [a|_])), item(M)) gives (length(M, 500), M = [A, B|_], A == a, var(B))).
