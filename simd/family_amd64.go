//go:build !noasm

package simd

import "github.com/klauspost/cpuid/v2"

func nativeFamilies() []*family {
	if !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3) {
		return nil
	}
	avx2 := family{
		name: "avx2",
		double: precision[float64]{
			product:    microKernel[float64]{rows: 4, vectorBytes: 32, run: product4x12F64AVX2},
			substitute: substitute8F64AVX2, panelMul: panelMulF64, panelMulTrans: panelMulTransF64,
		},
		single: precision[float32]{
			product:    microKernel[float32]{rows: 4, vectorBytes: 32, run: product4x24F32AVX2},
			substitute: substitute8F32AVX2, panelMul: panelMulF32, panelMulTrans: panelMulTransF32,
		},
		dot: dotAVX2, axpby: axpbyAVX2, dotAxpy: dotAxpyAVX2,
		combine: combineAVX2, gather: gatherAVX2, pairProducts: pairProductsAVX2, pairTiles: pairTilesAVX2,
		transpose4: transpose4, narrow8: narrow8,
	}
	if !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL) {
		return []*family{&avx2}
	}
	avx512 := avx2
	avx512.name = "avx512"
	avx512.double.product = microKernel[float64]{rows: 8, vectorBytes: 64, run: product8x24F64AVX512}
	avx512.single.product = microKernel[float32]{rows: 8, vectorBytes: 64, run: product8x48F32AVX512}
	avx512.double.substitute, avx512.single.substitute = substitute8F64AVX512, substitute8F32AVX512
	avx512.dot, avx512.axpby, avx512.dotAxpy = dotAVX512, axpbyAVX512, dotAxpyAVX512
	avx512.combine, avx512.gather, avx512.pairProducts = combineAVX512, gatherAVX512, pairProductsAVX512
	avx512.pairTiles = pairTilesAVX512
	return []*family{&avx512, &avx2}
}
