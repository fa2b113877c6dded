#include "textflag.h"

// Each kernel goes down the columns in strips, the widest that fits first. Every number is summed in the order
// of the columns with fused multiply-adds, so AVX2 and AVX-512 give the same bits.
//
//	DI  the strip of the result or vector    SI  the strip of the first column    R8   doubles left in a column
//	DX  values                               BX  places                           CX   the number of columns
//	R9  bytes from one column to the next    R10 the strip of this column         R11  this column's number

#define FIRST_COLUMN \
	MOVQ SI, R10; \
	XORQ R11, R11

#define LOAD_FACTOR(x) \
	MOVL         (BX)(R11*4), AX; \
	VBROADCASTSD (DX)(AX*8), x

#define NEXT_COLUMN(loop) \
	ADDQ R9, R10; \
	INCQ R11;     \
	CMPQ R11, CX; \
	JLT  loop

#define NEXT_STRIP(doubles, start) \
	ADDQ $(8*doubles), DI; \
	ADDQ $(8*doubles), SI; \
	SUBQ $doubles, R8;     \
	JMP  start

// COMBINE and SPREAD do strips of one vector. COMBINE2 does two, whose sums can overlap in time.
#define COMBINE(doubles, a, x, start, loop, narrower) \
start:                      \
	CMPQ        R8, $doubles; \
	JLT         narrower;     \
	VXORPD      Y0, Y0, Y0;   \
	FIRST_COLUMN;             \
loop:                       \
	LOAD_FACTOR(x);           \
	VFMADD231PD (R10), x, a;  \
	NEXT_COLUMN(loop);        \
	VMOVUPD     a, (DI);      \
	NEXT_STRIP(doubles, start)

#define COMBINE2(doubles, second, a, b, x, xb, start, loop, narrower) \
start:                            \
	CMPQ        R8, $doubles;       \
	JLT         narrower;           \
	VXORPD      Y0, Y0, Y0;         \
	VXORPD      Y1, Y1, Y1;         \
	FIRST_COLUMN;                   \
loop:                             \
	LOAD_FACTOR(x);                 \
	VFMADD231PD (R10), x, a;        \
	VFMADD231PD second(R10), xb, b; \
	NEXT_COLUMN(loop);              \
	VMOVUPD     a, (DI);            \
	VMOVUPD     b, second(DI);      \
	NEXT_STRIP(doubles, start)

#define SPREAD(doubles, a, x, start, loop, narrower) \
start:                      \
	CMPQ        R8, $doubles; \
	JLT         narrower;     \
	VMOVUPD     (DI), a;      \
	FIRST_COLUMN;             \
loop:                       \
	LOAD_FACTOR(x);           \
	VFMADD213PD (R10), a, x;  \
	VMOVUPD     x, (R10);     \
	NEXT_COLUMN(loop);        \
	NEXT_STRIP(doubles, start)

TEXT ·combineAVX2(SB), NOSPLIT, $0-48
	MOVQ result+0(FP), DI
	MOVQ columns+8(FP), SI
	MOVQ height+16(FP), R8
	MOVQ values+24(FP), DX
	MOVQ places+32(FP), BX
	MOVQ count+40(FP), CX
	LEAQ (R8*8), R9
	COMBINE2(8, 32, Y0, Y1, Y2, Y2, eight, eightLoop, four)
	COMBINE(4, Y0, Y2, four, fourLoop, done)

done:
	VZEROUPPER
	RET

TEXT ·combineAVX512(SB), NOSPLIT, $0-48
	MOVQ result+0(FP), DI
	MOVQ columns+8(FP), SI
	MOVQ height+16(FP), R8
	MOVQ values+24(FP), DX
	MOVQ places+32(FP), BX
	MOVQ count+40(FP), CX
	LEAQ (R8*8), R9
	COMBINE2(16, 64, Z0, Z1, Z2, Z2, sixteen, sixteenLoop, twelve)
	COMBINE2(12, 64, Z0, Y1, Z2, Y2, twelve, twelveLoop, eight)
	COMBINE(8, Z0, Z2, eight, eightLoop, four)
	COMBINE(4, Y0, Y2, four, fourLoop, done)

done:
	VZEROUPPER
	RET

TEXT ·spreadAVX2(SB), NOSPLIT, $0-48
	MOVQ vector+0(FP), DI
	MOVQ columns+8(FP), SI
	MOVQ height+16(FP), R8
	MOVQ values+24(FP), DX
	MOVQ places+32(FP), BX
	MOVQ count+40(FP), CX
	LEAQ (R8*8), R9
	SPREAD(4, Y0, Y2, four, fourLoop, done)

done:
	VZEROUPPER
	RET

TEXT ·spreadAVX512(SB), NOSPLIT, $0-48
	MOVQ vector+0(FP), DI
	MOVQ columns+8(FP), SI
	MOVQ height+16(FP), R8
	MOVQ values+24(FP), DX
	MOVQ places+32(FP), BX
	MOVQ count+40(FP), CX
	LEAQ (R8*8), R9
	SPREAD(8, Z0, Z2, eight, eightLoop, four)
	SPREAD(4, Y0, Y2, four, fourLoop, done)

done:
	VZEROUPPER
	RET
