% Definite clause grammars.

%! phrase(+Body, ?List) is nondet.
%! phrase(+Body, ?List, ?Rest) is nondet.  Body derives the part of List that comes before Rest.
phrase(Body, List) :- phrase(Body, List, []).
phrase(Body, _, _) :- var(Body), !, throw(error(instantiation_error, phrase/3)).
phrase(Body, List, Rest) :-
    '$must_be_list'(List, phrase/3), '$must_be_list'(Rest, phrase/3),
    '$grammar_body'(Body, S0, S, Goal), S0 = List, S = Rest, call(Goal).

%! expand_term(+Term, -Clause) is det.  Clause is Term as the program's term_expansion/2 rewrites it, or as a
%  grammar rule is translated.
expand_term(Term, Clause) :- current_predicate(term_expansion/2), term_expansion(Term, Expanded), !, Clause = Expanded.
expand_term(Term, Clause) :- ( nonvar(Term), Term = (_ --> _) -> '$grammar_rule'(Term, Clause) ; Clause = Term ).

'$grammar_rule'((Head --> Body), (Goal :- Goals)) :-
    (   nonvar(Head), Head = (Name, Pushed)
    ->  '$nonterminal'(Name, S0, S, Goal), '$grammar_body'(Body, S0, S1, First),
        '$terminals'(Pushed, S, S1, Second), Goals = (First, Second)
    ;   '$nonterminal'(Head, S0, S, Goal), '$grammar_body'(Body, S0, S, Goals)
    ).

'$grammar_body'(Body, S0, S, phrase(Body, S0, S)) :- var(Body), !.
'$grammar_body'((A, B), S0, S, (P, Q)) :- !, '$grammar_body'(A, S0, S1, P), '$grammar_body'(B, S1, S, Q).
'$grammar_body'((A ; B), S0, S, (P ; Q)) :- !, '$grammar_body'(A, S0, S, P), '$grammar_body'(B, S0, S, Q).
'$grammar_body'((A | B), S0, S, Goal) :- !, '$grammar_body'((A ; B), S0, S, Goal).
'$grammar_body'((A -> B), S0, S, (P -> Q)) :- !, '$grammar_body'(A, S0, S1, P), '$grammar_body'(B, S1, S, Q).
'$grammar_body'(\+ A, S0, S, (\+ P, S0 = S)) :- !, '$grammar_body'(A, S0, _, P).
'$grammar_body'({Goal}, S0, S, (Goal, S0 = S)) :- !.
'$grammar_body'(!, S0, S, (!, S0 = S)) :- !.
'$grammar_body'([], S0, S, S0 = S) :- !.
'$grammar_body'([X|Xs], S0, S, Goal) :- !, '$terminals'([X|Xs], S0, S, Goal).
'$grammar_body'(Name, S0, S, Goal) :- '$nonterminal'(Name, S0, S, Goal).

'$terminals'(List, S0, S, S0 = Whole) :-
    ( is_list(List) -> append(List, S, Whole) ; throw(error(type_error(list, List), _)) ).

'$nonterminal'(Name, _, _, _) :- var(Name), !, throw(error(instantiation_error, _)).
'$nonterminal'(Name, S0, S, Goal) :- callable(Name), !, Name =.. Parts, append(Parts, [S0, S], All), Goal =.. All.
'$nonterminal'(Name, _, _, _) :- throw(error(type_error(callable, Name), _)).
