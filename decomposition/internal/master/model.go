// Package master holds the cutting-plane model of a sum of convex functions,
// each of a few of the variables, and finds its proximal points.
//
// The model is b'y + Σ_k max_j (c_j − a_j'y), over the cuts j of each term k.
// With G the matrix whose columns are the a_j, the point that minimises it plus
// u/2·‖y − x‖² is x + (Gλ − b)/u, where the weights λ ≥ 0 minimise
//
//	‖Gλ − b‖²/2u − Σ λ_j (c_j − a_j'x)
//
// and add up to 1 in each term.
package master

import (
	"cmp"
	"slices"

	"github.com/parsdp/parsdp/simd"
)

// Cut is the function Value − Slope'y of a term's rows.
type Cut struct {
	Value float64
	Slope []float64
	// Source is averaged whenever cuts are.
	Source []float64
	Weight float64 // λ in the last solution
	Idle   int     // solutions since the weight last mattered
}

// Term is one function of the sum.
type Term struct {
	Rows []int // ascending
	Cuts []Cut
	// Limit makes the term's one cut the constraint Slope'y ≥ Value. Its weight has no upper bound.
	Limit bool
}

// Model is the linear part and the terms. Only their cuts may change.
type Model struct {
	B     []float64
	Terms []Term
	links []link // nil if the Newton systems are solved in the space of y
}

// New returns a model whose terms will have about the given number of cuts.
func New(b []float64, terms []Term, cuts int) *Model {
	m := &Model{B: b, Terms: terms}
	users := usersOf(len(b), terms)
	c, n := float64(cuts), float64(len(b))
	inRows, inCuts, widest := n*n*n/3, 0.0, 0.0
	for _, t := range terms {
		inRows, inCuts = inRows+c*float64(len(t.Rows)*len(t.Rows)), inCuts+3*c*c*c
	}
	for _, list := range users {
		widest = max(widest, c*float64(len(list)))
	}
	if inCuts+widest*widest*widest/3 < inRows {
		m.links = findLinks(terms, users)
	}
	return m
}

const (
	// negligible is the weight below which a cut counts as idle.
	negligible = 1e-4
	// patience is how many solutions an idle cut is kept for. Cuts often come back after a serious step.
	patience = 8
)

// Add adds a cut to the term, which then has at most limit ≥ 2 of them. Room is
// made by averaging the cuts of least weight, which keeps the last solution.
func (t *Term) Add(cut Cut, limit int) {
	for len(t.Cuts) > 1 {
		slices.SortStableFunc(t.Cuts, func(a, b Cut) int { return cmp.Or(a.Idle-b.Idle, cmp.Compare(b.Weight, a.Weight)) })
		last := len(t.Cuts) - 1
		if len(t.Cuts) < limit && t.Cuts[last].Idle < patience {
			break
		}
		into := last - 1
		if t.Cuts[last].Idle > 0 { // too light to spoil the heaviest
			into = 0
		}
		t.Cuts[into].absorb(&t.Cuts[last])
		t.Cuts = slices.Delete(t.Cuts, last, last+1)
	}
	t.Cuts = append(t.Cuts, cut)
}

func (c *Cut) absorb(d *Cut) {
	if c.Weight += d.Weight; d.Weight > 0 {
		share := d.Weight / c.Weight
		c.Value += share * (d.Value - c.Value)
		simd.Axpby(c.Slope, share, d.Slope, 1-share, c.Slope)
		simd.Axpby(c.Source, share, d.Source, 1-share, c.Source)
	}
}

// At returns the value of a cut of the term at y.
func (t *Term) At(c *Cut, y []float64) float64 {
	v := c.Value
	for at, row := range t.Rows {
		v -= c.Slope[at] * y[row]
	}
	return v
}
