% B-Prolog's and SWI-Prolog's predicates that are written in Prolog.

'|'(A, B) :- call((A ; B)).

% Tabling.

'$tabled'(Goal) :-
    '$table_open'(Goal, Call, Table, IsNew),
    ( IsNew == true -> catch('$table_fill'(Call, Table), Ball, ( '$table_abandon', throw(Ball) )) ; true ),
    '$table_answer'(Table, Goal).

'$table_fill'(Call, Table) :- '$unwrapped'(Call), '$table_add'(Table, Call), fail.
'$table_fill'(Call, Table) :- ( '$table_done'(Table) -> true ; '$table_fill'(Call, Table) ).

% Arrays, hash tables and global variables.

a2_new(Array, Rows, Columns) :- new_array(Array, [Rows, Columns]).
a3_new(Array, I, J, K) :- new_array(Array, [I, J, K]).
a2_get(Array, I, J, X) :- X @= Array[I, J].
a3_get(Array, I, J, K, X) :- X @= Array[I, J, K].

new_hashtable(Table) :- new_hashtable(Table, 11).
hashtable_keys_to_list(Table, Keys) :- hashtable_to_list(Table, Entries), maplist(arg(1), Entries, Keys).
hashtable_values_to_list(Table, Values) :- hashtable_to_list(Table, Entries), maplist(arg(2), Entries, Values).

global_set(Name, Value) :- global_set(Name, 0, Value).
global_get(Name, Value) :- global_get(Name, 0, Value).
global_del(Name) :- global_del(Name, 0).
is_global(Name) :- global_get(Name, 0, _).
is_global(Name, Arity) :- global_get(Name, Arity, _).
is_global_heap(Name) :- global_heap_get(Name, _).
nb_setval(Name, Value) :- global_set(Name, 0, Value).
b_setval(Name, Value) :- global_heap_set(Name, Value).
b_getval(Name, Value) :- ( global_heap_get(Name, Found) -> Value = Found ; nb_getval(Name, Value) ).
nb_getval(Name, Value) :-
    ( global_get(Name, 0, Found) -> Value = Found ; throw(error(existence_error(variable, Name), nb_getval/2)) ).

% Attributes without hooks, which programs use as notes on variables. Binding the variable does nothing to them.
put_attr_no_hook(Variable, Name, Value) :-
    ( var(Variable) -> true ; throw(error(uninstantiation_error(Variable), put_attr_no_hook/3)) ),
    (   '$attribute'(Variable, Name, Entry)
    ->  setarg(3, Entry, value(Value))
    ;   '$attributes'(Entries), global_heap_set('$attributes', [attribute(Variable, Name, value(Value))|Entries])
    ).
get_attr(Variable, Name, Value) :- '$attribute'(Variable, Name, attribute(_, _, value(Found))), Value = Found.
del_attr(Variable, Name) :- '$attributes'(Entries), '$without_attribute'(Entries, Variable-Name, Rest), global_heap_set('$attributes', Rest).

'$attributes'(Entries) :- ( global_heap_get('$attributes', Entries) -> true ; Entries = [] ).
'$attribute'(Variable, Name, Entry) :-
    '$attributes'(Entries), member(Found, Entries), Found = attribute(V, N, _), V-N == Variable-Name, !, Entry = Found.
'$without_attribute'([], _, []).
'$without_attribute'([Entry|Entries], Key, Rest) :-
    ( Entry = attribute(V, N, _), V-N == Key -> Rest = Entries ; Rest = [Entry|More], '$without_attribute'(Entries, Key, More) ).

% Lists and terms.

eliminate_duplicate(List, Set) :- ( var(List) -> throw(error(instantiation_error, eliminate_duplicate/2)) ; list_to_set(List, Set) ).
is_set(List) :- is_list(List), length(List, N), sort(List, Set), length(Set, N).
subset([], _).
subset([X|Xs], Ys) :- memberchk(X, Ys), subset(Xs, Ys).
membchk(X, List) :- nonvar(List), List = [Y|Ys], ( X == Y -> true ; membchk(X, Ys) ).
nextto(X, Y, [X,Y|_]).
nextto(X, Y, [_|Zs]) :- nextto(X, Y, Zs).
attach(X, List) :- ( var(List) -> List = [X|_] ; List = [_|Rest], attach(X, Rest) ).
closetail(List) :- ( var(List) -> List = [] ; List = [_|Rest] -> closetail(Rest) ; true ).
selectchk(X, Xs, Rest) :- select(X, Xs, Found), !, Rest = Found.
max_member(Max, List) :- msort(List, Sorted), last(Sorted, Max).
min_member(Min, List) :- msort(List, [Min|_]).
aggregate_all(Spec, Goal, Result) :-
    (   Spec == count -> findall(x, Goal, Xs), length(Xs, Result)
    ;   nonvar(Spec), Spec =.. [Name, X], memberchk(Name, [bag, set, sum, max, min]) -> findall(X, Goal, Xs), '$aggregate'(Name, Xs, Result)
    ;   throw(error(domain_error(aggregate, Spec), aggregate_all/3))
    ).
