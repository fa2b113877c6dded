add(X, Y, Z) :- Z is X + Y.
add(W, X, Y, Z) :- Z is W + X + Y.
add(V, W, X, Y, Z) :- Z is V + W + X + Y.
by_length(O, A, B) :- atom_length(A, M), atom_length(B, N), compare(O, M, N).
greeting --> [hello], who, "!".
who --> [world] | [you], { true }.
digits([D|Ds]) --> [D], { integer(D) }, !, digits(Ds).
digits([]) --> [].
peek(X), [X] --> [X].
unless_a --> \+ [a], ( [b] -> [] ; [c] ).
twice(G) --> G, call(G).

case(length([a, b], N) gives N == 2).
case(L-length([a|L], 3) lists [[_, _]]).
case((length(L, N), N >= 2) gives L = [_, _]).
case(fails length([a, b|_], 1)).
case(length(_, -1) raises domain_error(not_less_than_zero, -1)).
case(length([a|b], _) raises type_error(list, [a|b])).
case(length(_, a) raises type_error(integer, a)).
case(fails (is_list([a|_]) ; L = [a, b|L], is_list(L))).
case((X-Y)-append(X, Y, [a]) lists [[]-[a], [a]-[]]).
case(append([[a], [], [b, c]], L) gives L == [a, b, c]).
case(X-member(X, [a, b]) lists [a, b]).
case(X-memberchk(f(X), [g, f(1), f(2)]) lists [1]).
case(L-reverse([a, b, c], L) lists [[c, b, a]]).
case(L-reverse(L, [a, b]) lists [[b, a]]).
case((nth0(1, [a, b], X), nth1(1, [a, b], Y), nth(2, [a, b], Z)) gives [X, Y, Z] == [b, a, b]).
case(I-nth1(I, [a, b, a], a) lists [1, 3]).
case(fails (nth1(0, [a], _) ; nth1(2, [a], _))).
case(last([a, b], X) gives X == b).
case((X-R)-select(X, [a, b], R) lists [a-[b], b-[a]]).
case(P-permutation([1, 2, 3], P) lists [[1, 2, 3], [1, 3, 2], [2, 1, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]]).
case(delete([a, f(1), b, f(2)], f(X), L) gives X-L == 1-[a, b, f(2)]).
case(subtract([a, b, c], [b], L) gives L == [a, c]).
case(union([a, b], [b, c], L) gives L == [a, b, c]).
case(intersection([a, b], [b, c], L) gives L == [b]).
case(flatten([a, [[X], [], b]], L) gives L == [a, X, b]).
case(numlist(-1, 2, L) gives L == [-1, 0, 1, 2]).
case((sum_list([1, 2.5], S), sumlist([], Z), max_list([1, 3, 2], X), min_list([2, 1], N)) gives [S, Z, X, N] == [3.5, 0, 3, 1]).
case(list_to_set([b, X, a, b, X, Y], L) gives L == [b, X, a, Y]).
case((pairs_keys_values(P, [a], [1]), pairs_keys(P, K), pairs_values(P, V)) gives [P, K, V] == [[a-1], [a], [1]]).
case(predsort(by_length, [ccc, a, bb, d], L) gives L == [a, bb, ccc]).
case((include(atom, [a, 1], I), exclude(atom, [a, 1], E), partition(atom, [a, 1], I, E)) gives I-E == [a]-[1]).
case(fails maplist(atom, [a, 1])).
case(maplist(add, [1, 2], [3, 4], L) gives L == [4, 6]).
case((foldl(add, [1, 2], 0, A), foldl(add, [1], [2], A, B), foldl(add, [1], [2], [3], B, C)) gives C == 12).
case(W-phrase(greeting, [hello, W, 0'!]) lists [world, you]).
case((Ds-R)-phrase(digits(Ds), [1, 2, x], R) lists [[1, 2]-[x]]).
case(phrase(peek(X), [a, b], R) gives X-R == a-[a, b]).
case(X-(member(X, [a, b, c, d]), phrase(unless_a, [X])) lists [b, c]).
case(holds phrase(twice(who), [you, world])).
case(holds phrase(([a], [b] ; []), [a, b])).
case(phrase(_, []) raises instantiation_error).
case(phrase(who, atom) raises type_error(list, atom)).
case(expand_term((a --> 1), _) raises type_error(callable, 1)).
case(C-expand_term((a --> b, c), C) lists [(a(S0, S) :- b(S0, S1), c(S1, S))]).
