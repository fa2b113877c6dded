// The instruction set AVX2 with FMA: 16 registers of four doubles.

#define VECTOR 32 // bytes
#define IF_32_REGISTERS(code)

#define V0  Y0
#define V1  Y1
#define V2  Y2
#define V3  Y3
#define V4  Y4
#define V5  Y5
#define V6  Y6
#define V7  Y7
#define V8  Y8
#define V9  Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14
#define V15 Y15

// FOLD combines the lanes of V0 by OP(x, y, result), and leaves the answer in X0. It overwrites V1.
#define FOLD(OP) \
	VEXTRACTF128 $1, Y0, X1; \
	OP(Y1, Y0, Y0); \
	VPERMILPD $1, X0, X1; \
	OP(Y1, Y0, Y0)

#define AND(x, y, result) VPAND x, y, result

// GREATER is the maximum of 64-bit integers that are not negative. It overwrites V15.
#define GREATER(x, y, result) \
	VPCMPGTQ x, y, Y15; \
	VBLENDVPD Y15, y, x, result
