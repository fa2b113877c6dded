% The usual library: lists, closures, control and Edinburgh input and output.

append([], Ys, Ys).
append([X|Xs], Ys, [X|Zs]) :- append(Xs, Ys, Zs).

append([], []).
append([Xs|Lists], All) :- append(Xs, Rest, All), append(Lists, Rest).

member(X, [First|Xs]) :- '$member'(Xs, X, First).

memberchk(X, [Y|Ys]) :- ( X = Y -> true ; memberchk(X, Ys) ).

reverse(Xs, Ys) :- ( var(Xs), nonvar(Ys) -> '$reverse'(Ys, [], Xs) ; '$reverse'(Xs, [], Ys) ).
'$reverse'([], Ys, Ys).
'$reverse'([X|Xs], Done, Ys) :- '$reverse'(Xs, [X|Done], Ys).

%! nth(?Index, ?List, ?X) is nondet.  As in B-Prolog, it counts from 1.
nth(I, Xs, X) :- '$nth'(I, Xs, X, 1).
nth0(I, Xs, X) :- '$nth'(I, Xs, X, 0).
nth1(I, Xs, X) :- '$nth'(I, Xs, X, 1).
'$nth'(I, Xs, X, First) :- integer(I), !, Skip is I-First, Skip >= 0, '$skip'(Skip, Xs, X).
'$nth'(I, Xs, X, First) :- var(I), !, '$numbered'(Xs, X, First, I).
'$nth'(I, _, _, _) :- throw(error(type_error(integer, I), nth/3)).
'$skip'(N, [Y|Ys], X) :- ( N =:= 0 -> X = Y ; M is N-1, '$skip'(M, Ys, X) ).
'$numbered'([X|_], X, I, I).
'$numbered'([_|Xs], X, I, N) :- J is I+1, '$numbered'(Xs, X, J, N).

last([X|Xs], Last) :- '$last'(Xs, X, Last).
'$last'([], X, X).
'$last'([X|Xs], _, Last) :- '$last'(Xs, X, Last).

select(X, [X|Xs], Xs).
select(X, [Y|Xs], [Y|Ys]) :- select(X, Xs, Ys).

permutation(Xs, Ys) :- '$same_length'(Xs, Ys), '$permutation'(Xs, Ys).
'$permutation'([], []).
'$permutation'(Xs, [Y|Ys]) :- select(Y, Xs, Rest), '$permutation'(Rest, Ys).
'$same_length'([], []).
'$same_length'([_|Xs], [_|Ys]) :- '$same_length'(Xs, Ys).

%! delete(+List, +X, -Rest) is det.  As in B-Prolog, it removes the elements that unify with X, and keeps the bindings.
delete([], _, []).
delete([Y|Ys], X, Rest) :- ( X = Y -> Rest = More ; Rest = [Y|More] ), delete(Ys, X, More).

subtract([], _, []).
subtract([X|Xs], Ys, Zs) :- ( memberchk(X, Ys) -> Zs = More ; Zs = [X|More] ), subtract(Xs, Ys, More).

intersection([], _, []).
intersection([X|Xs], Ys, Zs) :- ( memberchk(X, Ys) -> Zs = [X|More] ; Zs = More ), intersection(Xs, Ys, More).

union(Xs, Ys, Zs) :- subtract(Xs, Ys, Only), append(Only, Ys, Zs).

list_to_set([], []).
list_to_set([X|Xs], [X|Set]) :- exclude(==(X), Xs, Others), list_to_set(Others, Set).

flatten(Nested, Flat) :- '$flatten'(Nested, Found, []), Flat = Found.
'$flatten'(X, [X|Rest], Rest) :- var(X), !.
'$flatten'([], Rest, Rest) :- !.
'$flatten'([X|Xs], Flat, Rest) :- !, '$flatten'(X, Flat, More), '$flatten'(Xs, More, Rest).
'$flatten'(X, [X|Rest], Rest).

numlist(Low, High, Xs) :- findall(X, between(Low, High, X), Xs).

sumlist(Xs, Sum) :- sum_list(Xs, Sum).
sum_list(Xs, Sum) :- '$sum'(Xs, 0, Sum).
'$sum'([], Sum, Sum).
'$sum'([X|Xs], Sum0, Sum) :- Sum1 is Sum0+X, '$sum'(Xs, Sum1, Sum).

max_list([X|Xs], Max) :- foldl('$max', Xs, X, Max).
min_list([X|Xs], Min) :- foldl('$min', Xs, X, Min).
'$max'(X, Y, Z) :- Z is max(Y, X).
'$min'(X, Y, Z) :- Z is min(Y, X).

pairs_keys_values([], [], []).
pairs_keys_values([K-V|Pairs], [K|Ks], [V|Vs]) :- pairs_keys_values(Pairs, Ks, Vs).
pairs_keys(Pairs, Ks) :- pairs_keys_values(Pairs, Ks, _).
pairs_values(Pairs, Vs) :- pairs_keys_values(Pairs, _, Vs).

