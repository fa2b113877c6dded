% This file lists the runs of a model in plain Prolog, with no table and no graph, and checks queries against them.
% A check throws wrong(What, Got, Wanted) if they differ.

:- dynamic runs/2, at_the_end/2.

% copy_model(+Tabled, +Helpers) gives each of these predicates a twin that draws by backtracking. Its three more
% arguments are the depth that is left, which ends left recursion, and a difference list of the draws and subproofs.
copy_model(Tabled, Helpers) :-
    append(Tabled, Helpers, All),
    forall(( member(Name/Arity, All), functor(Head, Name, Arity), clause(Head, Body) ),
           ( twin(Head, D, L0, L, Twin), twin_body(Body, Tabled-Helpers, D, L0, L, Own),
             assertz((Twin :- finite(Head), Own)) )).

twin(Goal, D, L0, L, Twin) :- Goal =.. [Name|Args], atom_concat(twin_, Name, Own), Twin =.. [Own,D,L0,L|Args].

twin_body((A,B), Ps, D, L0, L, (X,Y)) :- !, twin_body(A, Ps, D, L0, M, X), twin_body(B, Ps, D, M, L, Y).
twin_body((A->B), Ps, D, L0, L, (X->Y)) :- !, twin_body(A, Ps, D, L0, M, X), twin_body(B, Ps, D, M, L, Y).
twin_body((A;B), Ps, D, L0, L, (X;Y)) :- !, twin_body(A, Ps, D, L0, L, X), twin_body(B, Ps, D, L0, L, Y).
twin_body(msw(S,V), _, _, L0, L, (get_values1(S, Vs), member(V, Vs), L0 = [msw(S,V)|L])) :- !.
twin_body(Goal, Tabled-Helpers, D, L0, L, Own) :-
    functor(Goal, Name, Arity),
    (   memberchk(Name/Arity, Tabled) -> Own = (proof(Goal, D, Proof), L0 = [Proof|L])
    ;   memberchk(Name/Arity, Helpers) -> twin(Goal, D, L0, L, Twin), Own = (Twin, finite(Goal))
    ;   Own = (Goal, finite(Goal), L0 = L)
    ).

% A proof has its goal as that was at the exit, and the goal itself, which later goals may bind further.
proof(Goal, Depth, proof(Answer, Goal, Items)) :-
    Depth > 0, Below is Depth-1,
    twin(Goal, Below, Items, [], Twin), call(Twin), finite(Goal), named(Goal, Answer).

% A term with very many variables comes from a goal that makes ever longer lists.
finite(Term) :- ( acyclic_term(Term), term_variables(Term, Vs), length(Vs, N), N < 50 -> true ; throw(infinite) ).

named(Term, Named) :- copy_term(Term, Named), numbervars(Named, 0, _).

% list_runs(+Key, +Goal, +Depth, -Count) notes run(Instance, Tree, Draws) for each. Equal proofs count once.
list_runs(Key, Goal, Depth, Count) :-
    findall(Tree-Goal, ( proof(Goal, Depth, Proof), finite(Proof), note_tree(Proof, Tree) ), Found),
    keysort(Found, Sorted), distinct_runs(Sorted, Runs),
    length(Runs, Count), assertz(runs(Key, Runs)).

note_tree(Proof, Tree-Order) :-
    tree_of(exit, Proof, Tree), tree_of(end, Proof, Final), assertz(at_the_end(Tree, Final)), order_of(Proof, Order).

distinct_runs([], []).
distinct_runs([Key-_, Same-Goal|More], Runs) :- Key == Same, !, distinct_runs([Same-Goal|More], Runs).
distinct_runs([Tree-_-Goal|More], [run(Goal, Tree, Draws)|Runs]) :-
    findall(Draw, draw_in(Tree, Draw), Unsorted), msort(Unsorted, Draws), distinct_runs(More, Runs).

