package syntax

import (
	"errors"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/refract-plp/refract/engine/term"
	"github.com/refract-plp/refract/internal/source"
)

func newHeap(t *testing.T) *term.Heap {
	h, err := term.NewHeap(nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Region.Release)
	return h
}

func read(h *term.Heap, text string) (Clause, error) {
	return NewReader(strings.NewReader(text+" ."), "test", NewOps(), &Flags{}).Read(h)
}

func TestReadingFollowsTheStandard(t *testing.T) {
	h := newHeap(t)
	for text, want := range map[string]string{
		"1+2*3-4": "-(+(1,*(2,3)),4)", "a:-b,c;d->e": ":-(a,;(','(b,c),->(d,e)))", "- 1": "-1", "-1^2": "^(-1,2)", "- - a": "-(-(a))",
		"a- 1": "-(a,1)", "a -1": "-(a,1)", `\+a,b`: `','(\+(a),b)`, "f(-,+)": "f(-,+)", "[-]": "'.'(-,[])", "- = x": "=(-,x)", "{a,b}": "{}(','(a,b))",
		"[a|[b]]": "'.'(a,'.'(b,[]))", `"a"`: "'.'(97,[])", "0'a+0'''+0'\\n": "+(+(97,39),10)", "0xff+0b11": "+(255,3)", "1.0e3": "1000.0",
		`'a''b\x41\\n'`: `'a\'bA\n'`, "été(日本)": "été(日本)", "$foo": "'$foo'", "a/* c */+ % d\nb": "+(a,b)", "(a|b)": "'|'(a,b)",
		"123456789012345678901234567890": "123456789012345678901234567890", "16'ff": "255", "2**3": "**(2,3)", "1..3": "..(1,3)",
	} {
		clause, err := read(h, text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := string(Append(nil, clause.Term, NewOps(), Options{Quoted: true, IgnoreOps: true})); got != want {
			t.Errorf("%s reads as %s, want %s", text, got, want)
		}
	}
	for _, text := range []string{"a b", "f(a", "f(a,)", "[a|b,c]", "a = b = c", "f (a)", "'a\\qb'", "1.0e999", ")", "X(a)", "a :- :- b :- c"} {
		if _, err := read(h, text); err == nil {
			t.Errorf("%s is accepted", text)
		}
	}
}

func TestEveryErrorIsFoundAtItsPlace(t *testing.T) {
	h, reader := newHeap(t), NewReader(strings.NewReader("ok.\né(a b).\nok.\nsay('oops).\nok.\n  x :- .\nend"), "f", NewOps(), &Flags{})
	var got []string
	for {
		_, err := reader.Read(h)
		var fault *source.Diagnostic
		if errors.Is(err, io.EOF) {
			break
		} else if errors.As(err, &fault) {
			got = append(got, fault.Pos.String())
		} else {
			got = append(got, "ok")
		}
	}
	if diff := cmp.Diff([]string{"ok", "f:2:5", "ok", "f:4:5", "ok", "f:6:8", "f:7:1"}, got); diff != "" {
		t.Error(diff)
	}
}

func randomTerm(t *rapid.T, h *term.Heap, depth int) term.Word {
	names := rapid.SampledFrom([]string{"a", "A b", "-", "+", "*", "^", ",", ";", ":-", "=", `\+`, "mod", "dynamic", "[]", "{}", ".", "|", "", "$", "é\n", "..", "not"})
	switch kind := rapid.IntRange(0, 3+3*min(depth, 1)).Draw(t, "kind"); kind {
	case 0:
		return h.NewInt(rapid.Int().Draw(t, "integer"))
	case 1:
		return h.NewFloat(rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "float"))
	case 2:
		return h.NewVar()
	case 3:
		return term.Atom(names.Draw(t, "atom"))
	default:
		args := make([]term.Word, 1+min(kind-4, 1))
		for i := range args {
			args[i] = randomTerm(t, h, depth-1)
		}
		return h.NewTerm(names.Draw(t, "name"), args...)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	h, ops := newHeap(t), NewOps()
	terms := rapid.Custom(func(t *rapid.T) term.Word { return randomTerm(t, h, 4) })
	for seed := range 20000 {
		original := terms.Example(seed)
		text := string(Append(nil, original, ops, Options{Quoted: true}))
		if clause, err := read(h, text); err != nil || !term.Variant(original, clause.Term) {
			t.Fatalf("%s is written as %s, which does not read back: %v", Append(nil, original, ops, Options{Quoted: true, IgnoreOps: true}), text, err)
		}
	}
}
