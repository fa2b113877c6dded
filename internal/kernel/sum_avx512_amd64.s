#include "go_asm.h"
#include "textflag.h"
#include "avx512_amd64.h"
#include "sum_amd64.h"
#include "strips_amd64.h"
#include "pairs_amd64.h"

TEXT ·matMulAVX512(SB), NOSPLIT, $0-128
#include "matmul_amd64.h"

TEXT ·multiplyAVX512(SB), NOSPLIT, $0-48
#include "multiply_amd64.h"

TEXT ·dotAVX512(SB), NOSPLIT, $0-48
#include "dot_amd64.h"

TEXT ·productAVX512(SB), NOSPLIT, $0-80
#include "product_amd64.h"

TEXT ·spreadAVX512(SB), NOSPLIT, $0-88
#include "spread_amd64.h"

TEXT ·largestAVX512(SB), NOSPLIT, $0-64
#include "largest_amd64.h"
