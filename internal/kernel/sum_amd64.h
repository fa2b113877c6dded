// The semiring Sum. In both semirings, only the operand x may be in memory.

#define PLUS(x, y, result) VADDPD x, y, result
#define PLUS_SCALAR(x, y, result) VADDSD x, y, result
#define TIMES(x, y, result) VMULPD x, y, result
#define ADD_PRODUCT(x, y, sum) VFMADD231PD x, y, sum
