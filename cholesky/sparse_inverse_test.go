package cholesky_test

import (
	"math"
	"testing"

	"github.com/parsdp/parsdp/cholesky"
)

func TestInverseOnPatternMatchesSolves(t *testing.T) {
	for name, a := range sparseCases() {
		sym := a.analyze(t, cholesky.AnalyzeOptions{})
		f, inverse, rows := a.factor(t, nil, sym), make([]float64, sym.Nonzeros()), sym.Permutation()
		f.InverseOnPattern(nil, inverse)
		for j, row := range rows {
			column := sym.Column(j)
			if j%(1+len(rows)/40) == 0 {
				x := make([]float64, len(rows))
				x[row] = 1
				f.Solve(nil, x)
				for k, i := range column {
					if !(math.Abs(inverse[k]-x[rows[i]]) <= 1e-10*x[row]) {
						t.Fatalf("%s: element (%d, %d) is %v, want %v", name, i, j, inverse[k], x[rows[i]])
					}
				}
			}
			inverse = inverse[len(column):]
		}
	}
}
