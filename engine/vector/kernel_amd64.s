#include "textflag.h"

// SUM_INTS leaves the sum of Y0's eight integers in AX.
#define SUM_INTS \
	VEXTRACTI128 $1, Y0, X1    \
	VPADDD       X1, X0, X0    \
	VPSHUFD      $0x4e, X0, X1 \
	VPADDD       X1, X0, X0    \
	VPSHUFD      $0xb1, X0, X1 \
	VPADDD       X1, X0, X0    \
	VMOVD        X0, AX

// SUM_DOUBLES leaves the sum of the doubles of y and other in x, the low half of y.
#define SUM_DOUBLES(y, x, other) \
	VADDPD       other, y, y \
	VEXTRACTF128 $1, y, X6   \
	VADDPD       X6, x, x    \
	VHADDPD      x, x, x

// func dotVNNI(a, b *int8, width int) int32
TEXT ·dotVNNI(SB), NOSPLIT, $0-28
	MOVQ         a+0(FP), SI
	MOVQ         b+8(FP), DI
	MOVQ         width+16(FP), CX
	MOVL         $0x80808080, AX
	VPBROADCASTD AX, Z4
	VPXOR        X0, X0, X0
	VPXOR        X1, X1, X1

pairs:
	CMPQ     CX, $128
	JLT      rest
	VPXORD   (DI), Z4, Z2
	VPXORD   64(DI), Z4, Z3
	VPDPBUSD (SI), Z2, Z0
	VPDPBUSD 64(SI), Z3, Z1
	ADDQ     $128, SI
	ADDQ     $128, DI
	SUBQ     $128, CX
	JMP      pairs

rest:
	TESTQ      CX, CX
	JLE        done
	MOVQ       $-1, AX
	BZHIQ      CX, AX, AX
	KMOVQ      AX, K1
	VMOVDQU8.Z (DI), K1, Z2
	VMOVDQU8.Z (SI), K1, Z3
	VPXORD     Z2, Z4, Z2
	VPDPBUSD   Z3, Z2, Z0
	ADDQ       $64, SI
	ADDQ       $64, DI
	SUBQ       $64, CX
	JMP        rest

done:
	VPADDD        Z1, Z0, Z0
	VEXTRACTI64X4 $1, Z0, Y1
	VPADDD        Y1, Y0, Y0
	SUM_INTS
	VZEROUPPER
	MOVL          AX, ret+24(FP)
	RET

// func dotAVX2(a, b *int8, width int) int32
TEXT ·dotAVX2(SB), NOSPLIT, $0-28
	MOVQ  a+0(FP), SI
	MOVQ  b+8(FP), DI
	MOVQ  width+16(FP), CX
	VPXOR X0, X0, X0

loop:
	VPMOVSXBW -16(SI)(CX*1), Y1
	VPMOVSXBW -16(DI)(CX*1), Y2
	VPMADDWD  Y1, Y2, Y1
	VPADDD    Y1, Y0, Y0
	SUBQ      $16, CX
	JGT       loop
	SUM_INTS
	VZEROUPPER
	MOVL      AX, ret+24(FP)
	RET

// func productsAVX2(a, b *float32, n int) (ab, aa, bb float64)
TEXT ·productsAVX2(SB), NOSPLIT, $0-48
	MOVQ  a+0(FP), SI
	MOVQ  b+8(FP), DI
	MOVQ  n+16(FP), CX
	VPXOR X0, X0, X0
	VPXOR X1, X1, X1
	VPXOR X2, X2, X2
	VPXOR X3, X3, X3
	VPXOR X4, X4, X4
	VPXOR X5, X5, X5

loop:
	VCVTPS2PD   (SI), Y6
	VCVTPS2PD   (DI), Y7
	VCVTPS2PD   16(SI), Y8
	VCVTPS2PD   16(DI), Y9
	VFMADD231PD Y6, Y7, Y0
	VFMADD231PD Y6, Y6, Y1
	VFMADD231PD Y7, Y7, Y2
	VFMADD231PD Y8, Y9, Y3
	VFMADD231PD Y8, Y8, Y4
	VFMADD231PD Y9, Y9, Y5
	ADDQ        $32, SI
	ADDQ        $32, DI
	SUBQ        $8, CX
	JGT         loop
	SUM_DOUBLES(Y0, X0, Y3)
	SUM_DOUBLES(Y1, X1, Y4)
	SUM_DOUBLES(Y2, X2, Y5)
	VZEROUPPER
	MOVSD       X0, ab+24(FP)
	MOVSD       X1, aa+32(FP)
	MOVSD       X2, bb+40(FP)
	RET

// func prefetch(address unsafe.Pointer, size int)
TEXT ·prefetch(SB), NOSPLIT, $0-16
	MOVQ address+0(FP), AX
	MOVQ size+8(FP), CX
	ADDQ AX, CX
	ANDQ $-64, AX

loop:
	PREFETCHT0 (AX)
	ADDQ       $64, AX
	CMPQ       AX, CX
	JCS        loop
	RET