tree_of(Time, proof(Answer, Goal, Items), tree(Shown, Trees, Draws)) :-
    ( Time == exit -> Shown = Answer ; named(Goal, Shown) ),
    findall(Tree, ( member(Item, Items), tree_of(Time, Item, Tree) ), Trees),
    findall(msw(S,V), member(msw(S,V), Items), Draws).

% A tree does not show whether a draw comes before a subgoal or after it, but a path does.
order_of(proof(_, _, Items), Order) :- maplist(order_of, Items, Order).
order_of(msw(_,_), draw).

subtree(Tree, Tree).
subtree(tree(_, Trees, _), Part) :- member(Tree, Trees), subtree(Tree, Part).
draw_in(Tree, Draw) :- subtree(Tree, tree(_, _, Draws)), member(Draw, Draws).

% partly_known(+Key, ?Goal) binds some parts of a goal as one of its runs does.
partly_known(Key, Goal) :- runs(Key, Runs), Runs \== [], random_select(Runs, run(Instance, _, _)), blur(Instance, Goal).
blur(Instance, Goal) :- Instance =.. [F|Args], maplist(blur_argument, Args, Blurred), Goal =.. [F|Blurred].
blur_argument(Instance, Blurred) :-
    ( compound(Instance) -> Chances = 6 ; Chances = 2 ),
    ( nonvar(Instance), random_int(Chances, N), N > 0 -> blur(Instance, Blurred) ; true ).

parameter(msw(Name, Outcome), P) :- get_sw(Name, [_, Outcomes, Ps]), nth0(I, Outcomes, Outcome), !, nth0(I, Ps, P).

% weighed(+Kind, +Key, -Pairs, -Total) gives Weight-Run, the heaviest first. A CRF's parameters are log weights.
weighed(Kind, Key, Pairs, Total) :-
    runs(Key, Runs),
    findall(W-Run, ( member(Run, Runs), Run = run(_, _, Draws), foldl(times(Kind), Draws, 1.0, W) ), Unsorted),
    keysort(Unsorted, Rising), reverse(Rising, Pairs),
    findall(W, member(W-_, Pairs), Ws), sum_list(Ws, Total).
times(plain, Draw, W0, W) :- parameter(Draw, P), W is W0*P.
times(crf, Draw, W0, W) :- parameter(Draw, P), W is W0*exp(P).

% totals(+Pairs, -Sums) adds up Key-Number by key, and leaves out zeros.
totals(Pairs, Sums) :- findall(K-P, ( member(K-P, Pairs), P =\= 0 ), Some), keysort(Some, Sorted), add_up(Sorted, Sums).
add_up([], []).
add_up([K-P, L-Q|More], Sums) :- K == L, !, R is P+Q, add_up([K-R|More], Sums).
add_up([Pair|More], [Pair|Sums]) :- add_up(More, Sums).

alike(A, B) :- ( float(A) ; float(B) ), !, number(A), number(B), abs(A-B) =< 1.0e-9*abs(B).
alike(A, B) :- compound(A), compound(B), !, A =.. [F|As], B =.. [F|Bs], maplist(alike, As, Bs).
alike(A, B) :- A == B.
expect(What, Got, Wanted) :- ( alike(Got, Wanted) -> true ; throw(wrong(What, Got, Wanted)) ).
result(Goal, Value, Result) :- ( call(Goal) -> Result = Value ; Result = failed ).

check(prob, Key, Goal) :-
    forall(member(Kind-Query, [plain-prob, crf-crf_prob]),
           ( weighed(Kind, Key, Pairs, Total), result(call(Query, Goal, P), P, Got),
             ( Pairs == [] -> expect(Query, Got, failed) ; expect(Query, Got, Total) ) )).
check(best, Key, Goal) :-
    check_best(plain, Key, Goal, 1, viterbig),
    check_best(plain, Key, Goal, 6, n_viterbig(6)),
    check_best(crf, Key, Goal, 1, crf_viterbig),
    check_best(crf, Key, Goal, 3, n_crf_viterbig(3)).
