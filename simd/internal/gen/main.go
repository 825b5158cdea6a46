// Command gen writes the amd64 kernels of package simd.
package main

import (
	. "github.com/mmcloughlin/avo/build"
)

func main() {
	ConstraintExpr("!noasm")
	for _, f := range []family{avx512, avx2} {
		for _, p := range []precision{double, single} {
			v := vectors{f, p}
			v.product()
			v.substitute()
		}
		v := vectors{f, double}
		v.dot()
		v.axpby()
		v.dotAxpy()
		v.combine()
		v.gather()
		v.pairProducts()
		v.pairTiles()
	}
	// These are bound by memory or shuffles, so AVX-512 would add nothing.
	for _, p := range []precision{double, single} {
		v := vectors{avx2, p}
		v.panelMul()
		v.panelMulTrans()
	}
	transpose()
	narrow()
	Generate()
}
