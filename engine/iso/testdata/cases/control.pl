digit(1). digit(2). digit(3).
first(X) :- digit(X), !.
first(none).
cut_in_branch(X) :- ( digit(X), X > 1, ! ; X = branch ).
cut_in_branch(clause).
cut_in_condition(X) :- ( digit(X), !, X > 1 -> true ; X = else ).
cut_in_condition(clause).
cut_in_then(X) :- digit(X), ( X > 1 -> ! ; true ).
cut_in_negation(X) :- digit(X), \+ ( !, fail ).
cut_in_variable(X) :- G = !, digit(X), G.
soft(X) :- ( digit(X) *-> true ; X = else ).
count_down(N) :- ( N =:= 0 -> true ; M is N - 1, count_down(M) ).
nest(N, T) :- ( N =:= 0 -> T = leaf ; T = f(S, N), M is N - 1, nest(M, S) ).
runaway(N) :- M is N + 1, runaway(M), digit(M).

case(X-first(X) lists [1]).
case(X-cut_in_branch(X) lists [2]).
case(X-cut_in_condition(X) lists [else, clause]).
case(X-cut_in_then(X) lists [1, 2]).
case(X-cut_in_negation(X) lists [1, 2, 3]).
case(X-cut_in_variable(X) lists [1, 2, 3]).
case(X-soft(X) lists [1, 2, 3]).
case(X-(fail *-> X = 1 ; X = 2) lists [2]).
case(X-(digit(X), !) lists [1]).
case(X-(digit(X), call(!)) lists [1, 2, 3]).
case(X-(call((digit(X), !)) ; X = 4) lists [1, 4]).
case(X-(digit(X) -> true ; X = 4) lists [1]).
case(X-(true -> digit(X) ; X = 4) lists [1, 2, 3]).
case(X-once(digit(X)) lists [1]).
case(fails (fail -> true)).
case(fails (!, fail ; true)).
case((\+ \+ X = 1) gives var(X)).
case(call(atom_length, abc, N) gives N == 3).
case(call(',', X = 1, Y = 2) gives X-Y == 1-2).
case(call(_) raises instantiation_error).
case(call(1) raises type_error(callable, 1)).
case(call((fail, 1)) raises type_error(callable, (fail, 1))).
case(missing(1) raises existence_error(procedure, missing/1)).
case(catch(throw(ball(1)), ball(X), true) gives X == 1).
case(catch((X = 1, throw(ball)), ball, true) gives var(X)).
case(catch(catch(throw(b), a, X = inner), b, X = outer) gives X == outer).
case(catch((catch(digit(_), _, X = inner), throw(late)), late, X = outer) gives X == outer).
case(X-catch((digit(X), (X > 2 -> throw(big) ; true)), big, X = big) lists [1, 2, big]).
case(X-(catch((digit(X), !), _, true) ; X = 4) lists [1, 4]).
case(X-catch(findall(Y, (digit(Y), throw(Y)), _), X, true) lists [1]).
case(throw(_) raises instantiation_error).
case(findall(X, digit(X), [end], L) gives L == [1, 2, 3, end]).
case(findall(X, digit(X), [a|b]) raises type_error(list, [a|b])).
case(X-between(1, 3, X) lists [1, 2, 3]).
case(holds forall(digit(X), X > 0)).
case(fails forall(digit(X), X > 1)).
case(holds (ignore(fail), not(fail))).
case(holds count_down(1000000)).
case(holds (nest(300000, T), copy_term(T, U), T == U, T = U, ground(T), acyclic_term(T), term_variables(T, []))).
case((set_prolog_flag(memory_limit, 32000000), runaway(0)) raises resource_error(_)).
case(current_prolog_flag(memory_limit, Bytes) gives Bytes == 32000000).
case(length(_, 100000000000) raises resource_error(memory)).
case(set_prolog_flag(memory_limit, 5) raises domain_error(flag_value, memory_limit+5)).
case(set_prolog_flag(bounded, true) raises permission_error(modify, flag, bounded)).
case(set_prolog_flag(colour, red) raises domain_error(prolog_flag, colour)).
case(holds (set_prolog_flag(unknown, fail), \+ missing(1), set_prolog_flag(unknown, error))).
case(holds (statistics(runtime, [T, D]), T >= D, statistics(walltime, [_, _]))).
