package library

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// This file writes programs whose arguments carry answers, and goals with blanks. No cut follows a tabled call, and no
// dif/2 is pending at one, since there tables differ from plain Prolog.

// cell is a known value, a blank, or now and then a variable that may come again.
func (w *writer) cell(values []string, knownInTen int) string {
	switch {
	case w.IntN(10) < knownInTen:
		return w.pick(values...)
	case w.oneIn(6):
		return w.pick("X", "X", "Y")
	}
	return "_"
}

func (w *writer) cells(n int, values []string, knownInTen int) []string {
	cells := make([]string, n)
	for i := range cells {
		cells[i] = w.cell(values, knownInTen)
	}
	return cells
}

// partialList may also be a variable, or have an open tail.
func (w *writer) partialList(cells []string) string {
	switch n := w.IntN(8); {
	case n < 3:
		return w.pick("_", "Open")
	case n == 3 && len(cells) > 1:
		return "[" + strings.Join(cells[:1+w.IntN(len(cells)-1)], ",") + "|_]"
	}
	return listText(cells)
}

// sometimes is one of the goals in one of so many cases, and otherwise true.
func (w *writer) sometimes(cases int, goals ...string) string {
	if w.oneIn(cases) {
		return w.pick(goals...)
	}
	return "true"
}

// zeroed is like declare, with more zeros.
func (w *writer) zeroed(name string, outcomes []string) {
	if len(outcomes) < 2 || !w.oneIn(12) {
		w.declare(name, outcomes)
		return
	}
	weights := make([]string, len(outcomes))
	for i := range weights {
		weights[i] = fmt.Sprint(1 + w.IntN(1000))
	}
	weights[w.IntN(len(weights))] = "0"
	w.line("values(%s, %s, %s).", name, listText(outcomes), strings.Join(weights, ":"))
}

// taggerSpellings define run/2. STEP makes the tag T and the word W after the tag S, and AFTER may read T and Ts.
var taggerSpellings = []string{
	// The tags are built in the head, before the call, or after it.
	`run(Ws, Ts) :- walk(Ws, Ts, start).
walk([], [], _).
walk([W|Ws], [T|Ts], S) :- STEP, walk(Ws, Ts, T), AFTER.`,
	`run(Ws, Ts) :- walk(Ws, Ts, start).
walk(Words, Tags, S) :- ( Words = [], Tags = [] ; Words = [W|Ws], STEP, Tags = [T|Ts], walk(Ws, Ts, T), AFTER ).`,
	`run(Ws, Ts) :- walk(Ws, Ts, start).
walk([], Tags, _) :- Tags = [].
walk([W|Ws], Tags, S) :- STEP, walk(Ws, Ts, T), AFTER, Tags = [T|Ts].`,
	`run(Ws, Ts) :- walk(Ws, Ts, start).
walk([], [], _) :- !.
walk([W|Ws], Tags, S) :- STEP, walk(Ws, Ts, T), append([T], Ts, Tags), AFTER.`,
	`run(Ws, Ts) :- length(Ws, N), length(Ts, N), walk(1, N, Ws, Ts, start).
walk(I, N, [], [], _) :- I > N, !.
walk(I, N, [W|Ws], [T|Ts], S) :- STEP, J is I+1, walk(J, N, Ws, Ts, T), AFTER.`,
	`run(Ws, Tags) :- length(Ws, N), length(Ts, N), walk(Ws, Ts, start), Tags = Ts.
walk([], [], _).
walk([W|Ws], [T|Ts], S) :- STEP, walk(Ws, Ts, T), AFTER.`,
	// They are a difference list, as the words may be.
	`run(Ws, Ts) :- walk(start, Ws, [], Ts, []).
walk(_, Ws, Ws, Ts, Ts).
walk(S, [W|Ws], Rest, [T|Ts], End) :- STEP, walk(T, Ws, Rest, Ts, End), AFTER.`,
	`run(Ws, Ts) :- walk(start, Ws, Ts-[]).
walk(_, [], Ts-Ts).
walk(S, [W|Ws], Tags-End) :- one(S, W, T, Tags, Ts), walk(T, Ws, Ts-End), AFTER.
one(S, W, T, [T|Ts], Ts) :- STEP.`,
	`run([W|Ws], Ts) :- walk(start, Last, [W], Ts, More), walk(Last, _, Ws, More, []).
walk(S, S, [], Ts, Ts).
walk(S, Last, [W|Ws], [T|Ts], End) :- STEP, walk(T, Last, Ws, Ts, End), AFTER.`,
	// They are collected in an accumulator.
	`run(Ws, Ts) :- walk(Ws, start, [], Back), reverse(Back, Ts).
walk([], _, Ts, Ts).
walk([W|Ws], S, Ts, All) :- STEP, walk(Ws, T, [T|Ts], All), AFTER.`,
	`run(Ws, Ts) :- walk(Ws, start, [], Ts).
walk([], _, Back, Ts) :- reverse(Back, Ts).
walk([W|Ws], S, Ts, All) :- STEP, AFTER, walk(Ws, T, [T|Ts], All).`,
	`run(Ws, Ts) :- walk(Ws, start, [], Ts).
walk([], _, Ts, Ts).
walk([W|Ws], S, Ts, All) :- STEP, append(Ts, [T], More), AFTER, walk(Ws, T, More, All).`,
	// The recursion comes first.
	`run(Ws, Ts) :- walk(Ws, Ts, _).
walk([], [], start).
walk([W|Ws], [T|Ts], T) :- walk(Ws, Ts, S), STEP, AFTER.`,
	`run(Ws, Ts) :- reverse(Ws, Back), walk(Back, Ts, _).
walk([], [], start).
walk([W|Ws], Tags, T) :- walk(Ws, Ts, S), STEP, AFTER, append(Ts, [T], Tags).`,
	// Words and tags are paired.
	`run(Ws, Ts) :- pairs(Ws, Ts, Pairs), walk(Pairs, start).
pairs([], [], []).
pairs([W|Ws], [T|Ts], [W/T|Pairs]) :- pairs(Ws, Ts, Pairs).
walk([], _).
walk([W/T|Ts], S) :- STEP, walk(Ts, T), AFTER.`,
	// The length is drawn too.
	`run(Ws, Ts) :- walk(4, Ws, Ts, start).
walk(N, Words, Tags, S) :- N > 0, msw(more, M),
    ( M = no, Words = [], Tags = []
    ; M = yes, Words = [W|Ws], Tags = [T|Ts], STEP, K is N-1, walk(K, Ws, Ts, T), AFTER ).`,
}

