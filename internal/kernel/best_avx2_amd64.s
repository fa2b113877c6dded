#include "go_asm.h"
#include "textflag.h"
#include "avx2_amd64.h"
#include "best_amd64.h"
#include "strips_amd64.h"
#include "pairs_amd64.h"

TEXT ·matMulBestAVX2(SB), NOSPLIT, $0-128
#include "matmul_amd64.h"

TEXT ·multiplyBestAVX2(SB), NOSPLIT, $0-48
#include "multiply_amd64.h"

TEXT ·dotBestAVX2(SB), NOSPLIT, $0-48
#include "dot_amd64.h"

TEXT ·productBestAVX2(SB), NOSPLIT, $0-80
#include "product_amd64.h"
