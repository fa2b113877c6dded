% The forms of PRISM's predicates that print their result.

prob(Goal) :- get_prism_flag(log_scale, on), !, log_prob(Goal).
prob(Goal) :- prob(Goal, P), format("Probability of ~w is: ~w~n", [Goal, P]).
log_prob(Goal) :- log_prob(Goal, P), format("Log-probability of ~w is: ~w~n", [Goal, P]).

probf(Goal) :- probf(Goal, Graph), print_graph(Graph).
probfi(Goal) :- probfi(Goal, Graph), print_graph(Graph).
probfo(Goal) :- probfo(Goal, Graph), print_graph(Graph).
probfv(Goal) :- probfv(Goal, Graph), print_graph(Graph).
probfio(Goal) :- probfio(Goal, Graph), print_graph(Graph).

%! print_graph(+Stream, +Graph, +Options) is det.  The options lr(A), and(A) and or(A) replace the connectives.
print_graph(Graph) :- print_graph(Graph, []).
print_graph(Graph, Options) :- current_output(Stream), print_graph(Stream, Graph, Options).
print_graph(Stream, Graph, Options) :-
    append(Options, [lr(<=>), and(&), or(v)], All),
    memberchk(lr(Iff), All), memberchk(and(And), All), memberchk(or(Or), All),
    maplist('$print_node'(Stream, Iff, And, Or), Graph).

'$print_node'(Stream, Iff, And, Or, Node) :-
    Node =.. [node, Goal, Paths|Label],
    format(Stream, "~w", [Goal]), '$print_label'(Label, Stream, " [~w]"), nl(Stream),
    (   ( Paths = [] ; Paths = [Only], Only =.. [path, [], []|_] )
    ->  true
    ;   Paths = [First|Others],
        format(atom(Arrow), "   ~w", [Iff]), atom_length(Arrow, Width),
        '$print_path'(Stream, Width, Iff, And, First),
        maplist('$print_path'(Stream, Width, Or, And), Others)
    ).

'$print_path'(Stream, Width, Connective, And, Path) :-
    Path =.. [path, Goals, Switches|Label],
    format(Stream, "~t~w~*| ", [Connective, Width]),
    (   append(Goals, Switches, [First|Others])
    ->  '$print_item'(Label, Stream, First),
        forall(member(Item, Others), ( format(Stream, " ~w ", [And]), '$print_item'(Label, Stream, Item) ))
    ;   write(Stream, true)
    ),
    '$print_label'(Label, Stream, "  {~w}"), nl(Stream).

'$print_item'([], Stream, Item) :- write(Stream, Item).
'$print_item'([_], Stream, Item) :- Item =.. [_, Term|Label], write(Stream, Term), '$print_label'(Label, Stream, " [~w]").

'$print_label'([], _, _).
'$print_label'([Label], Stream, Format) :-
    ( is_list(Label) -> atomic_list_concat(Label, ',', Text) ; Text = Label ),
    format(Stream, Format, [Text]).

%! print_tree(+Stream, +Tree, +Options) is det.  The option indent(N) sets the width of a level.
print_tree(Tree) :- print_tree(Tree, []).
print_tree(Tree, Options) :- current_output(Stream), print_tree(Stream, Tree, Options).
print_tree(Stream, Tree, Options) :-
    ( memberchk(indent(Width), Options) -> true ; Width = 3 ),
    '$print_tree'(Stream, Width, 0, Tree).

'$print_tree'(Stream, Width, Depth, Tree) :-
    ( Tree = [Goal|Children] -> true ; Goal = Tree, Children = [] ),
    forall(between(1, Depth, _), format(Stream, "|~*+", [Width])),
    format(Stream, "~w~n", [Goal]),
    Deeper is Depth+1,
    maplist('$print_tree'(Stream, Width, Deeper), Children).

viterbi(Goal) :- viterbi(Goal, P), '$print_viterbi'(P).
viterbig(Goal) :- viterbig(Goal, P), '$print_viterbi'(P).
viterbif(Goal) :- viterbif(Goal, P, Explanation), '$print_best'(v_expl(_, P, Explanation)).
viterbit(Goal) :- viterbit(Goal, P, Tree), '$print_best'(v_tree(_, P, Tree)).
n_viterbi(N, Goal) :-
    n_viterbi(N, Goal, Ps),
    forall(nth0(Rank, Ps, P), ( format("#~d: ", [Rank]), '$print_viterbi'(P) )).
n_viterbig(N, Goal) :- n_viterbig(N, Goal, P), '$print_viterbi'(P).
n_viterbif(N, Goal) :- n_viterbif(N, Goal, Ranked), maplist('$print_ranked', Ranked).
n_viterbit(N, Goal) :- n_viterbit(N, Goal, Ranked), maplist('$print_ranked', Ranked).

'$print_ranked'(Best) :- arg(1, Best, Rank), format("~n#~d~n", [Rank]), '$print_best'(Best).
'$print_best'(v_expl(_, P, Explanation)) :- print_graph(Explanation, [lr(<=)]), nl, '$print_viterbi'(P).
'$print_best'(v_tree(_, P, Tree)) :- print_tree(Tree), nl, '$print_viterbi'(P).
'$print_viterbi'(P) :-
    ( get_prism_flag(log_scale, on) -> Name = 'log(Viterbi_P)' ; Name = 'Viterbi_P' ),
    format("~w = ~w~n", [Name, P]).

hindsight(Goal) :- hindsight(Goal, _).
chindsight(Goal) :- chindsight(Goal, _).
hindsight(Goal, Pattern) :- hindsight(Goal, Pattern, Pairs), '$print_hindsight'('', [Pairs]).
chindsight(Goal, Pattern) :- chindsight(Goal, Pattern, Pairs), '$print_hindsight'('conditional ', [Pairs]).
hindsight_agg(Goal, Control) :- hindsight_agg(Goal, Control, Groups), '$print_hindsight'('', Groups).
chindsight_agg(Goal, Control) :- chindsight_agg(Goal, Control, Groups), '$print_hindsight'('conditional ', Groups).
'$print_hindsight'(Kind, Groups) :-
    format("~whindsight probabilities:~n", [Kind]),
    forall(( member(Pairs, Groups), member(Pair, Pairs) ), format("  ~w: ~w~n", Pair)).

graph_statistics :- '$print_table'(graph_statistics).
learn_statistics :- '$print_table'(learn_statistics).
infer_statistics :- '$print_table'(infer_statistics).
prism_statistics :- '$print_table'(prism_statistics).
show_prism_flags :- '$print_table'(get_prism_flag).
show_flags :- show_prism_flags.
'$print_table'(Rows) :-
    forall(( call(Rows, Name, Value), Name \== goal_counts ), format("~w~22|: ~w~n", [Name, Value])).

show_goals :-
    get_goal_counts(Rows),
    forall(member(Row, Rows), format("Goal ~w (count=~d, freq=~3f%)~n", Row)),
    maplist(nth1(2), Rows, Counts), sum_list(Counts, Total),
    format("Total_count=~d~n", [Total]).