var taggerSteps = []string{
	"msw(tag(S), T), msw(word(T), W)", "msw(tag(S), T), msw(word(T), W)", "move(S, T), emit(T, W)",
	"move(S, T), msw(word(T), W)", "msw(tag(S), T), emit(T, W)", "msw(arc(S), T/W)", "both(S, T, W)",
	"msw(tag(S), U), emit(U, W), T = U", "msw(tag(S), T), msw(word(T), W), msw(word(T), _)",
	// A CRF need not have a feature for each label, so proofs may differ in their answers alone.
	"label(T), msw(word(T), W)", "label(T), ( T == FIRST -> msw(word(T), W) ; member(W, [x,y]) )",
	"label(T), msw(word(FIRST), W)", "msw(word(FIRST), W), ( T = FIRST ; T = LAST )",
	// These look at what they are given.
	"msw(tag(S), T), ( var(W) -> true ; msw(word(T), W) )", "msw(tag(S), T), ( nonvar(W) -> emit(T, W) ; W = x )",
	"( var(T) -> move(S, T) ; label(T) ), emit(T, W)", "dif(T, S), msw(tag(S), T), msw(word(T), W)",
	"msw(tag(S), T), msw(word(T), W), ( W == x -> true ; msw(word(T), _) )",
	"move(S, T), ( T = FIRST, W = x ; emit(T, W) )", "msw(tag(S), T), ( W = x ; W = y ; W = x )",
	"msw(tag(S), T), ( msw(word(T), W) ; msw(word(T), W), W == x )", "move(S, T), ( emit(T, W) ; W = x, emit(T, W) )",
}

