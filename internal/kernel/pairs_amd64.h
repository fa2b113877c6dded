// Multiply and Dot share their loops over the pairs of an outer and an inner entry.
//
//	R13          outer                              R12          the outer entry
//	DI, DX, SI   the strips of c, a and b there     CX           the inner entry, which counts up to 0
//	R8, R9, R10  the ends of the lists of inner     R11, AX, BX  the offsets of the inner entry

// ENTER_PAIRS loads the lists. If inner has one entry, it changes places with outer, which leaves the order of the
// pairs as it is and gives the longer list to the cheaper loop.
#define ENTER_PAIRS \
	MOVQ outer+24(FP), R13; \
	MOVQ inner+32(FP), AX; \
	CMPQ (Rows_C+8)(AX), $1; \
	JNE ordered; \
	XCHGQ AX, R13; \
	MOVQ AX, inner+32(FP); \
ordered: \
	MOVQ Rows_C(AX), R8; \
	MOVQ Rows_A(AX), R9; \
	MOVQ Rows_B(AX), R10; \
	MOVQ (Rows_C+8)(AX), CX; \
	LEAQ (R8)(CX*4), R8; \
	LEAQ (R9)(CX*4), R9; \
	LEAQ (R10)(CX*4), R10

// ADD_OUTER moves r by the offset that a list of outer has for this entry.
#define ADD_OUTER(list, r) \
	MOVQ list(R13), AX; \
	MOVLQSX (AX)(R12*4), AX; \
	LEAQ (r)(AX*8), r

// PAIRS runs PAIR(VECTORS) for each pair. START_C(operand, r) finds the place in c that has offset 0.
#define PAIRS(START_C, PAIR, VECTORS) \
	XORL R12, R12; \
nextOuter: \
	START_C(c+0(FP), DI); \
	BASE(a+8(FP), DX); \
	BASE(b+16(FP), SI); \
	ADD_OUTER(Rows_C, DI); \
	ADD_OUTER(Rows_A, DX); \
	ADD_OUTER(Rows_B, SI); \
	MOVQ inner+32(FP), AX; \
	XORL CX, CX; \
	SUBQ (Rows_C+8)(AX), CX; \
nextInner: \
	MOVLQSX (R8)(CX*4), R11; \
	MOVLQSX (R9)(CX*4), AX; \
	MOVLQSX (R10)(CX*4), BX; \
	PAIR(VECTORS); \
	INCQ CX; \
	JNE nextInner; \
	INCQ R12; \
	CMPQ R12, (Rows_C+8)(R13); \
	JLT nextOuter
