// Largest compares doubles without their signs as integers, which puts NaN above infinity. It takes each row whole, not
// in strips: four vectors at a time while they last, and then one at a time.
//
//	DI  sizes    R8   rows                                SI  the rest of the row    V0   the greatest in each lane
//	DX  a        R12  the number of rows that are done    CX  its size in bytes      V14  all bits but the sign

	MOVQ sizes_base+0(FP), DI
	MOVQ a+24(FP), DX
	MOVQ rows_base+32(FP), R8
	MOVQ width+56(FP), R9
	MOVQ $0x7fffffffffffffff, AX
	VMOVQ AX, X14
	VPBROADCASTQ X14, V14
	XORL R12, R12

row:
	MOVLQSX (R8)(R12*4), AX
	LEAQ (DX)(AX*8), SI
	LEAQ -VECTOR(R9*8), CX
	AND((SI), V14, V0)
	ADDQ $VECTOR, SI
	CMPQ CX, $(4*VECTOR)
	JLT rest

four:
	AND((SI), V14, V1)
	AND((1*VECTOR)(SI), V14, V2)
	AND((2*VECTOR)(SI), V14, V3)
	AND((3*VECTOR)(SI), V14, V4)
	GREATER(V2, V1, V1)
	GREATER(V4, V3, V3)
	GREATER(V3, V1, V1)
	GREATER(V1, V0, V0)
	ADDQ $(4*VECTOR), SI
	SUBQ $(4*VECTOR), CX
	CMPQ CX, $(4*VECTOR)
	JGE four

rest:
	TESTQ CX, CX
	JEQ fold

one:
	AND((SI), V14, V1)
	GREATER(V1, V0, V0)
	ADDQ $VECTOR, SI
	SUBQ $VECTOR, CX
	JNE one

fold:
	FOLD(GREATER)
	VMOVSD X0, (DI)(R12*8)
	INCQ R12
	CMPQ R12, rows_len+40(FP)
	JLT row
	VZEROUPPER
	RET
