% The rarer predicates of B-Prolog.

% Lists and terms.

append(Xs, Ys, Zs, All) :- append(Xs, Rest, All), append(Ys, Zs, Rest).
flatten(Nested, Tail, Flat) :- '$flatten'(Nested, Found, Tail), Flat = Found.
sumlist(Xs, Start, Sum) :- '$sum'(Xs, Start, Sum).
not_membchk(X, List) :- \+ membchk(X, List).

list_to_and(List, Conjunction) :- '$expect_list'(List, list_to_and/2), '$joined'(List, Conjunction).
'$joined'([], true).
'$joined'([X|Xs], Conjunction) :- ( Xs == [] -> Conjunction = X ; Conjunction = (X, Rest), '$joined'(Xs, Rest) ).

%! and_to_list(+Conjunction, -Goals) is det.  Unlike conjunction_to_list/2, it also opens conjunctions on the left.
and_to_list(Conjunction, Goals) :- '$conjuncts'(Conjunction, Found, []), Goals = Found.
'$conjuncts'(Goal, Goals, Rest) :-
    ( nonvar(Goal), Goal = (A, B) -> '$conjuncts'(A, Goals, More), '$conjuncts'(B, More, Rest) ; Goals = [Goal|Rest] ).
conjunction_to_list(Goal, Goals) :-
    ( nonvar(Goal), Goal = (A, B) -> Goals = [A|More], conjunction_to_list(B, More) ; Goals = [Goal] ).
disjunction_to_list(Goal, Goals) :-
    ( nonvar(Goal), Goal = (A ; B) -> Goals = [A|More], disjunction_to_list(B, More) ; Goals = [Goal] ).

'$expect_list'(List, Where) :-
    (   is_list(List) -> true
    ;   '$must_be_list'(List, Where), throw(error(instantiation_error, Where))
    ).

% With a variable on the left these would be constraints.
in(X, Range) :- ( ground(X) -> '$within'(Range, X) ; throw(error(instantiation_error, (in)/2)) ).
notin(X, Range) :- \+ in(X, Range).
'$within'(Range, X) :-
    (   nonvar(Range), Range = Low..High, Low \= _.._
    ->  integer(X), X >= Low, X =< High
    ;   '$collection'(Range, Elements), memberchk(X, Elements)
    ).

% A copy never has the attributes of the original.
copy_term_nat(Term, Copy) :- copy_term(Term, Copy).
full_copy_term(Term, Copy) :- copy_term(Term, Copy).
is_variant(A, B) :- variant(A, B).
var_or_atomic(X) :- \+ compound(X).
term_variables(Term, Variables, Tail) :- term_variables(Term, Found), append(Found, Tail, Variables).
atom_2_term(Atom, Term, Names) :- parse_atom(Atom, Term, Names).
string_2_term(Codes, Term, Names) :- parse_string(Codes, Term, Names).

unnumber_vars(Numbered, Term) :- empty_assoc(None), '$unnumbered'(Numbered, Found, None, _), Term = Found.
'$unnumbered'(Numbered, Term, Known0, Known) :-
    (   \+ compound(Numbered)
    ->  Term = Numbered, Known = Known0
    ;   ( Numbered = '$VAR'(N) ; Numbered = '$var'(N) ), integer(N)
    ->  ( get_assoc(N, Known0, Term) -> Known = Known0 ; put_assoc(N, Known0, Term, Known) )
    ;   Numbered =.. [Name|Parts], foldl('$unnumbered', Parts, Arguments, Known0, Known), Term =.. [Name|Arguments]
    ).

attvar(Variable) :- var(Variable), '$attributes'(Entries), member(attribute(V, _, _), Entries), V == Variable, !.

% Nothing would wake the hook, so a program that has one is refused.
put_attr(Variable, Name, Value) :-
    (   current_predicate(attr_unify_hook/_)
    ->  throw(error(permission_error(call, attribute_hook, attr_unify_hook/3), put_attr/3))
    ;   put_attr_no_hook(Variable, Name, Value)
    ).

% Ordered sets: lists in the standard order, without duplicates.

list_to_ord_set(List, Set) :- sort(List, Set).
ord_seteq(A, B) :- A == B.
ord_member(X, Set) :- membchk(X, Set).
ord_add_element(Set, X, Larger) :- ord_union(Set, [X], Larger).
ord_insert(Set, X, Larger) :- ord_union(Set, [X], Larger).
ord_del_element(Set, X, Smaller) :- ord_subtract(Set, [X], Smaller).
ord_union(Sets, Union) :- append(Sets, All), sort(All, Union).
ord_union(A, B, Union) :- ord_union([A, B], Union).
ord_union(A, B, Union, New) :- ord_union(A, B, Union), ord_subtract(B, A, New).
ord_subtract(A, B, Rest) :- '$ord_split'(A, B, _, Only), Rest = Only.
ord_intersection(A, B, Common) :- '$ord_split'(A, B, Both, _), Common = Both.
ord_intersect(A, B, Common) :- ord_intersection(A, B, Common).
ord_intersect(A, B) :- ord_intersection(A, B, [_|_]).
ord_disjoint(A, B) :- ord_intersection(A, B, []).
ord_subset(A, B) :- ord_subtract(A, B, []).
ord_symdiff(A, B, Either) :- ord_subtract(A, B, OnlyA), ord_subtract(B, A, OnlyB), ord_union(OnlyA, OnlyB, Either).
ord_setproduct([], _, []).
ord_setproduct([X|Xs], Ys, Pairs) :- '$paired'(Ys, X, Pairs, More), ord_setproduct(Xs, Ys, More).
'$paired'([], _, Pairs, Pairs).
'$paired'([Y|Ys], X, [X-Y|Pairs], Rest) :- '$paired'(Ys, X, Pairs, Rest).

