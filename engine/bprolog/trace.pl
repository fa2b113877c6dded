% The interpreter behind the four-port tracer. '$port'/3 decides what is shown.

'$trace'(Goal) :-
    ( global_heap_get('$depth', Outer) -> true ; Outer = 0 ),
    '$trace_call'(Goal, Outer).

'$trace_call'(Goal, Outer) :-
    Depth is Outer+1,
    ( '$port'('Call', Depth, Goal) ; '$port'('Fail', Depth, Goal), fail ),
    global_heap_set('$depth', Depth),
    '$trace_run'(Goal, Depth),
    global_heap_set('$depth', Outer),
    ( '$port'('Exit', Depth, Goal) ; '$port'('Redo', Depth, Goal), fail ).

'$trace_run'(Goal, Depth) :- '$interpreted'(Goal), !, '$trace_clauses'(Goal, Depth).
'$trace_run'(Goal, _) :- '$is_tabled'(Goal), !, '$tabled'(Goal).
'$trace_run'(Goal, _) :- '$unwrapped'(Goal).

'$trace_clauses'(Goal, Depth) :- '$choices'(Level), clause(Goal, Body), '$trace_body'(Body, Depth, Level).

'$trace_body'(Goal, Depth, _) :- var(Goal), !, '$trace_call'(call(Goal), Depth).
'$trace_body'(true, _, _) :- !.
'$trace_body'(!, _, Level) :- !, '$cut'(Level).
'$trace_body'('$opaque'(Goal), Depth, Level) :- !, '$trace_body'(Goal, Depth, Level).
'$trace_body'((A, B), Depth, Level) :- !, '$trace_body'(A, Depth, Level), '$trace_body'(B, Depth, Level).
'$trace_body'((Either ; Else), Depth, Level) :- !,
    (   nonvar(Either), Either = (If -> Then)
    ->  ( '$trace_alone'(If, Depth) -> '$trace_body'(Then, Depth, Level) ; '$trace_body'(Else, Depth, Level) )
    ;   nonvar(Either), Either = (If *-> Then)
    ->  ( '$trace_alone'(If, Depth) *-> '$trace_body'(Then, Depth, Level) ; '$trace_body'(Else, Depth, Level) )
    ;   ( '$trace_body'(Either, Depth, Level) ; '$trace_body'(Else, Depth, Level) )
    ).
'$trace_body'((If -> Then), Depth, Level) :- !, '$trace_body'((If -> Then ; fail), Depth, Level).
'$trace_body'((If *-> Then), Depth, Level) :- !, '$trace_body'((If *-> Then ; fail), Depth, Level).
'$trace_body'(\+ Goal, Depth, _) :- !, \+ '$trace_alone'(Goal, Depth).
'$trace_body'(Goal, Depth, _) :- '$trace_call'(Goal, Depth).

'$trace_alone'(Goal, Depth) :- '$choices'(Level), '$trace_body'(Goal, Depth, Level).
