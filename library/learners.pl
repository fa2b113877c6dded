% The thin forms of MCMC, CRFs, cyclic graphs and ranking.

mcmc(Goals) :- mcmc(Goals, []).
marg_mcmc :- marg_mcmc(Both), format("~nFree energy = ~12f~nEstimated log-marginal-likelihood = ~12f~n~n", Both).
marg_mcmc_full(Goals) :- marg_mcmc_full(Goals, []).
marg_mcmc_full(Goals, Options) :- mcmc(Goals, Options), marg_mcmc.
marg_mcmc_full(Goals, Options, Both) :- mcmc(Goals, Options), marg_mcmc(Both).
marg_exact(Goals) :- marg_exact(Goals, Marginal), format("Exact log-marginal-likelihood = ~6f~n", [Marginal]).

ave_marg_mcmc(N, Goals) :- ave_marg_mcmc(N, Goals, []).
ave_marg_mcmc(N, Goals, Options) :-
    '$chains'(N, Goals, Options, Runs, Free, Estimated),
    forall(nth1(I, Runs, Run), format("[~d] VFE = ~12f, EML = ~12f~n", [I|Run])),
    format("~nIteration: ~d~nVFE: ave = ~12f, std = ~12f~n", [N|Free]),
    format("Estimated ML: ave = ~12f, std = ~12f~n~n", Estimated).
ave_marg_mcmc(N, Goals, Options, Estimated) :- '$chains'(N, Goals, Options, _, _, Estimated).
ave_marg_mcmc(N, Goals, Options, Free, Estimated) :- '$chains'(N, Goals, Options, _, Free, Estimated).
'$chains'(N, Goals, Options, Runs, Free, Estimated) :-
    '$expect'(positive, N, ave_marg_mcmc/5),
    findall(Both, ( between(1, N, _), marg_mcmc_full(Goals, Options, Both) ), Runs),
    '$spread'(1, Runs, Free), '$spread'(2, Runs, Estimated).
'$spread'(I, Runs, [Mean, Deviation]) :-
    maplist(nth1(I), Runs, Xs), avglist(Xs, Mean), ( Xs = [_] -> Deviation = 0.0 ; stdlist(Xs, Deviation) ).

predict_mcmc(Goals, Answers) :- get_prism_flag(rerank, K), predict_mcmc(K, Goals, Answers).
predict_mcmc(K, Goals, Answers) :- '$expect'(list, Goals, predict_mcmc/3), maplist('$prediction'(K), Goals, Answers).
predict_mcmc_full(Seen, Goals, Answers) :- predict_mcmc_full(Seen, [], Goals, Answers).
predict_mcmc_full(Seen, Options, Goals, Answers) :- mcmc(Seen, Options), predict_mcmc(Goals, Answers).
predict_mcmc_full(Seen, Options, K, Goals, Answers) :- mcmc(Seen, Options), predict_mcmc(K, Goals, Answers).
'$prediction'(K, Goal, [Goal, Explanation, LogP]) :- '$predict'(K, Goal, LogP, Explanation), '$best_instance'(Goal, Explanation).

posterior_sample(Goal) :- posterior_sample(Goal, _).
posterior_sample(Goal, Explanation) :- posterior_samples(1, Goal, [Explanation]), '$best_instance'(Goal, Explanation).

crf_prob(Goal) :- get_prism_flag(log_scale, on), !, log_crf_prob(Goal).
crf_prob(Goal) :- crf_prob(Goal, Weight), '$decimals'(Weight, Text), format("Weight of ~w is: ~w~n", [Goal, Text]).
log_crf_prob(Goal) :- log_crf_prob(Goal, Weight), format("Log-weight of ~w is: ~15f~n", [Goal, Weight]).
crf_probfi(Goal) :- crf_probfi(Goal, Graph), print_graph(Graph, [lr(<=>)]).

lin_prob(Goal) :- lin_prob(Goal, P), '$print_probability'(Goal, P).
nonlin_prob(Goal) :- nonlin_prob(Goal, P), format("Probability is ~w~n", [P]).
lin_probfi(Goal) :- lin_probfi(Goal, Graph), print_graph(Graph, [lr(<=>)]).
lin_probefi(Goal) :- lin_probefi(Goal, Graph), print_graph(Graph, [lr(<=>)]).
lin_probefi(Goal, Encoded) :- lin_probfi(Goal, Graph), '$encode'(Graph, Encoded).

rank(Goals, Ranked) :- '$rank'(Goals, Ranked, _).
rank(Goals, Ranked, Scores) :- rank(Goals, Ranked, Scores, _).
rank(Goals, Ranked, Scores, Places) :- '$rank'(Goals, Ranked, Places), maplist(prob, Ranked, Scores).
'$rank'(Goals, Ranked, Places) :-
    '$expect'(list, Goals, rank/2),
    foldl('$rank_key', Goals, Keyed, 1, _), msort(Keyed, Rising), reverse(Rising, Falling),
    maplist(arg(2), Falling, Ranked), maplist(arg(3), Falling, Places).
'$rank_key'(Goal, key(Score, Goal, Place), Place, Next) :- log_prob(Goal, Score), Next is Place+1.
