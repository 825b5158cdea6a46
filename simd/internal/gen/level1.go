package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll is the number of vectors per pass: enough to hide the latency of an FMA.
const unroll = 4

// sweep emits passes of unroll vectors, then of one, over n elements. vector
// gets the number of the vector in its pass and its byte offset.
func (v vectors) sweep(n reg.Register, pointers []reg.Register, vector func(j, offset int)) {
	for _, width := range []int{unroll, 1} {
		repeat(n, width*v.lanes(), func() {
			for j := range width {
				vector(j, j*v.bytes)
			}
			advance(width*v.bytes, pointers...)
		})
	}
}

// tail emits one masked pass over the n elements that sweep left.
func (v vectors) tail(n reg.Register, body func(load func(Mem) reg.VecVirtual, store func(Mem, reg.VecVirtual))) {
	branch(n, 0, func() {}, func() {
		move := v.masked(n)
		body(func(m Mem) reg.VecVirtual {
			x := v.zeros(1)[0]
			move.load(m, x)
			return x
		}, move.store)
	})
}

// elementwise emits body for all n elements.
func (v vectors) elementwise(n reg.Register, pointers []reg.Register,
	body func(j int, load func(reg.Register) reg.VecVirtual, store func(reg.Register, reg.VecVirtual)),
) {
	v.sweep(n, pointers, func(j, offset int) {
		body(j, func(p reg.Register) reg.VecVirtual { return v.load(at(p, offset)) },
			func(p reg.Register, x reg.VecVirtual) { v.mov(x, at(p, offset)) })
	})
	v.tail(n, func(load func(Mem) reg.VecVirtual, store func(Mem, reg.VecVirtual)) {
		body(0, func(p reg.Register) reg.VecVirtual { return load(at(p, 0)) },
			func(p reg.Register, x reg.VecVirtual) { store(at(p, 0), x) })
	})
}

type (
	loader = func(reg.Register) reg.VecVirtual
	storer = func(reg.Register, reg.VecVirtual)
)

func (v vectors) returnSum(acc []reg.VecVirtual) {
	sum := v.reduce(acc)
	VZEROUPPER()
	Store(sum, ReturnIndex(0))
	RET()
}

func (v vectors) dot() {
	function("dot"+v.name, "func(x, y []float64) float64")
	x, y, acc := base("x"), base("y"), v.zeros(unroll)
	v.elementwise(length("x"), []reg.Register{x, y}, func(j int, load loader, _ storer) {
		v.fma(load(x), load(y), acc[j])
	})
	v.returnSum(acc)
}

func (v vectors) axpby() {
	function("axpby"+v.name, "func(dst []float64, alpha float64, x []float64, beta float64, y []float64)")
	dst, x, y := base("dst"), base("x"), base("y")
	alpha, beta := v.broadcast(address("alpha")), v.broadcast(address("beta"))
	v.elementwise(length("dst"), []reg.Register{dst, x, y}, func(_ int, load loader, store storer) {
		sum := load(y)
		v.mul(beta, sum, sum)
		v.fma(alpha, load(x), sum)
		store(dst, sum)
	})
	leave()
}

func (v vectors) dotAxpy() {
	function("dotAxpy"+v.name, "func(a, x []float64, alpha float64, y []float64) float64")
	a, x, y := base("a"), base("x"), base("y")
	alpha, acc := v.broadcast(address("alpha")), v.zeros(unroll)
	v.elementwise(length("a"), []reg.Register{a, x, y}, func(j int, load loader, store storer) {
		element, sum := load(a), load(y)
		v.fma(element, load(x), acc[j])
		v.fma(element, alpha, sum)
		store(y, sum)
	})
	v.returnSum(acc)
}
