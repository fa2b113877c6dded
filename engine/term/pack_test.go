package term

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/refract-plp/refract/internal/vmem"
)

func testHeap(t testing.TB) *Heap {
	h, err := NewHeap(nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Region.Release)
	return h
}

// randomTerm draws from few constants, so that variants are frequent, and sometimes makes parts large enough to share.
func randomTerm(h *Heap, r *rand.Rand, variables []Word, depth int) Word {
	kinds := 5
	if depth > 0 {
		kinds = 10
	}
	parts := func(n int) []Word {
		words := make([]Word, n)
		for i := range words {
			words[i] = randomTerm(h, r, variables, depth-1)
		}
		return words
	}
	switch r.IntN(kinds) {
	case 0:
		return Int([]int{0, 31, 32, -1, MaxInt, MinInt}[r.IntN(6)])
	case 1:
		return Atom([]string{"[]", "a", "true", "packed"}[r.IntN(4)])
	case 2:
		return h.NewFloat([]float64{0, 1, -2.5}[r.IntN(3)])
	case 3:
		return h.NewBig(new(big.Int).Lsh(big.NewInt(int64(r.IntN(3)-1)), 130))
	case 4:
		return variables[r.IntN(len(variables))]
	case 5:
		return h.NewList(parts(r.IntN(4))...)
	case 6:
		return h.NewListWithTail(parts(1+r.IntN(2)), parts(1)[0])
	case 7:
		long := make([]Word, leastShared-4+r.IntN(8))
		for i := range long {
			long[i] = Int(i % 7)
		}
		return h.NewListWithTail(long, []Word{Nil, parts(1)[0]}[r.IntN(2)])
	}
	return h.NewTerm([]string{"f", "g"}[r.IntN(2)], parts(1+r.IntN(3))...)
}

func TestPackAgreesWithRecords(t *testing.T) {
	h, r := testHeap(t), rand.New(rand.NewPCG(1, 2))
	variables := []Word{h.NewVar(), h.NewVar()}
	var p, again Pack
	var terms []Word
	numbers := map[string]int{}
	for i := range 8 * stringsInPage {
		term := randomTerm(h, r, variables, 3)
		key := NewRecord(term).Key()
		if _, known := numbers[key]; !known {
			numbers[key] = len(terms)
			terms = append(terms, term)
		}
		if got := p.Add(term); got != numbers[key] {
			t.Fatalf("term %d has the place %d, and its first variant %d", i, got, numbers[key])
		}
		if i%10000 == 0 {
			p.Trim()
		}
	}
	for i, term := range terms {
		built := p.Build(i, h)
		if !Variant(built, term) || term.IsCallable() && p.Functor(i) != term.Functor() {
			t.Fatalf("term %d has changed", i)
		}
		if again.Equal(&p) {
			t.Fatalf("%d terms equal %d", i, p.Len())
		}
		again.Add(built)
	}
	var batched Pack
	places := make([]int32, 2*len(terms))
	batched.AddAll(append(terms, terms...), places)
	for i, place := range places {
		if int(place) != i%len(terms) {
			t.Fatalf("term %d of a batch has the place %d", i, place)
		}
	}
	if p.Len() != len(terms) || !again.Equal(&p) || !batched.Equal(&p) {
		t.Error("the same terms make another pack")
	}
}

func TestPackKeepsLargePartsOnce(t *testing.T) {
	h := testHeap(t)
	deep, doubled := Nil, Nil
	for range 4 * Large {
		deep = h.NewTerm("s", deep, Nil)
	}
	for range 16 {
		doubled = h.NewTerm("d", doubled, doubled)
	}
	var p Pack
	p.Add(h.NewTerm("g", Int(0), deep, doubled))
	shared := p.shared.count
	second := h.NewTerm("g", Int(1), deep, doubled)
	p.Add(second)
	if p.shared.count != shared || len(p.Bytes(1)) > 3*leastShared {
		t.Errorf("a second goal adds %d parts and %d bytes", p.shared.count-shared, len(p.Bytes(1)))
	}
	if !Identical(p.Build(1, h), second) {
		t.Error("the term has changed")
	}
}

func TestPackRefusesCycles(t *testing.T) {
	h := testHeap(t)
	for name, wrap := range map[string]func(Word) Word{
		"tail":     func(x Word) Word { return h.NewListWithTail([]Word{Int(1), Int(2)}, x) },
		"element":  func(x Word) Word { return h.NewList(x) },
		"argument": func(x Word) Word { return h.NewTerm("f", x, Nil) },
	} {
		t.Run(name, func(t *testing.T) {
			x, free := h.NewVar(), h.NewVar()
			*x.Cell() = wrap(x)
			defer func() {
				if err, _ := recover().(error); !errors.Is(err, vmem.ErrLimit) || !free.Deref().IsVar() {
					t.Errorf("got %v, or a variable is still marked", err)
				}
			}()
			new(Pack).Add(h.NewTerm("g", free, x))
		})
	}
}

func BenchmarkPackMillionRecords(b *testing.B) {
	h, r := testHeap(b), rand.New(rand.NewPCG(1, 2))
	goals, row := make([]Word, 1_000_000), make([]Word, 16)
	for i := range goals {
		for j := range row {
			row[j] = Int(1 + r.IntN(5))
		}
		goals[i] = h.NewTerm("record", h.NewList(row...))
	}
	var p Pack
	b.Run("add", func(b *testing.B) {
		for b.Loop() {
			p = Pack{}
			p.Expect(len(goals))
			p.AddAll(goals, make([]int32, len(goals)))
		}
	})
	b.Run("build", func(b *testing.B) {
		for top := h.Top; b.Loop(); {
			for i := range p.Len() {
				p.Build(i, h)
				h.Top = top
			}
		}
	})
}
