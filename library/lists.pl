% PRISM's predicates on lists and big arrays.

maplist(X, Y, Body, Xs, Ys) :- '$is_closure'(X, Y, Body, Xs), !, '$maplist'(Y, Body, Xs, Ys, X).
maplist(X, Y, Body, Xs, Ys) :- '$map'(Xs, Ys, t(X, Y, Body)).
maplist(X, Body, Xs) :- '$is_closure'(X, Body, [], []), !, '$maplist'(Body, Xs, X).
maplist(X, Body, Xs) :- '$map'(Xs, _, t(X, _, Body)).
maplist(X, Y, Z, Body, Xs, Ys, Zs) :- '$map3'(Xs, Ys, Zs, t(X, Y, Z, Body)).

% The two families of maplist share arities. A closure is followed by lists, where a template is followed by a body.
'$is_closure'(Closure, A, B, C) :- callable(Closure), '$may_be_list'(A), '$may_be_list'(B), '$may_be_list'(C).
'$may_be_list'(T) :- ( var(T) -> true ; T = [] -> true ; T = [_|_] ).

'$maplist'([], [], _).
'$maplist'([X|Xs], [Y|Ys], G) :- call(G, X, Y), '$maplist'(Xs, Ys, G).
'$maplist'([], [], [], [], _).
'$maplist'([W|Ws], [X|Xs], [Y|Ys], [Z|Zs], G) :- call(G, W, X, Y, Z), '$maplist'(Ws, Xs, Ys, Zs, G).

'$map'([], [], _) :- !.
'$map'([X|Xs], [Y|Ys], Template) :- copy_term(Template, t(X, Y, Body)), call(Body), !, '$map'(Xs, Ys, Template).
'$map3'([], [], [], _) :- !.
'$map3'([X|Xs], [Y|Ys], [Z|Zs], Template) :- copy_term(Template, t(X, Y, Z, Body)), call(Body), !, '$map3'(Xs, Ys, Zs, Template).

maplist_func(F, Xs) :- '$expect'(atom, F, maplist_func/2), Goal =.. [F, X], '$map'(Xs, _, t(X, _, Goal)).
maplist_func(F, Xs, Ys) :- '$expect'(atom, F, maplist_func/3), Goal =.. [F, X, Y], '$map'(Xs, Ys, t(X, Y, Goal)).
maplist_func(F, Xs, Ys, Zs) :- '$expect'(atom, F, maplist_func/4), Goal =.. [F, X, Y, Z], '$map3'(Xs, Ys, Zs, t(X, Y, Z, Goal)).
maplist_math(Op, Xs, Ys) :-
    '$expect'(atom, Op, maplist_math/3), '$expect'(list, Xs, maplist_math/3), Value =.. [Op, X], '$map'(Xs, Ys, t(X, Y, Y is Value)).
maplist_math(Op, Xs, Ys, Zs) :-
    '$expect'(atom, Op, maplist_math/4), '$expect'(list, Xs, maplist_math/4), '$expect'(list, Ys, maplist_math/4),
    Value =.. [Op, X, Y], '$map3'(Xs, Ys, Zs, t(X, Y, Z, Z is Value)).

reducelist(Before, X, After, Body, Xs, First, Last) :- '$expect'(list, Xs, reducelist/7), '$reduce'(Xs, First, Last, t(Before, X, After, Body)).
reducelist_func(F, Xs, First, Last) :-
    '$expect'(atom, F, reducelist_func/4), '$expect'(list, Xs, reducelist_func/4), Goal =.. [F, A, X, B], '$reduce'(Xs, First, Last, t(A, X, B, Goal)).
reducelist_math(Op, Xs, First, Last) :-
    '$expect'(atom, Op, reducelist_math/4), '$expect'(list, Xs, reducelist_math/4), Value =.. [Op, A, X], '$reduce'(Xs, First, Last, t(A, X, B, B is Value)).
'$reduce'([], Value, Value, _) :- !.
'$reduce'([X|Xs], Before, Last, Template) :- copy_term(Template, t(Before, X, After, Body)), call(Body), !, '$reduce'(Xs, After, Last, Template).

sublist(Part, List) :- sublist(Part, List, _, _).
sublist(Part, List, From, To) :-
    '$expect'(count_or_variable, From, sublist/4), '$expect'(count_or_variable, To, sublist/4),
    splitlist(_, Rest, List, From),
    ( var(To) -> true ; Size is To-From, Size >= 0 ),
    splitlist(Part, _, Rest, Size),
    To is From+Size.

