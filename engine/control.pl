% The control constructs that are written in Prolog. Clause bodies compile most of them inline;
% '$body'/2 runs them for call/1, with the level that a cut goes back to.

'$body'((A, B), Level) :- !, '$body'(A, Level), '$body'(B, Level).
'$body'(!, Level) :- !, '$cut'(Level).
'$body'((A ; B), Level) :- !, '$either'(A, B, Level).
'$body'((If -> Then), Level) :- !, ( call(If) -> '$body'(Then, Level) ).
'$body'((If *-> Then), Level) :- !, call(If), '$body'(Then, Level).
'$body'(Goal, _) :- call(Goal).

'$either'((If -> Then), Else, Level) :- !, ( call(If) -> '$body'(Then, Level) ; '$body'(Else, Level) ).
'$either'((If *-> Then), Else, Level) :- !, ( call(If) *-> '$body'(Then, Level) ; '$body'(Else, Level) ).
'$either'(A, B, Level) :- ( '$body'(A, Level) ; '$body'(B, Level) ).

\+(Goal) :- \+ call(Goal).

'$opaque'(Goal) :- call(Goal).

once(Goal) :- call(Goal), !.

% An exception resumes after '$catch'/3, with Caught bound. Exited is bound while Goal is not running.
catch(Goal, Pattern, Recovery) :-
    '$catch'(Pattern, Exited, Caught),
    ( Caught == true -> call(Recovery) ; call(Goal), '$exit_catch'(Exited) ).

findall(Template, Goal, List) :-
    '$open_bag'(List),
    ( call(Goal), '$add_to_bag'(Template), fail ; '$close_bag'(List, []) ).

% B-Prolog has the tail before the list, and other systems after it.
findall(Template, Goal, A, B) :-
    ( current_prolog_flag(iso, true) -> List = A, Tail = B ; List = B, Tail = A ),
    '$open_bag'(_),
    ( call(Goal), '$add_to_bag'(Template), fail ; '$close_bag'(List, Tail) ).