func randomTagger(r *rand.Rand) blankModel {
	w := &writer{Rand: r}
	tags := [][]string{{"a", "b"}, {"a", "b"}, {"a", "b", "c"}, {"1", "2"}, {"f(a)", "g(a,b)"}}[w.IntN(5)]
	words := words[:2]
	for _, tag := range append([]string{"start"}, tags...) {
		next := tags
		if w.oneIn(6) {
			next = w.some(tags)
		}
		w.zeroed("tag("+tag+")", next)
		w.zeroed("word("+tag+")", words)
		w.zeroed("arc("+tag+")", w.some(pairsOf("%s/%s", tags, words)))
	}
	w.declare("more", []string{"yes", "no"})
	w.line("label(T) :- member(T, %s).", listText(tags))
	w.line("move(S, T) :- msw(tag(S), T).\nemit(T, W) :- msw(word(T), W).\nboth(S, T, W) :- move(S, T), emit(T, W).")
	if w.oneIn(2) {
		w.line(":- p_not_table %s.", strings.Join(w.some([]string{"move/2", "emit/2", "both/3"}), ", "))
	}
	after := w.sometimes(4, `W \== y`, "T == FIRST", `T \== S`, `Ts \== [FIRST]`, "nonvar(Ts)", `\+ Ts = [T,T|_]`,
		"( Ts = [U1|_] -> U1 \\== LAST ; true )", "( var(W) -> true ; msw(word(T), _) )", "msw(word(T), W)", "atom(W)")
	outer := w.sometimes(4, "length(Ts, N), N < 4", "Ts = [_|_]", "last(Ts, FIRST)", "Ts = [A,B|_], A \\== B",
		"Ws = [A|_], A == x", "reverse(Ts, Ts)", "run(Ws, Ts)", "run(Ws, _)", "Ts = [A|_], emit(A, _)", "ground(Ws)")
	text := w.pick(taggerSpellings...) + "\ntagged(Ws, Ts) :- run(Ws, Ts), " + outer + ".\ntagged(Ws) :- tagged(Ws, _)."
	after = strings.TrimSuffix(", "+after, ", true")
	text = strings.NewReplacer("STEP", w.pick(taggerSteps...), ", AFTER", after).Replace(text)
	w.line("%s", strings.NewReplacer("FIRST", tags[0], "LAST", tags[len(tags)-1], ", true.", ".").Replace(text))
	model := blankModel{text: w.String(), depth: 12}
	for range 3 {
		n := 1 + w.IntN(3)
		sentence := listText(w.cells(n, words, 6))
		if strings.Contains(text, "msw(more") {
			sentence = w.partialList(w.cells(n, words, 6))
		}
		labels := strings.Replace(w.partialList(w.cells(n, tags, 4)), "Open", "Tags", 1)
		model.goals = append(model.goals, fmt.Sprintf("tagged(%s,%s)", sentence, labels))
	}
	model.goals = append(model.goals, "tagged("+listText(w.cells(3, words, 8))+")")
	for _, knownInTen := range []int{10, 5} {
		sentence := listText(w.cells(2, words, 10))
		labelled := fmt.Sprintf("tagged(%s,%s)", sentence, listText(w.cells(2, tags, knownInTen)))
		model.labelled = append(model.labelled, [2]string{labelled, "tagged(" + sentence + ")"})
	}
	return model
}

// carrier is a way to collect a value V at each step of a loop. It has the arguments of the first call, of the two
// clauses and of the recursive call, and the goals of the last clause and of the other. # tells two carriers apart.
type carrier struct{ first, last, head, call, ending, before, after string }

func (w *writer) carrier() carrier {
	add := w.pick("New# = [V|Old#]", "New# = [V|Old#]", "append(Old#, [V], New#)", "append([V,V], Old#, New#)",
		"snoc(Old#, V, New#)", "reverse([V|Old#], New#)", "New# = [V,_|Old#]", "append(Old#, Old#, New#)",
		"( T == a -> New# = Old# ; New# = [V|Old#] )", "( New# = Old# ; New# = [V|Old#] )", "push(V, Old#, New#)",
		"( Old# = [V|_] -> New# = Old# ; New# = [V|Old#] )", "length(Old#, N#), New# = [N#|Old#]", "New# = [V]")
	var c carrier
	switch w.IntN(6) {
	case 0:
		c = carrier{first: "Got#", last: w.pick("[]", "[]", "[S]", "[_]"), head: "[V|Old#]", call: "Old#"}
	case 1:
		c = carrier{first: "Got#, " + w.pick("[]", "[end]", "_"), last: "E#, E#",
			head: "[V|Old#], E#", call: "Old#, E#"}
	case 2, 3:
		c = carrier{first: "Got#", last: w.pick("[]", "[S]"), head: "New#", call: "Old#", after: add}
	default:
		c = carrier{first: w.pick("[]", "[]", "[a]", "[Seed]") + ", Got#", last: "All#, Out#", head: "Old#, Out#",
			call: "New#, Out#", before: add}
		c.ending = w.pick("Out# = All#", "Out# = All#", "reverse(All#, Out#)", "append(All#, [S], Out#)",
			"back(All#, [], Out#)", "All# = [_|Out#]")
	}
	return c
}

