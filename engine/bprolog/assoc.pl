% Association lists, as AA trees (Andersson, 1993): t, or t(Key, Value, Level, Left, Right).

empty_assoc(t).

get_assoc(Key, Assoc, Value) :-
    '$must_be_assoc'(Assoc, get_assoc/3),
    Assoc = t(K, V, _, Left, Right),
    ( Key == K -> Value = V ; Key @< K -> get_assoc(Key, Left, Value) ; get_assoc(Key, Right, Value) ).

put_assoc(Key, Assoc0, Value, Assoc) :- '$must_be_assoc'(Assoc0, put_assoc/4), '$insert'(Assoc0, Key, Value, Found), Assoc = Found.

'$insert'(t, Key, Value, t(Key, Value, 1, t, t)).
'$insert'(t(K, V, Level, Left, Right), Key, Value, Tree) :-
    (   Key == K -> Tree = t(K, Value, Level, Left, Right)
    ;   Key @< K -> '$insert'(Left, Key, Value, New), '$skew'(t(K, V, Level, New, Right), Skewed), '$split'(Skewed, Tree)
    ;   '$insert'(Right, Key, Value, New), '$split'(t(K, V, Level, Left, New), Tree)
    ).

'$skew'(t(K, V, Level, t(K1, V1, Level, A, B), C), t(K1, V1, Level, A, t(K, V, Level, B, C))) :- !.
'$skew'(Tree, Tree).

'$split'(t(K, V, Level, A, t(K1, V1, Level, B, C)), t(K1, V1, Higher, t(K, V, Level, A, B), C)) :- C = t(_, _, Level, _, _), !, Higher is Level+1.
'$split'(Tree, Tree).

'$must_be_assoc'(Assoc, Where) :-
    (   var(Assoc) -> throw(error(instantiation_error, Where))
    ;   ( Assoc = t ; Assoc = t(_, _, _, _, _) ) -> true
    ;   throw(error(type_error(assoc, Assoc), Where))
    ).

list_to_assoc(Pairs, Assoc) :- foldl('$put_pair', Pairs, t, Assoc).
'$put_pair'(Key-Value, Assoc0, Assoc) :- '$insert'(Assoc0, Key, Value, Assoc).

assoc_to_list(Assoc, Pairs) :- '$must_be_assoc'(Assoc, assoc_to_list/2), '$pairs'(Assoc, Pairs, []).
'$pairs'(t, Pairs, Pairs).
'$pairs'(t(K, V, _, Left, Right), Pairs, Rest) :- '$pairs'(Left, Pairs, [K-V|Others]), '$pairs'(Right, Others, Rest).
assoc_to_keys(Assoc, Keys) :- assoc_to_list(Assoc, Pairs), pairs_keys(Pairs, Keys).
assoc_to_values(Assoc, Values) :- assoc_to_list(Assoc, Pairs), pairs_values(Pairs, Values).
gen_assoc(Key, Assoc, Value) :- assoc_to_list(Assoc, Pairs), member(Key-Value, Pairs).
min_assoc(Assoc, Key, Value) :- assoc_to_list(Assoc, [Key-Value|_]).
max_assoc(Assoc, Key, Value) :- assoc_to_list(Assoc, Pairs), last(Pairs, Key-Value).
