% Explanation graphs with numbers in place of subgoals and switch instances.

probef(Goal, Encoded) :- probf(Goal, Graph), '$encode'(Graph, Encoded).
probefi(Goal, Encoded) :- probfi(Goal, Graph), '$encode'(Graph, Encoded).
probefo(Goal, Encoded) :- probfo(Goal, Graph), '$encode'(Graph, Encoded).
probefv(Goal, Encoded) :- probfv(Goal, Graph), '$encode'(Graph, Encoded).
probefio(Goal, Encoded) :- probfio(Goal, Graph), '$encode'(Graph, Encoded).
probef(Goal) :- probef(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probefi(Goal) :- probefi(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probefo(Goal) :- probefo(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probefv(Goal) :- probefv(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probefio(Goal) :- probefio(Goal, Graph), print_graph(Graph, [lr(<=>)]).

get_subgoal_hashtable(Table) :- '$decoder'('$subgoals', Table).
get_switch_hashtable(Table) :- '$decoder'('$instances', Table).

'$decoder'(Name, Table) :-
    ( global_get(Name, Terms) -> true ; Terms = [] ),
    new_hashtable(Table), foldl('$number_entry'(Table), Terms, 0, _).
'$number_entry'(Table, Term, N, Next) :- hashtable_put(Table, N, Term), Next is N+1.

% Subgoals are numbered children first, and the instances of a switch together, in the order in which they are met.
'$encode'(Graph, Encoded) :-
    maplist(arg(1), Graph, Parents), reverse(Parents, Subgoals),
    findall(Switch, ( member(Node, Graph), arg(2, Node, Paths), member(Path, Paths), arg(2, Path, Items), member(Item, Items),
                      ( Item = snode(msw(Switch, _), _) ; Item = msw(Switch, _) ) ), Met),
    new_hashtable(Codes),
    include('$first_time'(Codes), Met, Switches),
    findall(msw(Switch, V), ( member(Switch, Switches), get_values1(Switch, Vs), member(V, Vs) ), Instances),
    global_set('$subgoals', Subgoals), global_set('$instances', Instances),
    foldl('$give_code'(Codes), Subgoals, 0, _), foldl('$give_code'(Codes), Instances, 0, _),
    length(Graph, Count), foldl('$encode_node'(Codes), Graph, Encoded, Count, _).

'$first_time'(Codes, Switch) :- \+ hashtable_get(Codes, met(Switch), _), hashtable_put(Codes, met(Switch), true).
'$give_code'(Codes, Term, N, Next) :- '$code_key'(Term, Key), hashtable_put(Codes, Key, N), Next is N+1.
'$code_key'(Term, code(Key)) :- ( ground(Term) -> Key = Term ; copy_term(Term, Key), numbervars(Key, 0, _) ).

'$encode_node'(Codes, Node, Encoded, Above, N) :-
    N is Above-1, Node =.. [node, _, Paths|Label], maplist('$encode_path'(Codes), Paths, Coded), Encoded =.. [node, N, Coded|Label].
'$encode_path'(Codes, Path, Encoded) :-
    Path =.. [path, Goals, Switches|Label],
    maplist('$encode_item'(Label, Codes), Goals, Gs), maplist('$encode_item'(Label, Codes), Switches, Ss),
    Encoded =.. [path, Gs, Ss|Label].
'$encode_item'([], Codes, Term, N) :- '$code_key'(Term, Key), hashtable_get(Codes, Key, N).
'$encode_item'([_], Codes, Item, Encoded) :- Item =.. [Kind, Term, P], '$encode_item'([], Codes, Term, N), Encoded =.. [Kind, N, P].