const carrierHelpers = `
snoc([], X, [X]).
snoc([Y|Ys], X, [Y|Zs]) :- snoc(Ys, X, Zs).
push(X, Xs, [X|Xs]).
back([], Xs, Xs).
back([X|Xs], Ys, Zs) :- back(Xs, [X|Ys], Zs).
boxed([], []).
boxed([X|Xs], [f(X)|Ys]) :- boxed(Xs, Ys).
only_a([]).
only_a([a|Xs]) :- only_a(Xs).
`

// randomCarriers writes a chain that collects two lists, and a caller that makes its results of those.
func randomCarriers(r *rand.Rand) blankModel {
	w := &writer{Rand: r}
	tags, words := []string{"a", "b"}, words[:2]
	for _, tag := range tags {
		w.zeroed("tag("+tag+")", tags)
		w.zeroed("word("+tag+")", words)
	}
	values := [][]string{{"T", "T", "W"}, {"T/W", "S/T"}}[w.IntN(3)/2]
	var both [2]carrier
	var results [2]string
	for i := range both {
		c := w.carrier()
		results[i] = w.pick("Own# = Got#", "Own# = Got#", "reverse(Got#, Own#)", "append(Got#, [end], Own#)",
			"append(Got0, Got1, Own#)", "Own# = r(Got#,Seed)", "Got# = [_|Own#]", "boxed(Got#, Own#)", "true",
			"back(Got#, [], Own#)", w.pick("append(Own#, _, Got#)", "Got0 = Got1", "only_a(Got#)", "last(Got#, Own#)",
				"Seed = b, Own# = Got#", "( Got# = [a|Own#] -> true ; Own# = Got# )", "length(Got#, Own#)"))
		own := strings.NewReplacer("#", fmt.Sprint(i), "V", w.pick(values...))
		texts := []*string{&c.first, &c.last, &c.head, &c.call, &c.ending, &c.before, &c.after, &results[i]}
		for _, text := range texts {
			*text = own.Replace(cmp.Or(*text, "true"))
		}
		both[i] = c
	}
	a, b := both[0], both[1]
	if strings.HasSuffix(a.first, "_") || strings.HasSuffix(b.first, "_") {
		// A walk along a list with an open end would not stop.
		results = [2]string{"Own0 = Got0", "Own1 = r(Got1,Seed)"}
	}
	w.line("walk([], S, %s, %s) :- %s%s, %s.", a.last, b.last, w.pick("", "", "!, "), a.ending, b.ending)
	w.line("walk([W|Ws], S, %s, %s) :- msw(tag(S), T), %s, msw(word(T), W), %s, walk(Ws, T, %s, %s), %s, %s.",
		a.head, b.head, a.before, b.before, a.call, b.call, a.after, b.after)
	w.line("top(Ws, Own0, Own1) :- walk(Ws, a, %s, %s), %s, %s.", a.first, b.first, results[0], results[1])
	w.line("top(Ws, Own) :- top(Ws, %s).", w.pick("Own, _", "_, Own", "Own, Own", "[Own|_], _"))
	if w.oneIn(6) {
		w.line(":- p_not_table walk/%d.", 4+strings.Count(a.first+b.first, ", "))
	}
	model := blankModel{text: w.String() + carrierHelpers, depth: 12}
	for i, form := range []string{"top(%s,_,_)", "top(%s,_,_)", "top(%s,_)"} {
		model.goals = append(model.goals, fmt.Sprintf(form, listText(w.cells(3-i%2, words, 7))))
	}
	return model
}