'$aggregate'(bag, Xs, Xs).
'$aggregate'(set, Xs, Set) :- sort(Xs, Set).
'$aggregate'(sum, Xs, Sum) :- Sum is sum(Xs).
'$aggregate'(max, [X|Xs], Max) :- Max is max([X|Xs]).
'$aggregate'(min, [X|Xs], Min) :- Min is min([X|Xs]).

real(X) :- float(X).
univ(Term, List) :- Term =.. List.
vars_set(Term, Variables) :- term_variables(Term, Variables).
number_vars(Term, First, Next) :- numbervars(Term, First, Next).
subsumes_chk(General, Specific) :- subsumes_term(General, Specific).
?=(A, B) :- ( A == B -> true ; A \= B ).
maxint(1152921504606846975).
minint(-1152921504606846976).
term2string(Term, Codes) :- term2atom(Term, Atom), atom_codes(Atom, Codes).
parse_string(Codes, Term) :- parse_string(Codes, Term, _).
parse_string(Codes, Term, Names) :- atom_codes(Atom, Codes), parse_atom(Atom, Term, Names).

% Control.

call_cleanup(Goal, Cleanup) :- setup_call_cleanup(true, Goal, Cleanup).
setup_call_cleanup(Setup, Goal, Cleanup) :-
    once(Setup),
    catch(( call(Goal) -> Found = true ; Found = false ), Ball, ( ignore(Cleanup), throw(Ball) )),
    ignore(Cleanup),
    Found == true.

time(Goal) :-
    cputime(Start),
    ( call(Goal) *-> Found = true ; Found = false ),
    cputime(End), Seconds is (End-Start)/1000,
    format(user_error, "CPU time ~3f seconds.~n", [Seconds]),
    Found == true.
cputime(Milliseconds) :- Milliseconds is cputime.
statistics :- cputime(Milliseconds), Seconds is Milliseconds/1000, format(user_error, "CPU time ~3f seconds.~n", [Seconds]).
garbage_collect.
handle_exception(Formal, Where) :- throw(error(Formal, Where)).

% Programs.

cl(File) :- consult(File).
load(File) :- consult(File).
compile(File) :- ( member(Ending, ['', '.pl', '.psm']), atom_concat(File, Ending, Path), exists(Path) -> true ; consult(File) ).
use_module(Library) :- ( nonvar(Library), Library = library(_) -> true ; ensure_loaded(Library) ).
use_module(Library, _) :- use_module(Library).
predicate_property(Head, Property) :- '$properties'(Head, Properties), member(Property, Properties).
portray_clause(Clause) :- current_output(Stream), portray_clause(Stream, Clause).
listing :- '$listed'(_, Heads), forall(( member(Head, Heads), predicate_property(Head, dynamic), functor(Head, Name, Arity) ), listing(Name/Arity)).
listing(Spec) :-
    '$listed'(Spec, Heads),
    forall(member(Head, Heads), ( forall(clause(Head, Body), portray_clause((Head :- Body))), nl )).

% Input, output and the system.

writeln(Stream, Term) :- write(Stream, Term), nl(Stream).
write_string(Codes) :- format("\"~s\"", [Codes]).
put(Code) :- Value is Code, put_code(Value).
get0(Code) :- get_code(Code).
get(Code) :- get_code(Next), ( Next >= 0, Next =< 32 -> get(Code) ; Code = Next ).
readLine(Codes) :- current_input(Stream), '$line'(Stream, Found), Codes = Found.
'$line'(Stream, Codes) :-
    ( peek_code(Stream, -1) -> Codes = [] ; get_code(Stream, C), Codes = [C|Rest], ( C == 10 -> Rest = [] ; '$line'(Stream, Rest) ) ).
readFile(File, Codes) :- setup_call_cleanup(open(File, read, Stream), '$rest'(Stream, Found), close(Stream)), Codes = Found.
'$rest'(Stream, Codes) :- get_code(Stream, C), ( C < 0 -> Codes = [] ; Codes = [C|Rest], '$rest'(Stream, Rest) ).

exists(Path) :- '$file_properties'(Path, _).
file_exists(Path) :- '$file_properties'(Path, _).
directory_exists(Path) :- file_property(Path, type(directory)).
file_property(Path, Property) :- '$file_properties'(Path, Properties), member(Property, Properties).
cd(Folder) :- chdir(Folder).
getcwd(Folder) :- get_cwd(Folder).
working_directory(Folder) :- get_cwd(Folder).
system(Command) :- system(Command, _).
date(Year, Month, Day) :- '$now'([Year, Month, Day|_]).
time(Hour, Minute, Second) :- '$now'([_, _, _, Hour, Minute, Second]).
