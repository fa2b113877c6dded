// Dot adds the sum of each strip to c. pairs_amd64.h has the loops. A sum is one chain of dependent instructions, but
// the chains of successive pairs overlap.

#define DOT_START(at, v) \
	LOAD_A(at, V0); \
	TIMES_B(at, V0)

#define DOT_EXTEND(at, v) \
	LOAD_A(at, v); \
	ADD_PRODUCT(at(SI)(BX*8), v, V0)

#define DOT_PAIR(VECTORS) \
	VECTORS(ONE_ROW, DOT_START, DOT_EXTEND); \
	FOLD(PLUS); \
	PLUS_SCALAR((DI)(R11*8), X0, X0); \
	VMOVSD X0, (DI)(R11*8)

// All strips add to the same numbers of c.
#define WHOLE_C(operand, r) MOVQ operand, r
#define DOT(VECTORS) PAIRS(WHOLE_C, DOT_PAIR, VECTORS)

	ENTER_PAIRS
	FIRST_STRIP(width+40(FP), dot6<>)

STRIPS(DOT, dot6<>, dot5<>, dot4<>, dot3<>, dot2<>, dot1<>)
