% The forms of best explanations that build on viterbi, viterbif and their n_ forms.

<viterbig>(Goal, P) :- <viterbig>(Goal, P, _).
<viterbig>(Goal, P, Explanation) :- <viterbif>(Goal, P, Explanation), '$best_instance'(Goal, Explanation).
n_<viterbig>(N, Goal, P) :- n_<viterbig>(N, Goal, P, _).
n_<viterbig>(N, Goal, P, Explanation) :-
    n_<viterbif>(N, Goal, Ranked), member(v_expl(_, P, Explanation), Ranked), '$best_instance'(Goal, Explanation).
<viterbit>(Goal, P, Tree) :- <viterbif>(Goal, P, Explanation), viterbi_tree(Explanation, Tree).
n_<viterbit>(N, Goal, Trees) :- n_<viterbif>(N, Goal, Ranked), maplist('$ranked_tree', Ranked, Trees).

<viterbi>(Goal) :- <viterbi>(Goal, P), nl, '$print_viterbi'(<viterbi>, P).
<viterbig>(Goal) :- '$print_instance'(Goal, <viterbi>(Goal), <viterbig>(Goal, _)).
<viterbif>(Goal) :- <viterbif>(Goal, P, Explanation), nl, '$print_best'(<viterbi>, v_expl(_, P, Explanation)).
<viterbit>(Goal) :- <viterbit>(Goal, P, Tree), nl, '$print_best'(<viterbi>, v_tree(_, P, Tree)).
n_<viterbi>(N, Goal) :-
    n_<viterbi>(N, Goal, Ps), forall(nth0(Rank, Ps, P), ( format("#~d: ", [Rank]), '$print_viterbi'(<viterbi>, P) )).
n_<viterbig>(N, Goal) :- '$print_instance'(Goal, n_<viterbi>(N, Goal), n_<viterbig>(N, Goal, _)).
n_<viterbif>(N, Goal) :- n_<viterbif>(N, Goal, Ranked), maplist('$print_ranked'(<viterbi>), Ranked).
n_<viterbit>(N, Goal) :- n_<viterbit>(N, Goal, Ranked), maplist('$print_ranked'(<viterbi>), Ranked).
