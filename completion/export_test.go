package completion

// Tree returns the merged cliques of a block, or nil if it stays whole.
func (c *Conversion) Tree(block int) *Tree { return c.trees[block] }

// WholeWork is the estimated work of a block of order n with m constraints.
func WholeWork(n, m int) float64 { return load{own: float64(n), data: float64(m)}.work() }
