case((write('A'+[1, "a"]), nl, writeq('A'), tab(1 + 1), print('B'), writeln('$VAR'(1))) prints 'A+[1,[97]]\n\'A\'  \'B\'B\n').
case(write_canonical(1 + 'A') prints '+(1,\'A\')').
case(write_term(f(X, 'A', '$VAR'(0)), [quoted(true), variable_names(['X' = X])]) prints 'f(X,\'A\',\'$VAR\'(0))').
case(write_term(a, [colour(red)]) raises domain_error(write_option, colour(red))).
case(write_term(a, [_]) raises instantiation_error).
case((put_char(é), put_code(0'a)) prints éa).
case(put_char(1) raises type_error(character, 1)).
case((reading(éb, [], S), peek_char(S, A), get_char(S, B), peek_code(S, C), get_code(S, D), get_code(S, E)) gives [A, B, C, D, E] == [é, é, 98, 98, -1]).
case((reading('\xFEFF\a', [], S), get_char(S, C)) gives C == a).
case((reading('', [], S), get_char(S, _), get_char(S, _)) raises permission_error(input, past_end_of_stream, _)).
case((reading('', [eof_action(eof_code)], S), get_char(S, _), get_char(S, C)) gives C == end_of_file).
case((reading(a, [], S), get_char(S, 1)) raises type_error(in_character, 1)).
case((reading(a, [], S), get_byte(S, _)) raises permission_error(input, text_stream, _)).
case((reading(a, [type(binary)], S), get_char(S, _)) raises permission_error(input, binary_stream, _)).
case(holds (open(bytes, write, S, [type(binary)]), put_byte(S, 200), put_byte(S, 0), close(S))).
case((open(bytes, read, S, [type(binary)]), peek_byte(S, A), get_byte(S, B), get_byte(S, C), get_byte(S, D)) gives [A, B, C, D] == [200, 200, 0, -1]).
case(contents(bytes, _) raises representation_error(character)).
case(holds (reading(a, [], S), \+ at_end_of_stream(S), get_char(S, _), at_end_of_stream(S), stream_property(S, end_of_stream(at)))).
case((file(log, a), open(log, append, S), write(S, b), flush_output(S), contents(log, T)) gives T == ab).
case((reading('a. b.\n', [], S), read(S, A), read(S, B), read(S, C)) gives [A, B, C] == [a, b, end_of_file]).
case((reading('a b. c.', [], S), catch(read(S, _), error(syntax_error(_), _), true), read(S, T)) gives T == c).
case([T, V, N, O]-(reading('f(X, Y, _, X).', [], S), read_term(S, T, [variables(V), variable_names(N), singletons(O)])) lists [[f(A, B, C, A), [A, B, C], ['X' = A, 'Y' = B], ['Y' = B]]]).
case((member(Text, [éab, '\xFEFF\éab']), reading(Text, [reposition(true)], S), get_char(S, _), stream_property(S, position(P)), rest(S, _), set_stream_position(S, P), \+ rest(S, [a, b]) -> Moved = wrongly ; Moved = rightly) gives Moved == rightly).
case((reading(a, [], S), stream_property(S, position(P)), set_stream_position(S, P)) raises permission_error(reposition, stream, _)).
case((reading(a, [alias(named)], S), get_char(named, C), stream_property(S, file_name(F)), stream_property(S, mode(M))) gives [C, F, M] == [a, input, read]).
case(reading(a, [alias(named)], _) raises permission_error(open, source_sink, alias(named))).
case((close(named), get_char(named, _)) raises existence_error(stream, named)).
case((file(input, 'x.'), see(input), read(T), seen, seeing(S), telling(O)) gives [T, S, O] == [x, user, user]).
case(holds (reading(a, [], S), set_input(S), current_input(S), close(S), current_input(U), stream_property(U, alias(user_input)))).
case(open(absent, read, _) raises existence_error(source_sink, absent)).
case(open('.', read, _) raises permission_error(open, source_sink, '.')).
case(open(f(x), read, _) raises domain_error(source_sink, f(x))).
case(open(input, edit, _) raises domain_error(io_mode, edit)).
case(open(input, read, s) raises uninstantiation_error(s)).
case(open(input, read, _, [type(odd)]) raises domain_error(stream_option, type(odd))).
case(write(user_input, a) raises permission_error(output, stream, user_input)).
case(get_char(user_output, _) raises permission_error(input, stream, user_output)).
case(write(1, a) raises domain_error(stream_or_alias, 1)).
case(stream_property(_, colour) raises domain_error(stream_property, colour)).
