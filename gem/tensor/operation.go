package tensor

import (
	"sync"

	"github.com/refract-plp/refract/gem"
	"github.com/refract-plp/refract/internal/kernel"
)

// operation makes a tensor z from others, of layouts that it knows. A block applies it to many at once.
type operation struct {
	verb verb
	// cells is the size of z, and operands the number of tensors that it is made from.
	cells    int32
	operands int
	// terms counts the products of two numbers that it takes, without padding.
	terms float64

	// from and to are the cells that a copy reads and writes.
	from, to []int32

	// The rest is for contractions. summing says that neighbours in a step may add to the same z.
	x, y    side
	forward *loop
	summing bool
	// plain lists the cells one by one, for the passes that have no kernel.
	plain func() *plainLoop
}

type verb uint8

const (
	// contraction adds x times y to z, summed over the indexes that z lacks.
	contraction verb = iota
	// product multiplies tables of one layout, place by place.
	product
	// copying takes entries to other places.
	copying
	// rescaling moves a power of two from the entries of z to its exponent.
	rescaling
)

// source says where an operand lies.
type source uint8

const (
	fromValues source = iota
	fromTable
	// fromOnes is a table whose entries are all 1, and which needs no derivative.
	fromOnes
)

// side is an operand of a contraction.
type side struct {
	source source
	cells  int32
	// backward adds to its adjoint the product of z's and the other operand.
	backward *loop
	// transposed says that backward reads the other operand's second image, which follows its first.
	transposed bool
}

// plainLoop has the offsets in z, x and y of each entry of z, and what each term of that entry's sum adds to them.
type plainLoop struct{ entries, terms kernel.Rows }

func newPlainLoop(sizes []int32, z, x, y layout) func() *plainLoop {
	return sync.OnceValue(func() *plainLoop {
		summed := (setOf(x) | setOf(y)) &^ setOf(z)
		return &plainLoop{rowsOver(sizes, z, x, y, z), rowsOver(sizes, z, x, y, summed.list())}
	})
}

// step applies an operation to count lists of operands. They start at a place in the block's code, which has the
// offsets of all z, and then those of all x and all y, or those of each product's tables.
type step struct {
	*operation
	at, count int32
}

// Block is the steps for some goals.
type Block struct {
	steps []step
	code  []int32
	// cells is the size of its values.
	cells int32
	// roots has the value of each goal from firstGoal on, or Absent.
	roots     []int32
	firstGoal int
	// images are where its tables lie.
	images *images
	// routine, unless nil, has taken the place of the steps.
	routine *gem.Routine
}

func (b *Block) results(s step) []int32 { return b.code[s.at:][:s.count] }

// operand returns the offsets of all x, or of all y.
func (b *Block) operand(s step, i int32) []int32 { return b.code[s.at+(1+i)*s.count:][:s.count] }

// factors returns the tables of one product after those of another.
func (b *Block) factors(s step) []int32 { return b.code[s.at+s.count:][:int(s.count)*s.operands] }

// eachTable visits the lists of offsets that lie in the images.
func (b *Block) eachTable(visit func(offsets []int32)) {
	for _, s := range b.steps {
		if s.verb == product {
			visit(b.factors(s))
		}
		if s.x.source != fromValues {
			visit(b.operand(s, 0))
		}
		if s.y.source != fromValues {
			visit(b.operand(s, 1))
		}
	}
}