// surveys are the spellings of row/4, whose class is K and whose answers are A, B and C.
var surveys = []string{
	"row(A, B, C, K) :- msw(class, K), msw(item(1,K), A), msw(item(2,K), B), msw(item(3,K), C), AFTER.",
	"row(A, B, C, K) :- msw(class, K), item(1, K, A), item(2, K, B), item(3, K, C), AFTER.",
	"row(A, B, C, K) :- msw(class, K), items([A,B,C], 1, K), AFTER.",
	"row(A, B, C, K) :- msw(class, K), items(L, 1, K), L = [A,B,C], AFTER.",
	"row(A, B, C, K) :- L = [A,B|T], T = [C], msw(class, K), items(L, 1, K), AFTER.",
	"row(A, B, C, K) :- msw(class, K), item(1, K, A), msw(after(A), B), msw(after(B), C), AFTER.",
	"row(A, B, C, K) :- msw(class, K), msw(pair(K), A+B), item(3, K, C), AFTER.",
	"row(A, B, C, K) :- msw(class, K), msw(pair(K), A+B), msw(pair(K), C+_), AFTER.",
	"row(A, B, C, K) :- msw(class, K), fields(K, r(A,s(B),[C])), AFTER.",
	"row(A, B, C, K) :- msw(class, K), ( K = p, item(1, K, A), B = A ; K = q, item(2, K, B) ), item(3, K, C), AFTER.",
	"row(A, B, C, K) :- msw(class, K), item(1, K, A), item(2, K, B), C is A+B, AFTER.",
	"row(A, B, C, K) :- msw(class, K), answer(1, K, A), answer(2, K, B), answer(3, K, C), AFTER.",
}

const rowHelpers = `item(I, K, X) :- msw(item(I,K), X).
items([], 4, _).
items([X|Xs], I, K) :- I < 4, msw(item(I,K), X), J is I+1, items(Xs, J, K).
fields(K, r(A,S,L)) :- item(1, K, A), S = s(B), item(2, K, B), items(L, 3, K).
answer(_, _, X) :- X == 1, !.
answer(I, K, X) :- msw(item(I,K), X).
row(A, B, C) :- row(A, B, C, _).
form(r(A,[B|Rest]), K) :- Rest = [C], row(A, B, C, K).
two(A, B) :- row(A, _, B, K), row(_, 1, 1, K).
`

func randomRow(r *rand.Rand) blankModel {
	w := &writer{Rand: r}
	classes, values := []string{"p", "q"}, []string{"1", "2", "3"}[:2+w.IntN(2)]
	w.declare("class", classes)
	for _, name := range pairsOf("item(%s,%s)", []string{"1", "2", "3"}, classes) {
		if w.oneIn(6) {
			w.zeroed(name, w.some(values))
		} else {
			w.zeroed(name, values)
		}
	}
	w.declareFamily("after", values, values)
	w.declareFamily("pair", classes, pairsOf("%s+%s", values, values))
	if w.oneIn(2) {
		w.line(":- p_not_table %s.", strings.Join(w.some([]string{"item/3", "items/3", "fields/2", "answer/3"}), ", "))
	}
	after := w.sometimes(3, `A \== B`, "B == C", "C > 1", "B+C > 2", "( C =:= 1 -> item(1, K, _) ; true )", "nonvar(A)",
		"item(1, K, A)", "A = C", "dif(B, C)")
	w.line("%s%s", rowHelpers, strings.Replace(w.pick(surveys...), "AFTER", after, 1))
	fill := func(form string) string {
		var cells []any
		for range strings.Count(form, "%s") {
			cells = append(cells, w.cell(values, 4))
		}
		return strings.Replace(fmt.Sprintf(form, cells...), "K", w.cell(classes, 3), 1)
	}
	model := blankModel{text: w.String(), depth: 12}
	for _, form := range []string{"row(%s,%s,%s,K)", "row(%s,%s,%s)", "two(%s,%s)",
		w.pick("form(r(%s,[%s,%s]),K)", "form(r(%s,[%s|_]),K)", "form(r(%s,_),K)")} {
		model.goals = append(model.goals, fill(form))
	}
	known := strings.Join(w.cells(3, values, 7), ",")
	model.labelled = [][2]string{{"row(" + known + ",p)", "row(" + known + ")"}}
	return model
}

