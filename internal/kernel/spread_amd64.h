// Spread keeps a strip of the product in registers while it goes through the columns of a row.
//
//	R8   rows       R12  the number of rows that are done
//	R9   columns    R10  the end of this row's columns       R13  each

#define SPREAD(VECTORS) \
	BASE(c+0(FP), DI); \
	BASE(a+8(FP), DX); \
	BASE(b+16(FP), SI); \
	MOVQ columns_base+48(FP), R9; \
	XORL R12, R12; \
row: \
	LEAQ (R9)(R13*4), R10; \
	MOVLQSX (R8)(R12*4), AX; \
	MOVQ AX, BX; \
	EACH_VECTOR(VECTORS, LOAD_A); \
	EACH_VECTOR(VECTORS, TIMES_B); \
column: \
	MOVLQSX (R9), R11; \
	EACH_VECTOR(VECTORS, ADD_TO_C); \
	ADDQ $4, R9; \
	CMPQ R9, R10; \
	JNE column; \
	INCQ R12; \
	CMPQ R12, rows_len+32(FP); \
	JLT row

	MOVQ rows_base+24(FP), R8
	MOVQ each+72(FP), R13
	FIRST_STRIP(width+80(FP), spread6<>)

STRIPS(SPREAD, spread6<>, spread5<>, spread4<>, spread3<>, spread2<>, spread1<>)
