% The files in cases/ state what goals must do, as facts of case/1:
%   Goal gives Condition   Goal succeeds, and Condition holds of its first solution
%   Template-Goal lists L  the solutions are a variant of L
%   holds Goal, fails Goal
%   Goal raises Formal     Goal throws error(F, _), F being an instance of Formal
%   Goal prints Atom       Goal succeeds and writes that text
% They run in order, in an empty directory. The expectations are those of ISO/IEC 13211-1 and its
% corrigenda, of SWI-Prolog for library predicates, and of B-Prolog for its own dialect.
:- op(990, xfx, [gives, lists, raises, prints]).
:- op(990, fx, [holds, fails]).

check(holds Goal) :- call(Goal), !.
check(fails Goal) :- \+ call(Goal).
check(Goal gives Condition) :- once(Goal), expect(Condition, Goal).
check(Template-Goal lists Wanted) :-
    findall(Template, Goal, Found),
    expect((subsumes_term(Wanted, Found), subsumes_term(Found, Wanted)), Found).
check(Goal raises Formal) :-
    catch((once(Goal), Found = success), error(Found, _), true),
    expect(subsumes_term(Formal, Found), Found).
check(Goal prints Wanted) :-
    tell(printed), catch(Goal, Ball, (told, throw(Ball))), !, told,
    contents(printed, Found),
    expect(Found == Wanted, Found).

expect(Condition, Found) :- ( call(Condition) -> true ; throw(found(Found)) ).

contents(File, Atom) :- open(File, read, In), rest(In, Chars), close(In), atom_chars(Atom, Chars).

rest(In, Chars) :- get_char(In, C), ( C == end_of_file -> Chars = [] ; Chars = [C|Cs], rest(In, Cs) ).

file(Name, Text) :- open(Name, write, Out), write(Out, Text), close(Out).

% reading(+Text, +Options, -Stream) opens a file with the text.
reading(Text, Options, In) :- file(input, Text), open(input, read, In, Options).
