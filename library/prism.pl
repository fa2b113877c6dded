% PRISM's predicates that are thin layers over those written in Go.

%! get_values(?Switch, -Outcomes) is nondet.  Outcomes is that of each declaration that fits.
get_values(Switch, Outcomes) :- '$values'(Switch, Listed), expand_values(Listed, Outcomes).
get_values0(Switch, Outcomes) :- get_values(Switch, Outcomes).
values_x(Switch, Outcomes) :- get_values(Switch, Outcomes).
values(Switch, Outcomes) :- get_values(Switch, Outcomes).

'$values_directive'((A, B), Switch) :- !, '$values_directive'(A, Switch), '$values_directive'(B, Switch).
'$values_directive'(Modifier@Spec, Switch) :- !,
    (   '$modifier'(Modifier, Setter)
    ->  call(Setter, Switch, Spec)
    ;   throw(error(domain_error(values_modifier, Modifier), values/3))
    ).
'$values_directive'(Spec, Switch) :- set_sw(Switch, Spec).

'$modifier'(set, set_sw).
'$modifier'(fix, fix_sw).
'$modifier'(d, set_sw_d).
'$modifier'(set_d, set_sw_d).
'$modifier'(fix_d, fix_sw_d).
'$modifier'(h, set_sw_d).
'$modifier'(set_h, set_sw_d).
'$modifier'(fix_h, fix_sw_d).
'$modifier'(a, set_sw_a).
'$modifier'(set_a, set_sw_a).
'$modifier'(fix_a, fix_sw_a).

%! prism(+Options, +File) is det.  Loads File, then sets the flags Name=Value among Options.
prism(Options, File) :- '$expect'(list, Options, prism/2), prism(File), maplist('$load_option', Options).
'$load_option'(Option) :- var(Option), throw(error(instantiation_error, prism/2)).
'$load_option'(v) :- !, set_prism_flag(verb, full).
'$load_option'(nv) :- !, set_prism_flag(verb, none).
'$load_option'(Name=Value) :- !, set_prism_flag(Name, Value).
'$load_option'(Option) :- memberchk(Option, [compile, consult, load]), !.
'$load_option'(Option) :- throw(error(domain_error(prism_option, Option), prism/2)).

%! prismn(+File, +Output) is det.  Writes the compiled program to Output, as foc/2 does, and loads it.
prismn(File, Output) :- foc(File, Output), prism(Output).

%! get_truth_frequencies(+N, +Goal, -[True, False, Undefined]) is det.  The shares of N sampling runs in which Goal
%  succeeds, fails, or uses up the flag max_sample_steps.
get_truth_frequencies(N, Goal) :-
    get_truth_frequencies(N, Goal, Shares),
    format("true ~w, false ~w, undefined ~w~n", Shares).

get_version('2.4.2a').
print_version :- get_version(Version), format("~w~n", [Version]).
disable_write_call :- set_prism_flag(write_call_events, off).

random_select(Values, Value) :- random_select(Values, uniform, Value).
dice(Values, Value) :- random_select(Values, uniform, Value).
dice(Values, Distribution, Value) :- random_select(Values, Distribution, Value).
random_float(Max, X) :- random_uniform(Max, X).
set_seed_time :- random_set_seed.
set_seed_time(Seed) :- random_set_seed, random_get_seed(Seed).

% Programs that generate models call this internal predicate of PRISM's.
'$pd_is_prob_pred'(Name, Arity) :- is_prob_pred(Name, Arity).
fo_trace.
fo_notrace.

is_prob_pred(Name/Arity) :- is_prob_pred(Name, Arity).
is_tabled_pred(Name/Arity) :- is_tabled_pred(Name, Arity).

%! get_reg_sw(?Switch) is nondet.  Switch is registered.
get_reg_sw(Switch) :- get_reg_sw_list(Switches), member(Switch, Switches).

%! save_sw_pd(+ParameterFile, +PriorFile) is det.  Likewise the forms below: both views at once.
save_sw_pd(P, D) :- save_sw(P), save_sw_d(D).
save_sw_pa(P, A) :- save_sw(P), save_sw_a(A).
save_sw_b(P, H) :- save_sw(P), save_sw_h(H).
restore_sw_b(P, H) :- restore_sw(P), restore_sw_h(H).
save_sw_pd :- save_sw, save_sw_d.
save_sw_pa :- save_sw, save_sw_a.
restore_sw_pd(P, D) :- restore_sw(P), restore_sw_d(D).
restore_sw_pa(P, A) :- restore_sw(P), restore_sw_a(A).
restore_sw_pd :- restore_sw, restore_sw_d.
restore_sw_pa :- restore_sw, restore_sw_a.

