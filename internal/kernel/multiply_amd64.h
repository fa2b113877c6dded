// Multiply has the loops of pairs_amd64.h around a strip of products.

#define MULTIPLY_VECTOR(at, v) \
	LOAD_A(at, V12); \
	VMOVUPD at(DI)(R11*8), v; \
	ADD_PRODUCT(at(SI)(BX*8), V12, v); \
	STORE_C(at, v)

#define MULTIPLY_PAIR(VECTORS) EACH_VECTOR(VECTORS, MULTIPLY_VECTOR)
#define MULTIPLY(VECTORS) PAIRS(BASE, MULTIPLY_PAIR, VECTORS)

	ENTER_PAIRS
	FIRST_STRIP(width+40(FP), multiply6<>)

STRIPS(MULTIPLY, multiply6<>, multiply5<>, multiply4<>, multiply3<>, multiply2<>, multiply1<>)