check(drawn, Key, Goal) :-
    weighed(plain, Key, Pairs, Total),
    (   Total > 0
    ->  findall(P-Run, ( member(P-Run, Pairs), P > 0 ), Possible),
        forall(between(1, 3, _),
               ( copy_term(Goal, Instance), result(posterior_sample(Instance, E), drawn, Got),
                 expect(posterior_sample, Got, drawn), take_run(Goal, Instance, E, Possible, _, _) )),
        check_frequency(Goal, Possible, Total)
    ;   true
    ).
check(hindsight, Key, Goal) :-
    weighed(plain, Key, Pairs, _),
    findall(Subgoal-P, ( member(P-run(_, Tree, _), Pairs), subgoal_in(Goal, Tree, Subgoal) ), Uses),
    totals(Uses, Sums),
    findall(Name/Arity, ( member(Subgoal-_, Sums), functor(Subgoal, Name, Arity) ), Names), sort(Names, Predicates),
    forall(( member(Name/Arity, Predicates), functor(Pattern, Name, Arity) ; Pairs \== [] ),
           ( hindsight(Goal, Pattern, Found),
             findall(Named-P, ( member([Subgoal,P], Found), P > 0, named(Subgoal, Named) ), Unsorted),
             keysort(Unsorted, Got),
             findall(Pattern-P, member(Pattern-P, Sums), Wanted),
             expect(hindsight(Pattern), Got, Wanted) )).
check(aggregates, Key, Goal) :-
    weighed(plain, Key, Pairs, _),
    findall(Subgoal-P, ( member(P-run(_, Tree, _), Pairs), subgoal_in(Goal, Tree, Subgoal) ), Uses),
    findall(Name/Arity-P, ( member(Subgoal-P, Uses), functor(Subgoal, Name, Arity) ), All), totals(All, Sums),
    forall(member(Name/Arity-Wanted, Sums),
           ( functor(Control, Name, Arity), hindsight_agg(Goal, Control, Groups),
             findall(P, ( member(Group, Groups), member([_,P], Group) ), Got),
             expect(hindsight_agg(Control), Got, [Wanted]) )).
check(marginals, Key, Goal) :-
    weighed(plain, Key, Pairs, Total),
    term_variables(Goal, Variables), Goal =.. [_|Args],
    (   Pairs == []
    ->  result(marginals(Goal, Variables, D), D, Got), expect(marginals, Got, failed)
    ;   Total > 0
    ->  forall(( member(X, [Variables|Variables]) ; member(X, Args), nonvar(X), is_flat(X) ),
               check_marginals(Goal, X, Pairs, Total))
    ;   true
    ).

% The goal itself is a subgoal only if it is open.
subgoal_in(Goal, Tree, Subgoal) :-
    ( ground(Goal) -> Tree = tree(_, Trees, _), member(Top, Trees) ; Top = Tree ),
    subtree(Top, tree(Subgoal, _, _)).

% Each of the best is another run, with the right instance, subgoals and draws. A CRF's weights come as logarithms.
check_best(Kind, Key, Goal, N, Query) :-
    weighed(Kind, Key, Pairs, Total),
    findall(W, ( nth1(I, Pairs, W-_), I =< N, Total > 0 ), Wanted),
    findall(best(W, Goal, E), ( call(Query, Goal, P, E), ( Kind == crf -> W is exp(P) ; W = P ) ), Best),
    findall(W, member(best(W, _, _), Best), Got),
    expect(Query, Got, Wanted),
    foldl(take_best(Goal), Best, Pairs, _).
take_best(Goal, best(W, Instance, E), Pairs, Rest) :-
    take_run(Goal, Instance, E, Pairs, Own, Rest), expect(weight(Instance), W, Own).

