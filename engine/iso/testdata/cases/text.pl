case(atom_length('née€', N) gives N == 4).
case(atom_length(_, _) raises instantiation_error).
case(atom_length(12, _) raises type_error(atom, 12)).
case(atom_length(a, b) raises type_error(integer, b)).
case((atom_chars(A, [é, '1']), atom_codes(A, L)) gives L == [233, 49]).
case(atom_chars([], L) gives L == ['[', ']']).
case(atom_chars(_, [a|_]) raises instantiation_error).
case(atom_chars(_, [ab]) raises type_error(character, ab)).
case(atom_codes(_, [-1]) raises representation_error(character_code)).
case((char_code(C, 8364), char_code(a, N)) gives C-N == '€'-97).
case(fails char_code(a, 98)).
case(number_codes(X, " 0x1F") gives X == 31).
case(number_chars(X, [-, '1', '.', '5']) gives X == -1.5).
case(holds number_codes(1, "01")).
case(number_codes(0.1, L) gives L == "0.1").
case(number_codes(_, "1 ") raises syntax_error(_)).
case(number_codes(a, _) raises type_error(number, a)).
case((name(X, "12"), name(Y, "1a"), name(1.5, L)) gives [X, Y, L] == [12, '1a', "1.5"]).
case((atom_number('12', X), atom_number(A, 3)) gives X-A == 12-'3').
case(fails atom_number(a, _)).
case((atom_concat(a, b, X), atom_concat(a, Y, abc), atom_concat(Z, c, abc)) gives [X, Y, Z] == [ab, bc, ab]).
case((X-Y)-atom_concat(X, Y, éa) lists [''-éa, é-a, éa-'']).
case(atom_concat(a, _, _) raises instantiation_error).
case(atom_concat(a, 1, _) raises type_error(atom, 1)).
case(S-sub_atom(éb, _, _, _, S) lists ['', é, éb, '', b, '']).
case((B-A)-sub_atom(abéab, B, _, A, ab) lists [0-3, 3-0]).
case(S-sub_atom(abc, 1, _, _, S) lists ['', b, bc]).
case(S-sub_atom(abc, _, _, 1, S) lists [ab, b, '']).
case(S-sub_atom(abc, _, 2, 0, S) lists [bc]).
case(S-sub_atom(abc, 1, _, 1, S) lists [b]).
case(fails (sub_atom(abc, 2, 2, _, _) ; sub_atom(abc, 2, _, 2, _) ; sub_atom(abc, _, 1, _, ab))).
case(sub_atom(f(a), _, _, _, _) raises type_error(atom, f(a))).
case(atomic_list_concat([a, 1, 2.5], X) gives X == 'a12.5').
case((atomic_list_concat([a, b], ', ', X), atomic_list_concat(L, ',', X)) gives L == [a, ' b']).
case(atomic_list_concat([a, _], _) raises instantiation_error).
case(T-parse_atom('f(X, Y, X)', T) lists [f(A, _, A)]).
case(parse_atom('a + 1.', T) gives T == a+1).
case(parse_atom('f(', _) raises syntax_error(_)).
case(parse_atom('a. b', _) raises syntax_error(_)).
case((term2atom(f('A', [1]), A), term_to_atom(T, A)) gives A-T == 'f(\'A\',[1])'-f('A', [1])).
case(format('~w ~q ~a ~s~i~~~n', ['A b', 'A b', 'A b', "cd", skipped]) prints 'A b \'A b\' A b cd~\n').
case(format("~w", alone) prints alone).
case(format('~d ~2d ~2d ~D ~1D', [12, 314, -5, 1234567, -12345]) prints '12 3.14 -0.05 1,234,567 -1,234.5').
case(format('~f ~2f ~0f ~3f', [0.5, 2.675, 2.7, 3]) prints '0.500000 2.67 3 3.000').
case(format('~1f', [100000000000000000000001]) prints '100000000000000000000001.0').
case(format('~e ~2e', [1234.5, 100]) prints '1.234500e+03 1.00e+02').
case(format('~g ~g ~10g ~3g ~g ~g', [2.0, 0.00001, 0.12345678912, 1234.5, 100000, 1000000]) prints '2 1e-05 0.1234567891 1.23e+03 100000 1e+06').
case(format('~8r ~16r ~16R ~c~3c~*c', [8, 255, 255, 0'a, 0'b, 2, 0'c]) prints '10 ff FF abbbcc').
case(format('~w~6|~w', [é, b]) prints 'é     b').
case(format('~t~w~6|~t~w~t~5+~w', [a, b, c]) prints '     a  b  c').
case(format('~`-t~4|~n~w~t~2|~w', [long, b]) prints '----\nlongb').
case((write(ab), format('~t~w~5|~N~N', [c])) prints 'ab  c\n').
case(format('~w ~w', [a]) raises format(_)).
case(format('~w', [a, b]) raises format(_)).
case(format('~y', [a]) raises format(_)).
case(format('~') raises format(_)).
case(format('~d', [1.0]) raises type_error(integer, 1.0)).
