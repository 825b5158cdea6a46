//go:build !noasm

package simd

// Every arm64 processor has NEON. The kernels that are not named here are the twins.
func nativeFamilies() []*family {
	neon := generic
	neon.name = "neon"
	neon.double.product = microKernel[float64]{rows: 4, vectorBytes: 32, run: product4x12F64NEON}
	neon.single.product = microKernel[float32]{rows: 4, vectorBytes: 32, run: product4x24F32NEON}
	neon.double.substitute, neon.single.substitute = substitute8F64NEON, substitute8F32NEON
	neon.dot, neon.axpby, neon.dotAxpy = dotNEON, axpbyNEON, dotAxpyNEON
	neon.combine, neon.gather, neon.pairProducts = combineNEON, gatherNEON, pairProductsNEON
	return []*family{&neon}
}
