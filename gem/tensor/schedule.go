package tensor

import (
	"math"

	"github.com/refract-plp/refract/internal/vmem"
)

// schedule collects the operations of a block. Those on one level do not depend on each other, so like ones there
// become one step.
type schedule struct {
	// cells is the size of the values so far.
	cells int32
	// levels has 1 + the latest batch of each level, or 0.
	levels  []int32
	batches []batch
	// crowded has 1 + each batch that is not among the latest few of its level.
	crowded map[crowdedBatch]int32
	// log has for each operation its batch, its result and its operands.
	log []int32
}

type crowdedBatch struct {
	operation *operation
	level     int32
}

// batch is a step that is being filled.
type batch struct {
	step
	// previous is 1 + the batch before it on its level, or 0. written counts the operations that are in the code.
	previous, written int32
}

func (s *schedule) reset() {
	*s = schedule{levels: s.levels[:0], batches: s.batches[:0], log: s.log[:0]}
}

func (s *schedule) allocate(cells int32) int32 {
	if s.cells > math.MaxInt32-cells {
		panic(vmem.ErrCapacity)
	}
	s.cells += cells
	return s.cells - cells
}

func (s *schedule) add(op *operation, result value, operands []value) {
	for int(result.level) >= len(s.levels) {
		s.levels = append(vmem.Grow(s.levels, 1), 0)
	}
	found := s.batchOf(op, result.level)
	s.batches[found-1].count++
	s.log = append(vmem.Grow(s.log, 2+len(operands)), found-1, result.at)
	for _, operand := range operands {
		s.log = append(s.log, operand.at)
	}
}

// batchOf returns 1 + the batch of an operation on a level, which may be new.
func (s *schedule) batchOf(op *operation, level int32) int32 {
	const few = 16
	found := s.levels[level]
	for tried := 0; found != 0 && s.batches[found-1].operation != op; tried++ {
		if tried == few {
			found = s.crowded[crowdedBatch{op, level}]
			break
		}
		found = s.batches[found-1].previous
	}
	if found != 0 {
		return found
	}
	s.batches = append(vmem.Grow(s.batches, 1), batch{step: step{operation: op}, previous: s.levels[level]})
	s.levels[level] = int32(len(s.batches))
	older := s.levels[level]
	for i := 0; i <= few && older != 0; i++ {
		older = s.batches[older-1].previous
	}
	if older != 0 {
		if s.crowded == nil {
			s.crowded = map[crowdedBatch]int32{}
		}
		s.crowded[crowdedBatch{s.batches[older-1].operation, level}] = older
	}
	return s.levels[level]
}

// write gives a block its steps, in the room that it has if that is enough.
func (s *schedule) write(b *Block) {
	if cap(b.steps) < len(s.batches) {
		b.steps = vmem.Make[step](0, len(s.batches))
	}
	b.cells, b.steps = s.cells, b.steps[:0]
	size := 0
	for _, latest := range s.levels {
		for i := latest; i != 0; i = s.batches[i-1].previous {
			own := &s.batches[i-1]
			own.at = int32(size)
			size += int(own.count) * (1 + own.operands)
			b.steps = append(b.steps, own.step)
		}
	}
	if size > math.MaxInt32 {
		panic(vmem.ErrCapacity)
	}
	if cap(b.code) < size {
		b.code = vmem.Make[int32](size, size)
	}
	b.code = b.code[:size]
	for log := s.log; len(log) > 0; {
		own := &s.batches[log[0]]
		operands := log[2:][:own.operands]
		b.results(own.step)[own.written] = log[1]
		if own.verb == product {
			copy(b.factors(own.step)[int(own.written)*own.operands:], operands)
		} else {
			for i, operand := range operands {
				b.operand(own.step, int32(i))[own.written] = operand
			}
		}
		own.written++
		log = log[2+own.operands:]
	}
}
