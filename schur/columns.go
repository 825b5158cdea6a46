package schur

import (
	"cmp"
	"math"
	"slices"
)

const (
	// A scalar variable is dense if it is in more than denseReach·√m constraints:
	// its own part of M is then far larger than a vector.
	denseReach = 10
	// maxDenseColumns bounds the updates, whose cost grows with their square.
	maxDenseColumns = 64
)

// denseColumn is a scalar variable that would fill a sparse M. It adds aa' to
// LL', which is L(I + pp')L' for p = L⁻¹a. The factor of I + pp' has a closed
// form, and unlike the Woodbury formula stays accurate when p is huge.
type denseColumn struct {
	block, variable int
	p               []float64
	// root[j] is the square root of 1 + Σ_{i<j} p[i]². The factor has root[j+1]/root[j]
	// on its diagonal and p[i]·p[j]/(root[j]·root[j+1]) below it.
	root []float64
}

// findDenseColumns returns the dense columns, sorted, or none if there are too many.
func (s *plan) findDenseColumns() []denseColumn {
	var columns []denseColumn
	reach := int(denseReach * math.Sqrt(float64(s.m)))
	for k := range s.blocks {
		if l := s.blocks[k].linear; l != nil {
			for v := range l.byVariable.Len() {
				if rows, _ := l.byVariable.Row(v); len(rows) > reach {
					columns = append(columns, denseColumn{block: k, variable: v})
				}
			}
		}
	}
	if len(columns) > maxDenseColumns {
		return nil
	}
	return columns
}

func isApart(columns []denseColumn, block, variable int) bool {
	k := len(columns)
	if k > 0 {
		k, _ = slices.BinarySearchFunc(columns, variable, func(c denseColumn, v int) int {
			return cmp.Or(cmp.Compare(c.block, block), cmp.Compare(c.variable, v))
		})
	}
	return k < len(columns) && columns[k].block == block && columns[k].variable == variable
}

// load sets p = a.
func (c *denseColumn) load(a *assembler) {
	if c.p == nil {
		c.p, c.root = make([]float64, a.m), make([]float64, a.m+1)
	}
	clear(c.p)
	at := &a.operands[c.block]
	scale := math.Sqrt(at.X.Diagonal[c.variable] * at.ZInverse.Diagonal[c.variable])
	rows, values := a.blocks[c.block].linear.byVariable.Row(c.variable)
	for e, i := range rows {
		c.p[i] = scale * values[e]
	}
}

func (c *denseColumn) factor() {
	sum := 1.0
	c.root[0] = 1
	for j, v := range c.p {
		sum += v * v
		c.root[j+1] = math.Sqrt(sum)
	}
}

func (c *denseColumn) forward(x []float64) {
	sum := 0.0 // Σ_{i<j} p[i]·x[i], for the x on entry
	for j, p := range c.p {
		before := x[j]
		x[j] = (before*c.root[j] - p*sum/c.root[j]) / c.root[j+1]
		sum += p * before
	}
}

func (c *denseColumn) backward(x []float64) {
	sum := 0.0 // Σ_{i>j} p[i]·x[i]/(root[i]·root[i+1]), for the x on entry
	for j := len(c.p) - 1; j >= 0; j-- {
		scaled := x[j] / (c.root[j] * c.root[j+1])
		x[j] = scaled*c.root[j]*c.root[j] - c.p[j]*sum
		sum += c.p[j] * scaled
	}
}
