// The instruction set AVX-512F: 32 registers of eight doubles.

#define VECTOR 64 // bytes
#define IF_32_REGISTERS(code) code

#define V0  Z0
#define V1  Z1
#define V2  Z2
#define V3  Z3
#define V4  Z4
#define V5  Z5
#define V6  Z6
#define V7  Z7
#define V8  Z8
#define V9  Z9
#define V10 Z10
#define V11 Z11
#define V12 Z12
#define V13 Z13
#define V14 Z14
#define V15 Z15
#define V16 Z16
#define V17 Z17
#define V18 Z18
#define V19 Z19
#define V20 Z20
#define V21 Z21
#define V22 Z22
#define V23 Z23
#define V24 Z24
#define V25 Z25
#define V26 Z26
#define V27 Z27
#define V28 Z28
#define V29 Z29
#define V30 Z30
#define V31 Z31

// FOLD combines the lanes of V0 by OP(x, y, result), and leaves the answer in X0. It overwrites V1.
#define FOLD(OP) \
	VEXTRACTF64X4 $1, Z0, Y1; \
	OP(Z1, Z0, Z0); \
	VEXTRACTF128 $1, Y0, X1; \
	OP(Z1, Z0, Z0); \
	VPERMILPD $1, X0, X1; \
	OP(Z1, Z0, Z0)

#define AND(x, y, result) VPANDQ x, y, result

// GREATER is the maximum of 64-bit integers that are not negative.
#define GREATER(x, y, result) VPMAXSQ x, y, result