splitlist(Front, Rest, List, N) :-
    '$expect'(count_or_variable, N, splitlist/4),
    ( var(N) -> append(Front, Rest, List), length(Front, N) ; length(Front, N), append(Front, Rest, List) ).

grouplist(List, K, Sizes, Groups) :- '$expect'(positive, K, grouplist/4), length(Sizes, K), '$groups'(Sizes, List, Groups).
'$groups'([], [], []).
'$groups'([Size|Sizes], List, [Group|Groups]) :- splitlist(Group, Rest, List, Size), '$groups'(Sizes, Rest, Groups).

egrouplist(List, K, Groups) :-
    '$expect'(list, List, egrouplist/3), '$expect'(positive, K, egrouplist/3), length(List, N),
    findall(Size, ( between(1, K, I), Size is (N+K-I)//K ), Sizes),
    '$groups'(Sizes, List, Groups).

countlist(Term, List, Count) :- '$expect'(list, List, countlist/3), include(variant(Term), List, Found), length(Found, Count).

filter(Pattern, Xs, Ys) :- '$expect'(list, Xs, filter/3), copy_term(Pattern, Own), include(subsumes_term(Own), Xs, Ys).
filter(Pattern, Xs, Ys, Count) :- '$expect'(list, Xs, filter/4), filter(Pattern, Xs, Ys), length(Ys, Count).
filter_not(Pattern, Xs, Ys) :- '$expect'(list, Xs, filter_not/3), copy_term(Pattern, Own), exclude(subsumes_term(Own), Xs, Ys).
filter_not(Pattern, Xs, Ys, Count) :- '$expect'(list, Xs, filter_not/4), filter_not(Pattern, Xs, Ys), length(Ys, Count).

custom_sort(Before, Xs, Ys) :- '$expect'(atom, Before, custom_sort/3), Goal =.. [Before, A, B], custom_sort(A, B, Goal, Xs, Ys).
custom_sort(A, B, Body, Xs, Ys) :- '$expect'(list, Xs, custom_sort/5), predsort('$stable_order'(t(A, B, Body)), Xs, Ys).
'$stable_order'(Template, Order, X, Y) :- ( \+ \+ ( Template = t(Y, X, Body), call(Body) ) -> Order = (>) ; Order = (<) ).

new_bigarray('$bigarray'(N, Cells), N) :- '$expect'(positive, N, new_bigarray/2), new_array(Cells, [N]).
is_bigarray(Array) :- nonvar(Array), Array = '$bigarray'(_, _).
bigarray_length(Array, N) :- '$bigarray_cells'(Array, bigarray_length/2, N, _).
bigarray_get(Array, I, X) :- '$bigarray_cell'(Array, I, bigarray_get/3, Cells), arg(I, Cells, X).
bigarray_put(Array, I, X) :- '$bigarray_cell'(Array, I, bigarray_put/3, Cells), setarg(I, Cells, X).
list_to_bigarray(List, '$bigarray'(N, Cells)) :- '$expect'(list, List, list_to_bigarray/2), length(List, N), Cells =.. [[]|List].
bigarray_to_list(Array, List) :- '$bigarray_cells'(Array, bigarray_to_list/2, _, Cells), Cells =.. [_|List].

'$bigarray_cells'(Array, Where, N, Cells) :-
    ( is_bigarray(Array) -> Array = '$bigarray'(N, Cells) ; throw(error(domain_error(bigarray, Array), Where)) ).
'$bigarray_cell'(Array, I, Where, Cells) :-
    '$bigarray_cells'(Array, Where, N, Cells),
    ( integer(I) -> true ; '$expect'(positive, I, Where) ),
    ( I >= 1, I =< N -> true ; throw(error(domain_error(bigarray_index, I), Where)) ).

'$expect'(Kind, Term, Where) :- ( '$fault'(Kind, Term, Formal) -> throw(error(Formal, Where)) ; true ).
'$fault'(Kind, Term, instantiation_error) :- var(Term), !, Kind \== count_or_variable.
'$fault'(atom, Term, type_error(atom, Term)) :- \+ atom(Term).
'$fault'(list, Term, type_error(list, Term)) :- \+ is_list(Term).
'$fault'(positive, Term, Formal) :-
    ( \+ integer(Term) -> Formal = type_error(integer, Term) ; Term < 1, Formal = domain_error(greater_than_zero, Term) ).
'$fault'(count_or_variable, Term, Formal) :-
    ( \+ integer(Term) -> Formal = type_error(integer, Term) ; Term < 0, Formal = domain_error(not_less_than_zero, Term) ).
