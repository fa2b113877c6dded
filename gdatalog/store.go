package gdatalog

import (
	"slices"
	"sync"

	"github.com/refract-plp/refract/internal/vmem"
)

const mostPerBucket = 2

// A store is a set of rows in the order of their arrival, so that "new since" is a range.
type store struct {
	arity, size int
	cells       []value
	// all is on every column and always current. The other indexes catch up when a join needs them.
	all     index
	indexes []*index
}

// An index chains the rows of each hash bucket, newest first. Links count from 1.
type index struct {
	columns []int
	first   []bucket
	before  []int32
	// fill is set once the store is shared. If it is refused memory, it panics alike for every goroutine.
	fill func()
}

// A bucket's marks have a bit for the hash of each of its rows, so most misses read no row.
type bucket struct {
	link  int32
	marks uint32
}

func newStore(arity int) *store {
	s := &store{arity: arity}
	for column := range arity {
		s.all.columns = append(s.all.columns, column)
	}
	s.all.first = make([]bucket, 8)
	return s
}

func (s *store) row(i int) []value { return s.cells[i*s.arity : (i+1)*s.arity] }

func mix(hash uint64, v value) uint64 {
	hash = (hash ^ uint64(v) ^ uint64(v)>>32) * 0x9e3779b97f4a7c15
	return hash ^ hash>>29
}

func (x *index) bucket(hash uint64) (b *bucket, mark uint32) {
	hash *= 0xbf58476d1ce4e5b9
	return &x.first[hash>>27&uint64(len(x.first)-1)], 1 << (hash >> 59)
}

func (x *index) bucketOf(row []value) (b *bucket, mark uint32) {
	var hash uint64
	for _, column := range x.columns {
		hash = mix(hash, row[column])
	}
	return x.bucket(hash)
}

// newest returns the first link that may lead to a row with the mark.
func (b *bucket) newest(mark uint32) int32 {
	if b.marks&mark == 0 {
		return 0
	}
	return b.link
}

func (x *index) link(b *bucket, mark uint32) {
	x.before = append(x.before, b.link)
	b.link, b.marks = int32(len(x.before)), b.marks|mark
}

func (x *index) catchUp(s *store) {
	if buckets := max(8, len(x.first)); s.size > mostPerBucket*buckets || x.first == nil {
		for buckets < s.size {
			buckets *= 2
		}
		// The old tables must not count while the new ones are made.
		x.first, x.before = nil, nil
		x.first = vmem.Make[bucket](buckets, buckets)
		x.before = vmem.Make[int32](0, mostPerBucket*buckets)
	}
	for i := len(x.before); i < s.size; i++ {
		x.link(x.bucketOf(s.row(i)))
	}
}

// current returns a numbered index that covers every row; -1 is the index on all columns.
func (s *store) current(number int) *index {
	if number < 0 {
		return &s.all
	}
	x := s.indexes[number]
	if x.fill != nil {
		x.fill()
	} else if len(x.before) < s.size || x.first == nil {
		x.catchUp(s)
	}
	return x
}

// share says that the rows are final, and that several goroutines will read them.
func (s *store) share() {
	for _, x := range s.indexes {
		x.fill = sync.OnceFunc(func() { x.catchUp(s) })
	}
}

// indexOn declares an index and returns its number.
func (s *store) indexOn(columns []int) int {
	if len(columns) == s.arity {
		return -1
	}
	if i := slices.IndexFunc(s.indexes, func(x *index) bool { return slices.Equal(x.columns, columns) }); i >= 0 {
		return i
	}
	s.indexes = append(s.indexes, &index{columns: columns})
	return len(s.indexes) - 1
}

// add returns the number of a row, and whether it is new.
func (s *store) add(row []value) (int, bool) {
	b, mark := s.all.bucketOf(row)
	for link := b.newest(mark); link != 0; link = s.all.before[link-1] {
		if slices.Equal(s.row(int(link-1)), row) {
			return int(link - 1), false
		}
	}
	if len(s.cells)+len(row) > cap(s.cells) {
		s.cells = vmem.Grow(s.cells, len(row))
	}
	s.cells = append(s.cells, row...)
	s.size++
	if s.size > mostPerBucket*len(s.all.first) {
		s.all.catchUp(s)
	} else {
		s.all.link(b, mark)
	}
	return s.size - 1, true
}

// truncate forgets all but the first rows, in time that depends only on how many go.
func (s *store) truncate(size int) {
	s.all.truncate(s, size)
	for _, x := range s.indexes {
		x.truncate(s, size)
	}
	s.size, s.cells = size, s.cells[:size*s.arity]
}

func (x *index) truncate(s *store, size int) {
	if size == 0 && len(x.before) > len(x.first)/32 {
		clear(x.first)
		x.before = x.before[:0]
	}
	for i := len(x.before) - 1; i >= size; i-- {
		b, _ := x.bucketOf(s.row(i))
		b.link, x.before = x.before[i], x.before[:i]
		if b.link == 0 {
			b.marks = 0
		}
	}
}

func (s *store) clone() *store {
	c := newStore(s.arity)
	c.size, c.cells = s.size, append(vmem.Make[value](0, len(s.cells)), s.cells...)
	c.all.catchUp(c)
	c.indexes = mapped(s.indexes, func(x *index) *index { return &index{columns: x.columns} })
	return c
}