// parserSpellings define parse/2. All are left-recursive. AFTER may read the subtrees L and R.
var parserSpellings = []string{
	`parse(Ws, Tree) :- span(s, Tree, Ws, []).
span(A, leaf(A,W), [W|Ws], Ws) :- msw(rule(A), word), msw(word(A), W).
span(A, node(A,L,R), W0, W2) :- msw(rule(A), B+C), span(B, L, W0, W1), span(C, R, W1, W2), AFTER.`,
	`parse(Ws, Tree) :- span(s, Tree, Ws, []).
span(A, Tree, W0, W2) :- W0 = [W|Rest], msw(rule(A), Rule),
    (   Rule = word, msw(word(A), W), W2 = Rest, Tree = leaf(A,W)
    ;   Rule = B+C, Tree = node(A,L,R), span(B, L, W0, W1), span(C, R, W1, W2), AFTER ).`,
	`parse(Ws, Tree) :- span(s, Tree, Ws, []).
span(A, Tree, W0, W2) :- msw(rule(A), Rule),
    (   Rule = B+C -> span(B, L, W0, W1), span(C, R, W1, W2), AFTER, Tree = node(A,L,R)
    ;   W0 = [W|W2], emit(A, W), Tree = leaf(A,W) ).`,
	`parse(Ws, Tree) :- span(s, Tree, Ws).
span(A, leaf(A,W), [W]) :- msw(rule(A), word), emit(A, W).
span(A, node(A,L,R), Ws) :- append([U|Us], [V|Vs], Ws), msw(rule(A), B+C),
    span(B, L, [U|Us]), span(C, R, [V|Vs]), AFTER.`,
	`parse(Ws, Tree) :- span(s, Tree, Ws, []).
span(A, Tree, W0, W2) :- msw(rule(A), Rule), by(Rule, A, Tree, W0, W2).
by(word, A, leaf(A,W), [W|Ws], Ws) :- emit(A, W).
by(B+C, A, node(A,L,R), W0, W2) :- all([B,C], [L,R], W0, W2), AFTER.
all([], [], Ws, Ws).
all([A|As], [T|Ts], W0, W2) :- span(A, T, W0, W1), all(As, Ts, W1, W2).`,
	// These give the list of the words' symbols.
	`parse(Ws, Tags) :- span(s, Tags, [], Ws, []).
span(A, [A|Ts], Ts, [W|Ws], Ws) :- msw(rule(A), word), msw(word(A), W).
span(A, L, End, W0, W2) :- msw(rule(A), B+C), span(B, L, R, W0, W1), span(C, R, End, W1, W2), AFTER.`,
	`parse(Ws, Tags) :- span(s, Tags, Ws, []).
span(A, [A], [W|Ws], Ws) :- msw(rule(A), word), emit(A, W).
span(A, Tags, W0, W2) :- msw(rule(A), B+C), span(B, L, W0, W1), span(C, R, W1, W2), AFTER, append(L, R, Tags).`,
}

func randomParser(r *rand.Rand) blankModel {
	w := &writer{Rand: r}
	symbols, words := []string{"s", "n"}, words[:2]
	for _, symbol := range symbols {
		binary := w.some(pairsOf("%s+%s", symbols, symbols))
		w.zeroed("rule("+symbol+")", append([]string{"word"}, binary[:min(2, len(binary))]...))
		w.zeroed("word("+symbol+")", words)
	}
	text := w.pick(parserSpellings...)
	after := w.sometimes(4, `L \== R`, "nonvar(L)", `R \= node(_,_,_)`, "( L = leaf(_,x) -> msw(word(A), _) ; true )")
	w.line("emit(A, W) :- msw(word(A), W).\nparse(Ws) :- parse(Ws, _).\n%s", strings.Replace(text, "AFTER", after, 1))
	hasHelpers := strings.Contains(text, "by(")
	if w.oneIn(2) {
		w.line(":- p_not_table emit/2.")
	}
	model := blankModel{depth: 6}
	if hasHelpers && w.oneIn(2) {
		w.line(":- p_not_table by/5, all/4.")
	} else if hasHelpers {
		model.depth = 14
	}
	model.text = w.String()
	for n := 1; n <= 3; n++ {
		tree := w.pick("_", "Tree", "node(s,_,_)", "node(_,leaf(X,_),_)", "node(s,_,leaf(n,_))", "node(s,T,T)", "_")
		if strings.Contains(text, "Tags") {
			tree = w.partialList(w.cells(n, symbols, 3))
		}
		model.goals = append(model.goals, fmt.Sprintf("parse(%s,%s)", listText(w.cells(n, words, 7)), tree))
	}
	model.goals = append(model.goals, "parse("+listText(w.cells(3, words, 6))+")")
	return model
}

