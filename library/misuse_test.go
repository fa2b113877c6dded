package library

import (
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/refract-plp/refract/engine"
	"github.com/refract-plp/refract/engine/iso"
	"github.com/refract-plp/refract/engine/term"
)

// Whatever its arguments, a predicate succeeds, fails or throws an error that has a message.
func TestNoArgumentsMakeAPredicatePanic(t *testing.T) {
	t.Chdir(t.TempDir())
	arguments := []string{"_", "X", "0", "1", "2", "-1", "0.5", "-2.5", "99999999999999999999999", "c", "''", "[]", "[_]", "[a|_]", "[0.5,0.5]", "[[]]",
		"f(_)", "f(a,b)", "g(_)", "g(h)", "[g(h)]", "msw(c,_)", "a/1", "_/_", "1-2", "1:2", `"~w"`, "uniform", "user_output", "write", "(a,1)",
		"f_geometric(2,3)", "[node(a,[_])]", "[size(1)]", "[comment('\\n')]", "default_sw_d", "'$stream'(_)", "g(query)", "[a=_]"}
	r := rand.New(rand.NewPCG(1, 1))
	const model = "values(c,[h,t]). g(X) :- msw(c,X)."
	for _, pred := range start(t, model, io.Discard).program.Preds() {
		name := pred.Functor.Name()
		if !pred.Defined() || strings.HasPrefix(name, "$") || slices.Contains([]string{"halt", "abort", "system", "cd", "chdir"}, name) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			s := start(t, model, io.Discard)
			s.program.MemoryLimit = iso.LeastMemoryLimit
			m := s.Machine
			for range min(300, 1+60*pred.Functor.Arity()) {
				args := make([]string, pred.Functor.Arity())
				for i := range args {
					args[i] = arguments[r.IntN(len(arguments))]
				}
				list, err := iso.Parse(m, "", "["+strings.Join(args, ",")+"]")
				if err != nil {
					t.Fatal(err)
				}
				// Some of these goals rightly never end.
				stop := time.AfterFunc(20*time.Millisecond, s.program.Interrupt)
				query := m.Query(m.NewStruct(pred.Functor, m.ListArg(list.Term)...))
				_, err = query.Next()
				query.Close()
				stop.Stop()
				s.program.ClearInterrupt()
				var thrown *engine.Exception
				if err != nil && !errors.Is(err, engine.ErrInterrupted) && (!errors.As(err, &thrown) || thrown.Message == "") {
					t.Errorf("%v: %#v", args, err)
				}
			}
		})
	}
}

// Whatever reads is written so that it reads back as the same term.
func FuzzReader(f *testing.F) {
	for _, seed := range []string{"a :- b, \\+ c ; [X|Y] = \"s\\n\"", "- 1 + -(2) * {0'a, 1.5e3, 0x1F}", "f(X[1], 'q\\x41\\', $a, - - a) /* c */"} {
		f.Add(seed)
	}
	s := start(f, "", io.Discard)
	f.Fuzz(func(t *testing.T, text string) {
		defer s.Machine.Reset(s.Machine.Mark())
		if read, err := s.Parse(text); err == nil {
			written := s.Text(read.Term)
			if again, err := s.Parse(written); err != nil || !term.Variant(read.Term, again.Term) {
				t.Errorf("%q is written as %q: %v", text, written, err)
			}
		}
	})
}