% A subgoal may be shown as it was at its exit, or with more of what the whole run has bound in it.
take_run(Goal, Instance, Explanation, Pairs, W, Rest) :-
    shown_tree(Goal, Explanation, Tree),
    (   select(W-run(Own, Real, _), Pairs, Rest), variant(Own, Instance),
        covers(Real, Tree), at_the_end(Real, Final), covers(Tree, Final)
    ->  true
    ;   findall(T, ( member(_-run(Own, T, _), Pairs), variant(Own, Instance) ), Trees),
        throw(wrong(run(Instance), Tree, one_of(Trees)))
    ).

covers(tree(General, As, Draws), tree(Special, Bs, Draws)) :-
    functor(Variables, variables, 50), unnamed(Variables, General, Special), maplist(covers, As, Bs).
unnamed(Variables, '$VAR'(N), Value) :- !, I is N+1, arg(I, Variables, Value).
unnamed(Variables, General, Special) :-
    General =.. [F|As], Special =.. [F|Bs], maplist(unnamed(Variables), As, Bs).

shown_tree(Goal, Explanation, Tree) :-
    viterbi_tree(Explanation, Nested), from_nested(Nested, Top),
    ( ground(Goal) -> Tree = Top ; Top = tree(_, [Tree], []) ).
from_nested([Goal|Parts], tree(Named, Trees, Draws)) :- !,
    named(Goal, Named),
    findall(Tree, ( member(Part, Parts), Part \= msw(_,_), from_nested(Part, Tree) ), Trees),
    findall(msw(S,V), member(msw(S,V), Parts), Draws).
from_nested(Goal, tree(Named, [], [])) :- named(Goal, Named).

% The instance of the best run is drawn as often as its share says, within five standard deviations.
check_frequency(Goal, Pairs, Total) :-
    Pairs = [_-run(_, tree(Answer, _, _), _)|_],
    findall(P, member(P-run(_, tree(Answer, _, _), _), Pairs), Ps), sum_list(Ps, Sum), Mean is 100*Sum/Total,
    posterior_samples(100, Goal, Es),
    findall(x, ( member(E, Es), shown_tree(Goal, E, tree(Answer, _, _)) ), Hits), length(Hits, N),
    ( abs(N-Mean) < 2+5*sqrt(max(0, Mean*(1-Mean/100))) -> true ; throw(wrong(frequency(Answer), N, Mean)) ).

% is_flat(+List): its elements are variables and known values that are no lists, and its tail may be open.
is_flat(List) :- var(List), !.
is_flat([]).
is_flat([X|Xs]) :- ( var(X) -> true ; ground(X), X \= [], X \= [_|_] ), is_flat(Xs).

% Only ground values are compared, which must all be flat lists or all be no lists.
check_marginals(Goal, X, Pairs, Total) :-
    findall(X-Share, ( member(P-run(Goal, _, _), Pairs), P > 0, Share is P/Total ), Values),
    (   ground(Values), distribution(Values, Wanted)
    ->  result(marginals(Goal, X, D), D, Got), expect(marginals(Goal, X), Got, Wanted)
    ;   true
    ).
distribution(Values, Sums) :- \+ ( member(V-_, Values), ( V = [] ; V = [_|_] ) ), !, totals(Values, Sums).
distribution(Values, Positions) :- forall(member(V-_, Values), is_flat(V)), positions(Values, Positions).
positions(Values, Positions) :-
    findall(X-P, member([X|_]-P, Values), Firsts), findall(Xs-P, member([_|Xs]-P, Values), Rests),
    ( Firsts == [] -> Positions = [] ; totals(Firsts, Sums), Positions = [Sums|More], positions(Rests, More) ).