% '$ord_split'(+A, +B, -Both, -OnlyA)
'$ord_split'([], _, [], []) :- !.
'$ord_split'(Xs, [], [], Xs) :- !.
'$ord_split'([X|Xs], [Y|Ys], Both, Only) :-
    (   X @< Y -> Only = [X|More], '$ord_split'(Xs, [Y|Ys], Both, More)
    ;   X == Y -> Both = [X|More], '$ord_split'(Xs, Ys, More, Only)
    ;   '$ord_split'([X|Xs], Ys, Both, Only)
    ).

% Control.

savecp(Level) :- '$choices'(Level).
cutto(Level) :- '$cut'(Level).
on_exception(Pattern, Goal, Recovery) :- catch(Goal, Pattern, Recovery).
raise_exception(Ball) :- throw(Ball).
initialization(Goal) :- call(Goal).

%! minof(+Goal, +Expression) is semidet.  The first solution of Goal that gives Expression its least value.
minof(Goal, Expression) :-
    findall(Value-Goal, ( call(Goal), Value is Expression ), [First|Others]),
    foldl('$lesser', Others, First, _-Goal).
maxof(Goal, Expression) :- minof(Goal, -Expression).
'$lesser'(Value-Goal, Least-Best, Lesser) :- ( Value < Least -> Lesser = Value-Goal ; Lesser = Least-Best ).

% Records are facts of '$record'(Number, Key, Term). They are read with clause/2, as there may be none yet.

recorda(Key, Term, Reference) :- '$new_reference'(Reference, N), asserta('$record'(N, Key, Term)).
recordz(Key, Term, Reference) :- '$new_reference'(Reference, N), assertz('$record'(N, Key, Term)).
recorded(Key, Term, Reference) :-
    ( nonvar(Reference) -> Reference = '$reference'(N) ; true ),
    clause('$record'(N, Key, Term), true),
    Reference = '$reference'(N).
erase(Reference) :- '$reference_number'(Reference, N, erase/1), retractall('$record'(N, _, _)).
erased(Reference) :- '$reference_number'(Reference, N, erased/1), \+ clause('$record'(N, _, _), true).
current_key(Key, Term) :- recorded(Key, Term, _).

'$new_reference'(Reference, N) :-
    ( global_get('$records', Last) -> N is Last+1 ; N = 1 ),
    global_set('$records', N),
    Reference = '$reference'(N).
'$reference_number'(Reference, N, Where) :-
    (   \+ ground(Reference) -> throw(error(instantiation_error, Where))
    ;   Reference = '$reference'(N) -> true
    ;   throw(error(type_error(db_reference, Reference), Where))
    ).

% Programs and tables.

abolish :-
    '$listed'(_, Heads),
    forall(( member(Head, Heads), predicate_property(Head, dynamic), functor(Head, Name, Arity) ), abolish(Name/Arity)).
abolish(Name, Arity) :- abolish(Name/Arity).
multifile(Predicates) :- '$declare'(multifile, Predicates).
predefined(Name, Arity) :- functor(Head, Name, Arity), predicate_property(Head, built_in), !.
isglobal(Name) :- is_global(Name).
isglobal(Name, Arity) :- is_global(Name, Arity).
garbage_collect(_).

table_find_one(Goal) :- table_find_all(Goal, [Goal|_]).
table_cardinality_limit(Name, Arity, Limit) :- table_cardinality_limit(Name/Arity, Limit).

% Input, output and the system.

display(Term) :- write_term(Term, [ignore_ops(true)]).
print(Stream, Term) :- writeq(Stream, Term).
writename(Term) :- functor(Term, Name, _), write(Name).
writeqname(Term) :- functor(Term, Name, _), writeq(Name).
skip(Code) :- Wanted is Code, repeat, get_code(Next), ( Next =:= Wanted ; Next < 0 ), !.
writeFile(File, Codes) :- setup_call_cleanup(open(File, write, Stream), format(Stream, "~s", [Codes]), close(Stream)).

get_environment(Name, Value) :- environ(Name, Value).
change_directory(Folder) :- chdir(Folder).
pwd :- get_cwd(Folder), writeln(Folder).
ls :- directory_files('.', [_, _|Names]), forall(member(Name, Names), writeln(Name)).
dir :- ls.

date(date(Year, Month, Day)) :- date(Year, Month, Day).
datime(datime(Year, Month, Day, Hour, Minute, Second)) :- currentTime(Year, Month, Day, Hour, Minute, Second).

% As in C, the years count from 1900 and the months from 0.
currentTime(Years, Months, Day, Hour, Minute, Second) :-
    '$now'([Year, Month, Day, Hour, Minute, Second]), Years is Year-1900, Months is Month-1.
