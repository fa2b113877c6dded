// MatMul cuts a strip into tiles of up to four rows, or two with AVX2. The sums of a tile stay in registers through all
// the steps, and each vector of b is loaded once for all the rows. The sums start from the first step, not from c, and
// are added to c one after another at the end, because rows of c may repeat.
//
// A row gets the same bits in any tile. Giving a lone row two sets of sums, for odd and even steps, was no faster on
// Zen 5: such a tile is bound by its loads, not by the latency of its additions.
//
//	R8 to R11  the tile's rows of a, and at the end those of c    DX  the number of rows that are done
//	R12, R13   the ends of stepsA and stepsB                      CX  the step, which counts up to 0
//	SI         the strip of b                                     V14 a vector of b

// ROWSn(F, ...) expands F(i, r, x, at, sum) for each row of a tile. The row has the number i and the address r, x holds
// its number from a in every lane, and sum is its sum for the vector at bytes into the strip.
#define ROWS1(F, at, v, v1, v2, v3) F(0, R8, V12, at, v)
#define ROWS2(F, at, v, v1, v2, v3) ROWS1(F, at, v, v1, v2, v3); F(1, R9, V13, at, v1)
#define ROWS3(F, at, v, v1, v2, v3) ROWS2(F, at, v, v1, v2, v3); F(2, R10, V28, at, v2)
#define ROWS4(F, at, v, v1, v2, v3) ROWS3(F, at, v, v1, v2, v3); F(3, R11, V29, at, v3)

// EACH_ROW is for an F that concerns no vector.
#define EACH_ROW(ROWS, F) ROWS(F, 0, V0, V0, V0, V0)

// FIND_ROW takes the list of offsets in AX and the base in DI.
#define FIND_ROW(i, r, x, at, sum) \
	MOVLQSX (4*i)(AX)(DX*4), r; \
	LEAQ (DI)(r*8), r

#define BROADCAST(i, r, x, at, sum) VBROADCASTSD (r)(AX*8), x
#define START_SUM(i, r, x, at, sum) TIMES(V14, x, sum)
#define EXTEND_SUM(i, r, x, at, sum) ADD_PRODUCT(V14, x, sum)
#define FINISH_SUM(i, r, x, at, sum) \
	PLUS(at(r), sum, sum); \
	VMOVUPD sum, at(r)

#define START_SUMS(ROWS, at, v, v1, v2, v3) \
	VMOVUPD at(BX), V14; \
	ROWS(START_SUM, at, v, v1, v2, v3)

#define EXTEND_SUMS(ROWS, at, v, v1, v2, v3) \
	VMOVUPD at(BX), V14; \
	ROWS(EXTEND_SUM, at, v, v1, v2, v3)

#define FINISH_SUMS(ROWS, at, v, v1, v2, v3) ROWS(FINISH_SUM, at, v, v1, v2, v3)

// STEP does one step for a tile, and sets the zero flag if that was the last.
#define STEP(ROWS, VECTORS, SUMS) \
	MOVLQSX (R12)(CX*4), AX; \
	MOVLQSX (R13)(CX*4), BX; \
	LEAQ (SI)(BX*8), BX; \
	EACH_ROW(ROWS, BROADCAST); \
	VECTORS(SUMS, ROWS, ROWS); \
	INCQ CX

// TILES does tiles of so many rows for as long as they fit. The last four arguments are labels.
#define TILES(rows, ROWS, VECTORS, tile, step, finish, end) \
	LEAQ rows(DX), AX; \
	CMPQ AX, rowsC_len+32(FP); \
	JGT end; \
tile: \
	MOVQ a+8(FP), DI; \
	MOVQ rowsA_base+48(FP), AX; \
	EACH_ROW(ROWS, FIND_ROW); \
	XORL CX, CX; \
	SUBQ stepsA_len+80(FP), CX; \
	STEP(ROWS, VECTORS, START_SUMS); \
	JEQ finish; \
step: \
	STEP(ROWS, VECTORS, EXTEND_SUMS); \
	JNE step; \
finish: \
	BASE(c+0(FP), DI); \
	MOVQ rowsC_base+24(FP), AX; \
	EACH_ROW(ROWS, FIND_ROW); \
	VECTORS(FINISH_SUMS, ROWS, ROWS); \
	ADDQ $rows, DX; \
	LEAQ rows(DX), AX; \
	CMPQ AX, rowsC_len+32(FP); \
	JLE tile; \
end:

#define MATMUL(VECTORS) \
	BASE(b+16(FP), SI); \
	XORL DX, DX; \
	IF_32_REGISTERS(TILES(4, ROWS4, VECTORS, tile4, step4, finish4, end4)); \
	IF_32_REGISTERS(TILES(3, ROWS3, VECTORS, tile3, step3, finish3, end3)); \
	TILES(2, ROWS2, VECTORS, tile2, step2, finish2, end2); \
	TILES(1, ROWS1, VECTORS, tile1, step1, finish1, end1)

	MOVQ stepsA_len+80(FP), CX
	MOVQ stepsA_base+72(FP), R12
	MOVQ stepsB_base+96(FP), R13
	LEAQ (R12)(CX*4), R12
	LEAQ (R13)(CX*4), R13
	FIRST_STRIP(width+120(FP), matMul6<>)

STRIPS(MATMUL, matMul6<>, matMul5<>, matMul4<>, matMul3<>, matMul2<>, matMul1<>)