// termWriter writes predicates pN/3 that build, pass on and inspect any terms. Each may call those before it.
type termWriter struct {
	writer
	variables []string
}

func randomTerms(r *rand.Rand) blankModel {
	w := &termWriter{writer: writer{Rand: r}}
	values := []string{"a", "b"}
	w.zeroed("c", values)
	w.zeroed("d(a)", values)
	w.zeroed("d(b)", w.some([]string{"a", "b", "f(a)"}))
	w.zeroed("e", []string{"f(a)", "f(b)", "[a]", "g(a,b)"})
	w.line("same(X, X).\nwrap(X, f(X)).\nfirst([X|_], X).")
	const levels = 3
	for level := range levels {
		outcomes := []string{"1", "2"}[:1+w.IntN(2)]
		w.zeroed(fmt.Sprintf("s(%d)", level), outcomes)
		if level < levels-1 && w.oneIn(3) {
			w.line(":- p_not_table p%d/3.", level)
		}
		if w.oneIn(6) {
			w.variables = []string{"A", "B", "C"}
			w.line("p%d(A, B, C) :- %s, !, %s.", level, w.test(), w.goal(level))
		}
		for _, outcome := range outcomes {
			w.clause(level, outcome)
		}
	}
	model := blankModel{text: w.String(), depth: levels}
	for range 5 {
		w.variables = nil
		model.goals = append(model.goals, fmt.Sprintf("p2(%s)", w.arguments()))
	}
	return model
}

func (w *termWriter) clause(level int, outcome string) {
	w.variables = nil
	head := w.arguments()
	goals := []string{fmt.Sprintf("msw(s(%d), %s)", level, outcome)}
	if w.oneIn(10) {
		// Two clauses may then make the same draws.
		goals[0] = "msw(c, " + w.variable() + ")"
	}
	for range 1 + w.IntN(3) {
		goals = append(goals, w.goal(level))
	}
	w.line("p%d(%s) :- %s.", level, head, strings.Join(goals, ", "))
}

func (w *termWriter) newVariable() string {
	w.variables = append(w.variables, fmt.Sprint("V", len(w.variables)))
	return w.variables[len(w.variables)-1]
}

// variable is mostly one that the clause has already.
func (w *termWriter) variable() string {
	if len(w.variables) == 0 || w.oneIn(4) {
		return w.newVariable()
	}
	return w.pick(w.variables...)
}

// term takes its variables from a source.
func (w *termWriter) term(variable func() string, depth int) string {
	switch n := w.IntN(20); {
	case n == 0:
		return w.pick("a", "b", "a", "a", "[]")
	case n > 3 || depth == 0:
		return variable()
	}
	form := w.pick("f(%s)", "[%s|%s]", "[%s]", "g(%s,%s)", "[%s|%s]")
	parts := []any{w.term(variable, depth-1)}
	if strings.Count(form, "%") == 2 {
		parts = append(parts, w.term(variable, depth-1))
	}
	return fmt.Sprintf(form, parts...)
}

// arguments are those of a head or a goal, whose variables are mostly new.
func (w *termWriter) arguments() string {
	variable := func() string {
		if w.oneIn(6) {
			return w.variable()
		}
		return w.newVariable()
	}
	return w.term(variable, 2) + ", " + w.term(variable, 2) + ", " + w.term(variable, 1)
}

func (w *termWriter) test() string {
	form := w.pick("var(X)", "nonvar(X)", "X == a", `X \== Y`, "X == Y", "X = a", `X \= f(_)`, "ground(X)", "atom(X)",
		"X = [_|_]", `\+ X = Y`, "is_list(X)")
	return strings.NewReplacer("X", w.variable(), "Y", w.variable()).Replace(form)
}

