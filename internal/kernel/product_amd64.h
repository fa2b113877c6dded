// Product keeps a strip of the product in registers while it goes through the columns of a row.
//
//	R8   rows       R12  the number of rows that are done
//	R9   columns    R10  the end of this row's columns       R13  each

#define PRODUCT(VECTORS) \
	BASE(c+0(FP), DI); \
	BASE(a+8(FP), DX); \
	MOVQ columns_base+40(FP), R9; \
	XORL R12, R12; \
row: \
	LEAQ (R9)(R13*4), R10; \
	MOVLQSX (R9), AX; \
	EACH_VECTOR(VECTORS, LOAD_A); \
	JMP next; \
column: \
	MOVLQSX (R9), AX; \
	EACH_VECTOR(VECTORS, TIMES_A); \
next: \
	ADDQ $4, R9; \
	CMPQ R9, R10; \
	JNE column; \
	MOVLQSX (R8)(R12*4), R11; \
	EACH_VECTOR(VECTORS, STORE_C); \
	INCQ R12; \
	CMPQ R12, rows_len+24(FP); \
	JLT row

	MOVQ rows_base+16(FP), R8
	MOVQ each+64(FP), R13
	FIRST_STRIP(width+72(FP), product6<>)

STRIPS(PRODUCT, product6<>, product5<>, product4<>, product3<>, product2<>, product1<>)