maplist(_, []).
maplist(G, [X|Xs]) :- call(G, X), maplist(G, Xs).
maplist(_, [], [], []).
maplist(G, [X|Xs], [Y|Ys], [Z|Zs]) :- call(G, X, Y, Z), maplist(G, Xs, Ys, Zs).

foldl(G, Xs, V0, V) :- '$foldl'(Xs, G, V0, V).
'$foldl'([], _, V, V).
'$foldl'([X|Xs], G, V0, V) :- call(G, X, V0, V1), '$foldl'(Xs, G, V1, V).
foldl(G, Xs, Ys, V0, V) :- '$foldl'(Xs, Ys, G, V0, V).
'$foldl'([], [], _, V, V).
'$foldl'([X|Xs], [Y|Ys], G, V0, V) :- call(G, X, Y, V0, V1), '$foldl'(Xs, Ys, G, V1, V).
foldl(G, Xs, Ys, Zs, V0, V) :- '$foldl'(Xs, Ys, Zs, G, V0, V).
'$foldl'([], [], [], _, V, V).
'$foldl'([X|Xs], [Y|Ys], [Z|Zs], G, V0, V) :- call(G, X, Y, Z, V0, V1), '$foldl'(Xs, Ys, Zs, G, V1, V).

include(G, Xs, In) :- partition(G, Xs, In, _).
exclude(G, Xs, Out) :- partition(G, Xs, _, Out).
partition(_, [], [], []).
partition(G, [X|Xs], In, Out) :-
    ( call(G, X) -> In = [X|Ins], Out = Outs ; In = Ins, Out = [X|Outs] ),
    partition(G, Xs, Ins, Outs).

%! predsort(+Order, +List, -Sorted) is det.  Sorts by call(Order, O, A, B), and drops elements that compare equal.
predsort(Order, List, Sorted) :-
    (   List = [_, _|_]
    ->  length(List, N), Half is N//2, length(Front, Half), append(Front, Back, List),
        predsort(Order, Front, Xs), predsort(Order, Back, Ys), '$merge'(Xs, Ys, Order, Sorted)
    ;   Sorted = List
    ).
'$merge'([], Ys, _, Ys) :- !.
'$merge'(Xs, [], _, Xs) :- !.
'$merge'([X|Xs], [Y|Ys], Order, Zs) :-
    call(Order, O, X, Y), !,
    (   O == (<) -> Zs = [X|More], '$merge'(Xs, [Y|Ys], Order, More)
    ;   O == (>) -> Zs = [Y|More], '$merge'([X|Xs], Ys, Order, More)
    ;   '$merge'([X|Xs], Ys, Order, Zs)
    ).

not(Goal) :- \+ call(Goal).
ignore(Goal) :- ( call(Goal) -> true ; true ).
forall(Condition, Action) :- \+ ( call(Condition), \+ call(Action) ).
^(_, Goal) :- call(Goal).

succ(X, Y) :-
    ( nonvar(X) -> '$natural'(X), Y is X+1 ; '$natural'(Y), Y > 0, X is Y-1 ).
'$natural'(X) :- integer(X), X >= 0, !.
'$natural'(X) :-
    ( var(X) -> E = instantiation_error ; integer(X) -> E = type_error(not_less_than_zero, X) ; E = type_error(integer, X) ),
    throw(error(E, succ/2)).

plus(X, Y, Z) :- ( var(Z) -> Z is X+Y ; var(Y) -> Y is Z-X ; X is Z-Y ).

numbervars(Term, First, Next) :- term_variables(Term, Variables), foldl('$number_variable', Variables, First, Next).
'$number_variable'('$VAR'(N), N, Next) :- Next is N+1.

atomic_list_concat(Parts, Atom) :- atomic_list_concat(Parts, '', Atom).
term_to_atom(Term, Atom) :- ( var(Atom) -> term2atom(Term, Atom) ; parse_atom(Atom, Term) ).

'.'(File, Files) :- consult([File|Files]).

format(Format) :- format(Format, []).
print(Term) :- writeq(Term).
tab(N) :- current_output(Stream), tab(Stream, N).
tab(Stream, N) :- Count is max(0, N), format(Stream, "~*c", [Count, 32]).

see(File) :- '$stream_for'(File, read, user_input, Stream), set_input(Stream).
tell(File) :- '$stream_for'(File, write, user_output, Stream), set_output(Stream).
seeing(File) :- current_input(Stream), '$file_of'(Stream, File).
telling(File) :- current_output(Stream), '$file_of'(Stream, File).
seen :- current_input(Stream), close(Stream).
told :- current_output(Stream), close(Stream).

% A stream that see/1 or tell/1 opens has its file's name as alias, so that naming the file again resumes it.
'$stream_for'(File, Mode, User, Stream) :-
    (   File == user -> Stream = User
    ;   compound(File) -> Stream = File
    ;   atom(File), stream_property(Stream, alias(File)) -> true
    ;   open(File, Mode, Stream, [alias(File)])
    ).
'$file_of'(Stream, File) :-
    (   stream_property(Stream, alias(Alias))
    ->  ( memberchk(Alias, [user_input, user_output]) -> File = user ; File = Alias )
    ;   File = Stream
    ).
