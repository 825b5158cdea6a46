package simd

import "testing"

// BenchmarkProduct is the rate of the micro-kernel on operands in the first-level cache.
func BenchmarkProduct(b *testing.B) {
	const k = 96
	p := Product[float64]{Rows: 8, Cols: 24, K: k, Alpha: 1, ARow: 1, AStep: 8, BLine: 8, BStep: 24, CLine: 8, CRow: 24}
	x, y, z := make([]float64, 8*k), make([]float64, 24*k), make([]float64, 8*24)
	for b.Loop() {
		p.Run(x, y, z, nil)
	}
	b.ReportMetric(2*8*24*k*float64(b.N)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
}
