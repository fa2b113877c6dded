% The forms of PRISM's predicates that print their result.

prob(Goal) :- prob(Goal, P), '$print_probability'(Goal, P).
'$print_probability'(Goal, P) :-
    (   ( get_prism_flag(log_scale, on) ; \+ get_prism_flag(scaling, none) )
    ->  format("Log-probability of ~w is: ~15f~n", [Goal, P])
    ;   '$decimals'(P, Text), format("Probability of ~w is: ~w~n", [Goal, Text])
    ).
log_prob(Goal) :- log_prob(Goal, P), format("Log-probability of ~w is: ~15f~n", [Goal, P]).

% PRISM's 15 decimals would show a small probability as 0, so that keeps its digits.
'$decimals'(P, Text) :- ( P > 0, P < 1.0e-9 -> Format = "~15e" ; Format = "~15f" ), format(atom(Text), Format, [P]).

probf(Goal) :- probf(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probfi(Goal) :- probfi(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probfo(Goal) :- probfo(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probfv(Goal) :- probfv(Goal, Graph), print_graph(Graph, [lr(<=>)]).
probfio(Goal) :- probfio(Goal, Graph), print_graph(Graph, [lr(<=>)]).

%! print_graph(+Stream, +Graph, +Options) is det.  The options lr(A), and(A) and or(A) replace the connectives.
print_graph(Graph) :- print_graph(Graph, []).
print_graph(Graph, Options) :- current_output(Stream), print_graph(Stream, Graph, Options).
print_graph(Stream, Graph, Options) :-
    append(Options, [lr('$colon'), and(&), or(v)], All),
    memberchk(lr(Iff), All), memberchk(and(And), All), memberchk(or(Or), All),
    maplist('$print_node'(Stream, Iff, And, Or), Graph).

'$print_node'(Stream, Iff, And, Or, Node) :-
    Node =.. [node, Goal, Paths|Label],
    format(Stream, "~w", [Goal]), '$print_label'(Label, Stream, " [~w]"),
    ( Iff == '$colon' -> format(Stream, ":~n", []), Shown = ' ' ; nl(Stream), Shown = Iff ),
    (   ( Paths = [] ; Paths = [Only], Only =.. [path, [], []|_] )
    ->  true
    ;   Paths = [First|Others],
        format(atom(Arrow), "   ~w", [Shown]), atom_length(Arrow, Width),
        '$print_path'(Stream, Width, Shown, And, First),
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
    ( Label = [A, B] -> format(atom(Text), "~6g,~6g", [A, B]) ; format(atom(Text), "~6g", [Label]) ),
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

'$print_instance'(Goal, Printing, Binding) :- ( ground(Goal) -> call(Printing) ; call(Binding) ).
'$print_ranked'(Kind, Best) :- arg(1, Best, Rank), format("~n#~d~n", [Rank]), '$print_best'(Kind, Best).
'$print_best'(Kind, v_expl(_, P, Explanation)) :- print_graph(Explanation, [lr(<=)]), nl, '$print_viterbi'(Kind, P).
'$print_best'(Kind, v_tree(_, P, Tree)) :- print_tree(Tree), nl, '$print_viterbi'(Kind, P).
'$print_viterbi'(Kind, P) :-
    (   Kind == crf_viterbi -> Name = 'CRF-Viterbi weight'
    ;   member(Flag, [log_scale, log_viterbi]), get_prism_flag(Flag, on) -> Name = 'log(Viterbi_P)'
    ;   Name = 'Viterbi_P'
    ),
    '$decimals'(P, Text),
    format("~w = ~w~n", [Name, Text]).

hindsight(Goal) :- hindsight(Goal, _).
chindsight(Goal) :- chindsight(Goal, _).
hindsight(Goal, Pattern) :- hindsight(Goal, Pattern, Pairs), '$print_hindsight'('', [Pairs]).
chindsight(Goal, Pattern) :- chindsight(Goal, Pattern, Pairs), '$print_hindsight'('conditional ', [Pairs]).
hindsight_agg(Goal, Control) :- hindsight_agg(Goal, Control, Groups), '$print_hindsight'('', Groups).
chindsight_agg(Goal, Control) :- chindsight_agg(Goal, Control, Groups), '$print_hindsight'('conditional ', Groups).
'$print_hindsight'(Kind, Groups) :-
    format("~whindsight probabilities:~n", [Kind]),
    forall(( member(Pairs, Groups), member([Subgoal, P], Pairs), '$decimals'(P, Text) ), format("  ~w: ~w~n", [Subgoal, Text])).

graph_statistics :- '$print_statistics'('the size of the explanation graphs', graph_statistics).
learn_statistics :- '$print_statistics'(learning, learn_statistics).
infer_statistics :- '$print_statistics'(inference, infer_statistics).
mcmc_statistics :- '$print_statistics'('MCMC', mcmc_statistics).
prism_statistics :- graph_statistics, learn_statistics, infer_statistics, mcmc_statistics.

'$print_statistics'(Title, Rows) :-
    format("Statistics on ~w:~n", [Title]),
    forall(call(Rows, Name, Value),
           (   is_list(Value) -> format("  ~w~24|: (run show_goals/0)~n", [Name])
           ;   float(Value) -> format("  ~w~24|: ~9g~n", [Name, Value])
           ;   format("  ~w~24|: ~w~n", [Name, Value])
           )).

show_flags :- show_prism_flags.
show_prism_flags :-
    forall(get_prism_flag(Name, Value), ( Value == '$disabled' -> format("~w~22|: (disabled)~n", [Name]) ; format("~w~22|: ~w~n", [Name, Value]) )).

show_values :-
    format("Outcome spaces:~n"),
    forall(( get_reg_sw(Switch), get_values1(Switch, Values) ), format("  ~q: ~q~n", [Switch, Values])).
show_reg_sw :- format("Registered random switches:~n"), forall(get_reg_sw(Switch), format("  ~q~n", [Switch])).
show_prob_preds :- format("Probabilistic predicates:~n"), forall(is_prob_pred(P), format("  ~q~n", [P])).
show_tabled_preds :- format("Tabled probabilistic predicates:~n"), forall(is_tabled_pred(P), format("  ~q~n", [P])).

show_goals :-
    get_goal_counts(Rows),
    forall(member(Row, Rows), format("Goal ~w (count=~d, freq=~3f%)~n", Row)),
    maplist(nth1(2), Rows, Counts), sum_list(Counts, Total),
    format("Total_count=~d~n", [Total]).
