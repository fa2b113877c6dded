// The semiring Best. ADD_PRODUCT overwrites V15.

#define PLUS(x, y, result) VMAXPD x, y, result
#define PLUS_SCALAR(x, y, result) VMAXSD x, y, result
#define TIMES(x, y, result) VADDPD x, y, result
#define ADD_PRODUCT(x, y, sum) \
	VADDPD x, y, V15; \
	VMAXPD V15, sum, sum
