package gem

import (
	"encoding/binary"
	"slices"
)

// leastColumns is the number of terms from which a sum may become a row of a matrix product.
const leastColumns = 4

// densifier finds weighted sums over the same values, and makes them the rows of one matrix product. It does
// so only for weights that recur, since a matrix is filled in anew for each pass.
type densifier struct {
	// rowTable finds the lists of weights, and columnTable the lists of values.
	rowTable, columnTable hashTable
	rows                  []row
	weights               []int32
	lists                 []columnList
	members               []member
	// places gives, once finished, each member's place among the rows of all products.
	places []int32
}

const mostCredit = 3

type row struct {
	first, count, uses int32
	// credit rises when the row shares its values with another, and falls when it is the first to use them.
	credit int32
}

// columnList has its product, or if that is -1, the row that has used it.
type columnList struct{ product, row int32 }

type member struct{ product, row int32 }

// row returns the number of a new member for the sum of weights times values, or -1 if it is to stay a sum.
func (d *densifier) row(s *steps, terms []product) int {
	var weights, values uint64
	for _, term := range terms {
		weights, values = mix(weights, uint64(term.a())), mix(values, uint64(term.b()))
	}
	number := d.findRow(weights, terms)
	r := &d.rows[number]
	entry := d.columnTable.find(values, func(entry int32) bool {
		// Without a product there is nothing to compare, and a false match only makes one.
		if d.lists[entry].product < 0 {
			return true
		}
		made := s.products[d.lists[entry].product]
		return made.matrix == r.count &&
			slices.EqualFunc(s.columns[made.firstColumn:][:r.count], terms, func(value int32, term product) bool { return value == term.b() })
	})
	if r.uses++; *entry < 0 {
		*entry, d.lists = int32(len(d.lists)), append(d.lists, columnList{-1, number})
		r.credit = max(r.credit-1, -mostCredit)
	} else {
		first := &d.rows[d.lists[*entry].row]
		r.credit = min(r.credit+1, mostCredit)
		first.credit = min(first.credit+2, mostCredit)
	}
	list := &d.lists[*entry]
	if r.uses == 1 || r.credit <= 0 && list.product < 0 {
		return -1
	}
	if list.product < 0 {
		// Until it is finished, a product has its number of columns in place of its matrix, and of rows in place of the first.
		list.product, s.products = int32(len(s.products)), append(s.products, matrixProduct{r.count, int32(len(s.columns)), 0})
		for _, term := range terms {
			s.columns = append(s.columns, term.b())
		}
		s.extend(0)
	}
	s.products[list.product].firstRow++
	d.members = append(d.members, member{list.product, number})
	return len(d.members) - 1
}

func (d *densifier) weightsOf(number int32) []int32 {
	return d.weights[d.rows[number].first:][:d.rows[number].count]
}

func (d *densifier) findRow(hash uint64, terms []product) int32 {
	entry := d.rowTable.find(hash, func(entry int32) bool {
		return slices.EqualFunc(d.weightsOf(entry), terms, func(weight int32, term product) bool { return weight == term.a() })
	})
	if *entry < 0 {
		*entry, d.rows = int32(len(d.rows)), append(d.rows, row{first: int32(len(d.weights)), count: int32(len(terms))})
		for _, term := range terms {
			d.weights = append(d.weights, term.a())
		}
	}
	return *entry
}

// finish gives each product its matrix and its rows, and prepares for the next steps.
func (d *densifier) finish(s *steps, firstRow int32, final func(int32) int32) {
	ends, total := make([]int32, len(s.products)), int32(0)
	for i := range s.products {
		ends[i], total = total, total+s.products[i].firstRow
	}
	rows := make([]int32, len(d.members))
	d.places = slices.Grow(d.places[:0], len(d.members))
	for _, m := range d.members {
		d.places, rows[ends[m.product]] = append(d.places, ends[m.product]), m.row
		ends[m.product]++
	}
	known := map[string]int32{}
	var key []byte
	for i := range s.products {
		made := &s.products[i]
		start := ends[i] - made.firstRow
		key = key[:0]
		for _, number := range rows[start:ends[i]] {
			key = binary.LittleEndian.AppendUint32(key, uint32(number))
		}
		number, seen := known[string(key)]
		if !seen {
			m := matrix{rows: int(made.firstRow), columns: int(made.matrix), offset: s.matrixCells}
			for _, number := range rows[start:ends[i]] {
				for _, weight := range d.weightsOf(number) {
					m.weights = append(m.weights, final(weight))
				}
			}
			number, known[string(key)] = int32(len(s.matrices)), int32(len(s.matrices))
			s.matrices, s.matrixCells = append(s.matrices, m), m.end()
		}
		made.matrix, made.firstRow = number, firstRow+start
	}
	d.rowTable.empty()
	d.columnTable.empty()
	d.rows, d.weights, d.lists, d.members = d.rows[:0], d.weights[:0], d.lists[:0], d.members[:0]
}