%! get_samples(+N, +Goal, -Samples) is semidet.  Samples N copies of Goal, and fails if any fails.
get_samples(N, Goal, Samples) :-
    '$expect'(positive, N, get_samples/3),
    findall(Result, ( between(1, N, _), ( sample(Goal) -> Result = Goal ; !, Result = [] ) ), Results),
    \+ last(Results, []),
    Samples = Results.

%! get_samples_c(+Trials, +Goal, +Condition, -Samples, -[Kept, Lost]) is det.
%  Keeps the trials in which Goal and then Condition succeed. Trials is N or [MostTrials, MostKept], where inf
%  is no limit. Goal may be [Sampled, Kept].
get_samples_c(Trials, Goal, Samples) :- get_samples_c(Trials, Goal, true, Samples).
get_samples_c(Trials, Goal, Condition, Samples) :-
    get_samples_c(Trials, Goal, Condition, Samples, Counts),
    format("sampling -- #success = ~d~nsampling -- #failure = ~d~n", Counts).
get_samples_c(Trials, Goal, Condition, Samples, [Kept, Lost]) :-
    ( nonvar(Trials), Trials = [Most, Wanted] -> true ; Most = Trials, Wanted = Trials ),
    ( nonvar(Goal), Goal = [Sampled, Shown] -> true ; Sampled = Goal, Shown = Goal ),
    forall(( member(Limit, [Most, Wanted]), Limit \== inf ), '$expect'(positive, Limit, get_samples_c/5)),
    '$trials'(0, 0, Most, Wanted, trial(Sampled, Condition, Shown), Found, Made),
    length(Found, Kept),
    Lost is Made-Kept,
    Samples = Found.

'$trials'(Made, Kept, Most, Wanted, _, [], Made) :- ( Made >= Most ; Kept >= Wanted ), !.
'$trials'(Made0, Kept0, Most, Wanted, Trial, Samples, Made) :-
    copy_term(Trial, trial(Goal, Condition, Shown)),
    (   sample(Goal), call(Condition)
    ->  Samples = [Shown|More], Kept is Kept0+1
    ;   Samples = More, Kept = Kept0
    ),
    Made1 is Made0+1,
    '$trials'(Made1, Kept, Most, Wanted, Trial, More, Made).

%! strip_switches(+Graph, -Stripped) is det.  Drops the switches from every path.
strip_switches(Graph, Stripped) :- maplist('$strip_node', Graph, Stripped).
'$strip_node'(node(Goal, Paths), node(Goal, Subgoals)) :- maplist(arg(1), Paths, Subgoals).

'$best_instance'(Goal, _) :- ground(Goal), !.
'$best_instance'(Goal, [node(_, [path([Goal], _)])|_]).

'$ranked_tree'(v_expl(Rank, P, Explanation), v_tree(Rank, P, Tree)) :- viterbi_tree(Explanation, Tree).

%! viterbi_subgoals(+Explanation, -Goals) is det.  The subgoals of each path in turn, so never the goal itself.
viterbi_subgoals([], []).
viterbi_subgoals([node(_, Paths)|Nodes], Goals) :-
    ( Paths = [path(Own, _)] -> append(Own, More, Goals) ; Goals = More ),
    viterbi_subgoals(Nodes, More).

%! viterbi_switches(+Explanation, -Switches) is det.  The draws of each path in turn.
viterbi_switches([], []).
viterbi_switches([node(_, Paths)|Nodes], Switches) :-
    ( Paths = [path(_, Own)] -> append(Own, More, Switches) ; Switches = More ),
    viterbi_switches(Nodes, More).

%! get_goal_counts(-Rows) is semidet.  Rows are [Goal, Count, Percentage] for the data of the last learning.
get_goal_counts(Rows) :- learn_statistics(goal_counts, Rows).
get_goals(Goals) :- learn_statistics(goals, Goals).

load_clauses(File, Terms) :- load_clauses(File, Terms, []).
load_clauses(File, Terms, From, Size) :- load_clauses(File, Terms, [from(From), size(Size)]).
save_clauses(File, Terms) :- save_clauses(File, Terms, []).
save_clauses(File, Terms, From, Size) :- save_clauses(File, Terms, [from(From), size(Size)]).
save_csv(File, Rows) :- save_csv(File, Rows, []).
load_csv(File, Rows) :- load_csv(File, Rows, []).
