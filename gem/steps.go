package gem

// product is a term of a sum: the numbers of two values to multiply.
type product uint64

func times(a, b int32) product { return product(uint32(a)) | product(b)<<32 }
func (p product) a() int32     { return int32(p) }
func (p product) b() int32     { return int32(p >> 32) }

// steps is a straight-line program. Its values are numbered in this order: the constant 1, the imports, the
// weights, the rows of the matrix products, and the sums.
type steps struct {
	// imports gives, for each value from 1 on, its number in the shared steps.
	imports []int32
	// weights are products of parameters. They depend on nothing else, so matrices can be made of them.
	weights  []product
	matrices []matrix
	// runs says in which order the sums and the matrix products are computed.
	runs     []run
	terms    []product
	products []matrixProduct
	columns  []int32

	firstWeight, firstSum, values int32
	// matrixCells is the room that the matrices take in a workspace.
	matrixCells int
}

// run is count sums with the same number of terms, or if that is 0, count matrix products.
type run struct{ terms, count int32 }

// matrix has the numbers of its weights, row by row. In a workspace, from the offset on, it has its columns,
// their adjoints, and its rows, each padded to whole vectors.
type matrix struct {
	rows, columns, offset int
	weights               []int32
}

// matrixProduct multiplies a matrix by the values that steps.columns lists from firstColumn on. The results
// are the values from firstRow on.
type matrixProduct struct{ matrix, firstColumn, firstRow int32 }

// lanes is the number of doubles to which vectors are padded.
const lanes = 4

func padded(n int) int { return (n + lanes - 1) &^ (lanes - 1) }

func (m *matrix) height() int     { return padded(m.rows) }
func (m *matrix) width() int      { return padded(m.columns) }
func (m *matrix) adjointsAt() int { return m.offset + m.height()*m.columns }
func (m *matrix) rowsAt() int     { return m.adjointsAt() + m.height()*m.columns }
func (m *matrix) end() int        { return m.rowsAt() + m.width()*m.rows }
