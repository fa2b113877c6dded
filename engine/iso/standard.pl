% The standard's predicates that are written in Prolog.

close(Stream) :- close(Stream, []).

unify_with_occurs_check(X, X) :- acyclic_term(X).

subsumes_term(General, Specific) :-
    \+ \+ ( term_variables(Specific, Before), General = Specific, term_variables(Before, After), Before == After ).

bagof(Template, Goal, Bag) :-
    '$must_be_list'(Bag, bagof/3),
    '$unquantified'(Goal, Plain, Template, Bound),
    term_variables(Bound, Quantified),
    term_variables(Quantified-Plain, All),
    '$after'(Quantified, All, Witness),
    (   Witness == []
    ->  findall(Template, Plain, Found), Found \== [], Bag = Found
    ;   findall(Witness-Template, Plain, Pairs), '$bags'(Pairs, [First|Bags]), '$member'(Bags, Witness-Bag, First)
    ).

setof(Template, Goal, Set) :- '$must_be_list'(Set, setof/3), bagof(Template, Goal, Bag), sort(Bag, Set).

'$unquantified'(Goal, Goal, Bound, Bound) :- var(Goal), !.
'$unquantified'(Variables^Goal, Plain, Bound0, Bound) :- !, '$unquantified'(Goal, Plain, Variables-Bound0, Bound).
'$unquantified'(Goal, Goal, Bound, Bound).

'$after'([], Rest, Rest).
'$after'([_|Xs], [_|Ys], Rest) :- '$after'(Xs, Ys, Rest).

% Looking one element ahead leaves no choice after the last.
'$member'(_, X, X).
'$member'([Next|Xs], X, _) :- '$member'(Xs, X, Next).

'$must_be_list'(List, _) :- '$partial_list'(List), !.
'$must_be_list'(List, Where) :- throw(error(type_error(list, List), Where)).

'$partial_list'(List) :- var(List), !.
'$partial_list'([]).
'$partial_list'([_|List]) :- '$partial_list'(List).

dynamic(Predicates) :- '$declare'(dynamic, Predicates).

discontiguous(Predicates) :- '$declare'(discontiguous, Predicates).
