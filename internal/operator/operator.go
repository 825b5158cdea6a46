// Package operator holds the constraint map A of a problem block by block, in
// the form that the interior-point methods apply again and again.
//
// A term is the part of one constraint that lies in one block. A block writes
// the inner products of its terms to slots of its own, and Reduce adds them up
// by constraint, so blocks run in parallel and sums keep a fixed order.
package operator

import (
	"github.com/parsdp/parsdp/rank"
	"github.com/parsdp/parsdp/sdp"
)

// grain is the number of short rows in one parallel task.
const grain = 256

// Operator is the constraint map of a problem.
type Operator struct {
	Blocks []Block
	Terms  int // in all blocks
	// The terms of constraint i are slots[start[i]:start[i+1]].
	start, slots []int
}

// New splits a canonical problem into blocks. Where outer allows it for a block
// number, terms of low rank with many entries are kept as products.
func New(pool *rank.Pool, p *sdp.Problem, outer func(block int) bool) *Operator {
	o := &Operator{Blocks: make([]Block, len(p.Blocks)), start: make([]int, len(p.A)+1)}
	counts, entries := make([]int, len(p.Blocks)), 0
	for _, a := range p.A {
		eachBlock(a, func(k int, _ sdp.Matrix) { counts[k]++ })
		entries += len(a)
	}
	for k, b := range p.Blocks {
		o.Blocks[k].Block, o.Blocks[k].First = b, o.Terms
		o.Terms += counts[k]
	}
	terms := make([]Term, o.Terms)
	for k := range o.Blocks {
		b := &o.Blocks[k]
		b.Terms = terms[b.First : b.First : b.First+counts[k]]
	}
	eachBlock(p.C, func(k int, part sdp.Matrix) { o.Blocks[k].C = part })
	o.slots = make([]int, 0, o.Terms)
	for i, a := range p.A {
		eachBlock(a, func(k int, part sdp.Matrix) {
			b := &o.Blocks[k]
			o.slots = append(o.slots, b.First+len(b.Terms))
			b.Terms = append(b.Terms, Term{Constraint: i, Entries: part})
		})
		o.start[i+1] = len(o.slots)
	}
	pool.Range(len(o.Blocks), 1+len(o.Blocks)/grain, 50*float64(entries), func(_, lo, hi int) {
		for k := lo; k < hi; k++ {
			o.Blocks[k].index(outer(k))
		}
	})
	return o
}

// eachBlock visits the runs of a that lie in one block.
func eachBlock(a sdp.Matrix, visit func(block int, part sdp.Matrix)) {
	for len(a) > 0 {
		n := 1
		for n < len(a) && a[n].Block == a[0].Block {
			n++
		}
		visit(a[0].Block, a[:n])
		a = a[n:]
	}
}

// Reduce sets dst[i] to the sum of the terms of constraint i.
func (o *Operator) Reduce(pool *rank.Pool, dst, terms []float64) {
	m := len(o.start) - 1
	pool.Range(m, grain, float64(o.Terms), func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			sum := 0.0
			for _, slot := range o.slots[o.start[i]:o.start[i+1]] {
				sum += terms[slot]
			}
			dst[i] = sum
		}
	})
}
