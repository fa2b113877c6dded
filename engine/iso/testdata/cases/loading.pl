case((file('one.pl', 'p(1). q. p(2).'), consult(one), findall(X, p(X), L)) gives L == [1, 2]).
case(X-(file('one.pl', 'p(3).'), [one], p(X)) lists [3]).
case(q raises existence_error(procedure, q/0)).
case(X-(file('one.pl', 'p(4).'), ensure_loaded(one), p(X)) lists [3]).
case((file('one.pl', 'p(5). p(.'), consult(one)) raises load_error(one)).
case(X-p(X) lists [3]).
case(consult(absent) raises existence_error(source_sink, absent)).
case((file(order, ':- initialization(write(c)). :- late(X), write(X). late(a). :- write(b).'), consult(order)) prints abc).
case(X-(file(inner, ':- op(200, xfx, ===). r(1).'), file(outer, 'r(0). :- include(inner). r(a === b).'), [outer], r(X)) lists [0, 1, ===(a, b)]).
case((file(loop, ':- include(loop).'), consult(loop)) raises load_error(loop)).
case((file(loop, ':- consult(loop).'), consult(loop)) raises load_error(loop)).
case(holds (file(loop, ':- ensure_loaded(loop).'), consult(loop))).
case(X-(file(m1, ':- multifile(m/1). m(1).'), file(m2, ':- multifile(m/1). m(2).'), [m1, m2, m1], m(X)) lists [2, 1]).
case(X-(file(state, ':- dynamic(d/1). d(1).'), [state], assertz(d(2)), [state], d(X)) lists [1]).
case(X-(file(quotes, ':- set_prolog_flag(double_quotes, atom). s("a"). :- set_prolog_flag(double_quotes, codes). s("a").'), [quotes], s(X)) lists [a, [97]]).
case(X-(file(macro, 'term_expansion(both(A, B), [e(A), e(B)]). both(1, 2).'), [macro], e(X)) lists [1, 2]).
case((file(sealed, 'atom_length(_, 0).'), consult(sealed)) raises load_error(sealed)).
case(X-(file(own, 'append(_, _, mine). member(mine, _).'), [own], append([], [], X)) lists [mine]).
case((union([a], [b], L), bagof(X, (X = 1, Y = 2), B)) gives [L, B, Y] == [[a, b], [1], 2]).
case(X-(file(own, ''), [own], append([], [], X)) lists [[]]).
