// Each kernel is written once, in a header of its own. A .s file includes an instruction set, which names the vector
// registers V0, V1 and so on, then a semiring, which defines PLUS and TIMES, and then the kernels. A macro that takes
// another macro as an argument stands for a loop that is unrolled.
//
// A kernel cuts its rows into strips of at most six vectors, and goes through its lists once for each strip. The loops
// across a strip are unrolled, so a strip stays in registers. With AVX-512, a width of 112 makes strips of 48, 48 and
// 16.
//
//	R14  bytes from the start of the strip to the end of the row
//	R15  bytes from the start of the row to the start of the strip

// FIRST_STRIP ends the entry of a kernel, and jumps to the code for its widest strip.
#define FIRST_STRIP(width, widest) \
	MOVQ width, R14; \
	SHLQ $3, R14; \
	XORL R15, R15; \
	JMP widest(SB)

// STRIP runs BODY(VECTORS) for as long as a strip of so many vectors fits, and leaves the rest to a narrower one. It is
// a function so that it has labels of its own. No function has a frame, so all see the arguments of the kernel.
#define STRIP(name, vectors, narrower, BODY, VECTORS) \
TEXT name(SB), NOSPLIT, $0; \
fits: \
	CMPQ R14, $(vectors*VECTOR); \
	JGE strip; \
	JMP narrower(SB); \
strip: \
	BODY(VECTORS); \
	ADDQ $(vectors*VECTOR), R15; \
	SUBQ $(vectors*VECTOR), R14; \
	JNE fits; \
	VZEROUPPER; \
	RET

// STRIPS makes the code for strips of every width, under the given names. Only a width of 0 gets past the narrowest.
#define STRIPS(BODY, six, five, four, three, two, one) \
	STRIP(six, 6, five, BODY, VECTORS6); \
	STRIP(five, 5, four, BODY, VECTORS5); \
	STRIP(four, 4, three, BODY, VECTORS4); \
	STRIP(three, 3, two, BODY, VECTORS3); \
	STRIP(two, 2, one, BODY, VECTORS2); \
	STRIP(one, 1, noStrip<>, BODY, VECTORS1)

TEXT noStrip<>(SB), NOSPLIT, $0
	RET

// VECTORSn(F, FIRST, REST) expands F(G, at, v, v1, v2, v3) for each vector of a strip, where G is FIRST for the first
// vector and REST for the others. The vector is at bytes into the strip, and v is a register to keep it in. The other
// three registers are for the further rows of a tile of MatMul.
#define VECTORS1(F, FIRST, REST) F(FIRST, 0, V0, V6, V16, V22)
#define VECTORS2(F, FIRST, REST) VECTORS1(F, FIRST, REST); F(REST, (1*VECTOR), V1, V7, V17, V23)
#define VECTORS3(F, FIRST, REST) VECTORS2(F, FIRST, REST); F(REST, (2*VECTOR), V2, V8, V18, V24)
#define VECTORS4(F, FIRST, REST) VECTORS3(F, FIRST, REST); F(REST, (3*VECTOR), V3, V9, V19, V25)
#define VECTORS5(F, FIRST, REST) VECTORS4(F, FIRST, REST); F(REST, (4*VECTOR), V4, V10, V20, V26)
#define VECTORS6(F, FIRST, REST) VECTORS5(F, FIRST, REST); F(REST, (5*VECTOR), V5, V11, V21, V27)

// EACH_VECTOR expands G(at, v) for each vector of a strip.
#define EACH_VECTOR(VECTORS, G) VECTORS(ONE_ROW, G, G)
#define ONE_ROW(G, at, v, v1, v2, v3) G(at, v)

// BASE points a register at the strip of the row of an operand that has offset 0.
#define BASE(operand, r) \
	MOVQ operand, r; \
	ADDQ R15, r

// These work on one vector. By convention the strip of a is at (DX)(AX*8), that of b at (SI)(BX*8), and that of c at
// (DI)(R11*8).
#define LOAD_A(at, v) VMOVUPD at(DX)(AX*8), v
#define TIMES_A(at, v) TIMES(at(DX)(AX*8), v, v)
#define TIMES_B(at, v) TIMES(at(SI)(BX*8), v, v)
#define STORE_C(at, v) VMOVUPD v, at(DI)(R11*8)
#define ADD_TO_C(at, v) \
	PLUS(at(DI)(R11*8), v, V14); \
	STORE_C(at, V14)
