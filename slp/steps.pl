% One step of resolution. A resolvent lists stochastic goals, '$slp_background'(Goal, Where) and, for a background
% goal that may run before its turn, '$slp_movable'(Goal, Where).

%! '$slp_step'(+Resolvent, -Parameter, -Next) is nondet.  Next is empty, or starts with a stochastic goal.
'$slp_step'([Goal|Goals], Parameter, Next) :-
    '$slp_clause'(Goal, Parameter, Body, Goals), '$slp_front'(Body, Rest), '$slp_simplify'(Rest, Next).

'$slp_front'([Item|Items], Rest) :-
    ( Item = '$slp_background'(Goal, Where) ; Item = '$slp_movable'(Goal, Where) ), !,
    '$slp_answer'(Goal, Where, _), '$slp_front'(Items, Rest).
'$slp_front'(Items, Items).

% A waiting goal such as append/3 is run as far as one clause fits, which tells the start of an answer early.
'$slp_simplify'([], []).
'$slp_simplify'([Item|Items], Simpler) :-
    (   Item = '$slp_movable'(Goal, Where)
    ->  '$slp_reduced'(Goal, 64, Left), ( Left == true -> Simpler = More ; Simpler = ['$slp_movable'(Left, Where)|More] )
    ;   Simpler = [Item|More]
    ),
    '$slp_simplify'(Items, More).

'$slp_reduced'(true, _, true) :- !.
'$slp_reduced'(A = B, _, true) :- !, A = B.
'$slp_reduced'((A, B), Fuel, Left) :- !,
    Half is Fuel//2, '$slp_reduced'(A, Half, X), '$slp_reduced'(B, Half, Y),
    ( X == true -> Left = Y ; Y == true -> Left = X ; Left = (X, Y) ).
'$slp_reduced'(Goal, Fuel, Left) :-
    (   Fuel > 0, findall(fits, '$slp_reduce'(Goal, _), [_])
    ->  once('$slp_reduce'(Goal, Body)), Less is Fuel-1, '$slp_reduced'(Body, Less, Left)
    ;   Left = Goal
    ).
