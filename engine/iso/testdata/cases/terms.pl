likes(ann, tea). likes(bob, rum). likes(ann, ale). likes(ann, tea).
shape(1, f(_)). shape(2, g). shape(3, f(_)).

case(functor(f(a, b), N, A) gives N/A == f/2).
case(functor(1.5, N, A) gives N/A == 1.5/0).
case(T-functor(T, f, 2) lists [f(_, _)]).
case(T-functor(T, '.', 2) lists [[_|_]]).
case(functor(_, _, 1) raises instantiation_error).
case(functor(_, f(a), 1) raises type_error(atomic, f(a))).
case(functor(_, 1.5, 1) raises type_error(atom, 1.5)).
case(functor(_, f, -1) raises domain_error(not_less_than_zero, -1)).
case(arg(2, [a|b], X) gives X == b).
case(fails (arg(0, f(a), _) ; arg(2, f(a), _))).
case(arg(_, f(a), _) raises instantiation_error).
case(arg(1, a, _) raises type_error(compound, a)).
case(f(a, X) =.. L gives L == [f, a, X]).
case((T =.. [f, 1], U =.. [1]) gives T-U == f(1)-1).
case(_ =.. [f|_] raises instantiation_error).
case(_ =.. [] raises domain_error(non_empty_list, [])).
case(_ =.. [3, 1] raises type_error(atom, 3)).
case(_ =.. [f(a)] raises type_error(atomic, f(a))).
case(copy_term(f(X, Y, X), f(A, B, C)) gives (A == C, A \== B, A \== X, B \== Y)).
case(term_variables(f(X, g(Y, X), Z), L) gives L == [X, Y, Z]).
case(fails unify_with_occurs_check(X, f(X))).
case(fails unify_with_occurs_check(f(X, Y), f(g(Y), g(X)))).
case(unify_with_occurs_check(f(X, Y), f(g(Y), a)) gives X == g(a)).
case(subsumes_term(f(X, _), f(Z, Z)) gives (var(X), X \== Z)).
case(fails subsumes_term(f(Z, Z), f(_, _))).
case(fails subsumes_term(X, f(X))).
case(fails subsumes_term(g(X), g(f(X)))).
case(numbervars(f(X, Y, X), 0, N) gives [X, Y, N] == ['$VAR'(0), '$VAR'(1), 2]).
case(sort([f(a), b, 2, 3.0, X, 2, a(1, 2)], L) gives L == [X, 3.0, 2, b, f(a), a(1, 2)]).
case(sort([a|_], _) raises instantiation_error).
case(sort([a], foo) raises type_error(list, foo)).
case(msort([b, a, b], L) gives L == [a, b, b]).
case((findall(X, (between(1, 9000, I), X is I*I mod 997), Xs), sort(Xs, L)) gives (msort(Xs, All), list_to_set(All, L))).
case(L-(member(O, [<, =<, >, >=]), sort(O, [b, a, b], L)) lists [[a, b], [a, b, b], [b, a], [b, b, a]]).
case(sort(=, [], _) raises domain_error(order, =)).
case(keysort([b-2, a-9, b-1, a-9], L) gives L == [a-9, a-9, b-2, b-1]).
case(keysort([a], _) raises type_error(pair, a)).
case((P-L)-bagof(D, likes(P, D), L) lists [ann-[tea, ale, tea], bob-[rum]]).
case((P-L)-setof(D, likes(P, D), L) lists [ann-[ale, tea], bob-[rum]]).
case(L-setof(D, P^likes(P, D), L) lists [[ale, rum, tea]]).
case(L-setof(P-Ds, setof(D, likes(P, D), Ds), L) lists [[ann-[ale, tea], bob-[rum]]]).
case((Y-Z-L)-bagof(X, (X = Y ; X = Z), L) lists [A-B-[A, B]]).
case(L-bagof(X, shape(X, _), L) lists [[2], [1, 3]]).
case(fails bagof(_, fail, _)).
case(bagof(X, X^_, _) raises instantiation_error).
case(setof(X, X = 1, [a|b]) raises type_error(list, [a|b])).
case((op(200, xfy, [++, --]), current_op(P, K, ++)) gives P-K == 200-xfy).
case(fails (op(0, xfy, ++), current_op(_, _, ++))).
case(op(1201, xfy, ++) raises domain_error(operator_priority, 1201)).
case(op(200, yfy, ++) raises domain_error(operator_specifier, yfy)).
case(op(200, xfy, ',') raises permission_error(modify, operator, ',')).
case(op(200, xf, +) raises permission_error(create, operator, +)).
case(op(200, xfy, '|') raises permission_error(create, operator, '|')).

case(holds (X = f(X, X), Y = f(Y, Y), X = Y, X == Y, \+ acyclic_term(X))).
case((X = f(a, X), copy_term(X, _)) raises resource_error(_)).
case((X = [a|X], term2atom(X, _)) raises resource_error(_)).
case((X = X+1, _ is X) raises resource_error(_)).
case((X = [X], _ is X) raises resource_error(_)).
case((X = (true, X), assertz((looped :- X))) raises resource_error(_)).
case((X = [a/1|X], dynamic(X)) raises resource_error(_)).