func (w *termWriter) goal(level int) string {
	switch n := w.IntN(16); {
	case n < 3:
		// A variable on both sides would make a cyclic term.
		left := w.variable()
		other := func() string { return strings.Replace(w.variable()+" ", left+" ", "_", 1) }
		form := w.pick("%s = %s", "%s = %s", "%s = %s", "same(%s, %s)", "wrap(%s, %s)", "first(%s, %s)",
			w.pick("append([a], %s, %s)", "append([%s], [_], %s)", "reverse([%s,_], %s)"))
		return fmt.Sprintf(form, left, w.term(other, 2))
	case n == 3:
		return fmt.Sprintf("( %s -> %s ; %s )", w.test(), w.goal(level), w.goal(level))
	case n == 4 && w.oneIn(2):
		// Both branches may make the same draws.
		return fmt.Sprintf("( %[1]s ; %[1]s, %[2]s )", w.goal(level), w.test())
	case n == 4:
		return w.pick(fmt.Sprintf("( %s ; %s )", w.goal(level), w.goal(level)), w.test())
	case n < 8 || level == 0:
		form := w.pick("msw(c, X)", "msw(c, X)", "msw(c, X)", "msw(c, X), msw(d(X), Y)", "msw(e, f(X))",
			w.pick("msw(e, X)", "msw(e, g(X,Y))"))
		return strings.NewReplacer("X", w.variable(), "Y", w.variable()).Replace(form)
	}
	callee := max(w.IntN(level), w.IntN(level))
	// The same variable in two places seldom fits, so most arguments are different ones.
	unused := w.some(append(slices.Clone(w.variables), "_", "_"))
	variable := func() string {
		if len(unused) == 0 || w.oneIn(8) {
			return w.variable()
		}
		next := unused[0]
		unused = unused[1:]
		return next
	}
	return fmt.Sprintf("p%d(%s, %s, %s)", callee, w.term(variable, 1), w.term(variable, 1), w.term(variable, 1))
}

// longSteps fill the cell X, and may use the class K and the cell P before it. Y is their own.
var longSteps = []string{
	"msw(item(K), X)", "msw(after(P), X)", "msw(item(K), Y), X = Y", "msw(item(K), Y), code(Y, X)", "cell(K, X)",
	"( P == 1 -> msw(item(K), X) ; X = 1, msw(after(P), 2) )", "msw(item(K), Y), ( Y == 1 -> X = 2 ; X = 1 )",
	"msw(item(K), 1), Y = [X], twice(K, Y)", "msw(after(P), X), X \\== P",
	// These have proofs with the same draws, which differ in their answers or not at all.
	"msw(item(K), 1), member(X, [1,2])", "msw(item(K), X), member(Y, [1,2]), Y > 0",
}

// randomLongClause writes a record as one clause, which is long enough to be split.
func randomLongClause(r *rand.Rand) blankModel {
	w := &writer{Rand: r}
	classes, values := []string{"p", "q"}, []string{"1", "2"}
	w.declare("class", classes)
	w.declareFamily("item", classes, values)
	w.declareFamily("after", values, values)
	w.line("code(1, 2).\ncode(2, 1).\ncell(K, X) :- msw(item(K), X).\ntwice(K, [X]) :- cell(K, X), msw(after(X), 1).")
	if w.oneIn(2) {
		w.line(":- p_not_table %s.", w.pick("cell/2", "twice/2", "cells/2"))
	}
	goals := []string{"msw(item(K), X0)"}
	for i := 1; i < 6; i++ {
		names := strings.NewReplacer("X", fmt.Sprint("X", i), "Y", fmt.Sprint("Y", i), "P", fmt.Sprint("X", i-1))
		goals = append(goals, names.Replace(w.pick(longSteps[:len(longSteps)-w.IntN(3)]...)))
	}
	const row = "[X0,X1,X2,X3,X4,X5]"
	if body := strings.Join(goals, ", "); w.oneIn(2) {
		w.line("cells(K, %s) :- %s.", row, body)
	} else {
		w.line("cells(K, Row) :- %s, Row = %s.", body, row)
	}
	w.line("row(Row, K) :- msw(class, K), cells(K, Row), %s.", w.sometimes(3, "Row = [_,X|_], cell(K, X)"))
	model := blankModel{text: w.String(), depth: 5}
	for range 3 {
		model.goals = append(model.goals, "row("+w.partialList(w.cells(6, values, 3))+","+w.cell(classes, 3)+")")
	}
	return model
}