% check_learning(+Method, +Data) takes one update from the declared parameters. Data has Key-Goal.
check_learning(Mode, Data) :-
    findall(count(Goal, N)-Uses, ( nth1(N, Data, Key-Goal), uses(Mode, Key, N, Uses) ), Usable),
    findall(Item, member(Item-_, Usable), Items),
    findall(Use, ( member(_-Uses, Usable), member(Use, Uses) ), All), totals(All, Wanted),
    (   Wanted == []
    ->  true
    ;   trying([learn_mode=Mode], ( learn(Items), expected_counts(Wanted, Got) )),
        expect(learn(Mode, Items), Got, Wanted)
    ).

% uses(+Mode, +Key, +Count, -Uses) gives Draw-Count. It fails if the goal is impossible, or its best draws are in doubt.
uses(ml, Key, N, Uses) :- shares(plain, Key, N, Uses, _).
uses(ml_vt, Key, N, Uses) :-
    weighed(plain, Key, [Best-run(_, _, Draws)|Others], _), Best > 0,
    \+ ( member(P-run(_, _, Own), Others), P > Best*(1-1.0e-6), Own \== Draws ),
    findall(Draw-N, member(Draw, Draws), Uses).
shares(Kind, Key, N, Uses, Total) :-
    weighed(Kind, Key, Pairs, Total), Total > 0,
    findall(Draw-C, ( member(W-run(_, _, Draws), Pairs), C is N*W/Total, member(Draw, Draws) ), Uses).

% A switch that this data does not use keeps the counts of earlier data.
expected_counts(Wanted, Counts) :-
    findall(Name, member(msw(Name,_)-_, Wanted), Used), sort(Used, Names),
    findall(msw(Name,V)-C, ( member(Name, Names), get_sw(Name, _, Vs, _, Cs), nth0(I, Vs, V), nth0(I, Cs, C) ), All),
    totals(All, Counts).

% trying(+Flags, +Goal) runs a learner for one update, and then puts the parameters back.
trying(Flags, Goal) :-
    findall(Name-Ps, get_sw(Name, [_, _, Ps]), Before),
    forall(member(Flag=Value, [init=none, max_iterate=1|Flags]), set_prism_flag(Flag, Value)),
    once(Goal),
    set_prism_flag(learn_mode, ml),
    forall(member(Name-Ps, Before), set_sw(Name, Ps)).

% check_crf(+Data) takes one step along the gradient. Data has labelled(Goal, Key, KeyWithoutLabel).
check_crf(Data) :-
    findall(Item, ( member(Item, Data), Item = labelled(_, Key, Whole), runs(Key, [_|_]), runs(Whole, [_|_]) ),
            Usable),
    findall(Goal, member(labelled(Goal, _, _), Usable), Goals),
    findall(Use, ( member(labelled(_, Key, Whole), Usable), member(Own-Sign, [Key-0.1, Whole-(-0.1)]),
                   shares(crf, Own, Sign, Uses, _), member(Use, Uses) ), All),
    totals(All, Steps),
    findall(Draw-W, ( member(Draw-Step, Steps), parameter(Draw, W0), W is 10+W0+Step ), Wanted),
    Flags = [crf_init=none, crf_learn_mode=fg, crf_learning_rate=none, crf_epsilon=0.1, crf_penalty=0.0],
    ( Steps == [] -> true ; trying(Flags, ( crf_learn(Goals), check_crf_result(Usable, Wanted) )) ).

% The 10 makes the tolerance an absolute one, since weights and likelihoods may be 0.
check_crf_result(Data, Wanted) :-
    findall(Draw-W, ( member(Draw-_, Wanted), parameter(Draw, Own), W is 10+Own ), Got),
    expect(crf_weights(Data), Got, Wanted),
    findall(L, ( member(labelled(_, Key, Whole), Data), weighed(crf, Key, _, A), weighed(crf, Whole, _, B),
                 L is log(A/B) ), Ls),
    sum_list([-10|Ls], Sum), learn_statistics(log_likelihood, Likelihood), Own is Likelihood-10,
    expect(crf_likelihood(Data), Own, Sum).
