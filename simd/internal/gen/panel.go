package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// quads is the number of groups of four elements in a line.
func (v vectors) quads() int { return lineBytes / v.size() / 4 }

// quad loads four elements of line number line as float64.
func (v vectors) quad(a reg.Register, line, j int) reg.VecVirtual {
	m := at(a, line*lineBytes+4*j*v.size())
	if v.bits == 64 {
		return v.load(m)
	}
	x := YMM()
	VCVTPS2PD(m, x)
	return x
}

func (v vectors) panelMul() {
	function(fmt.Sprintf("panelMulF%d", v.bits), fmt.Sprintf("func(y []float64, a []float%d, x []float64)", v.bits))
	y, a, x, acc := base("y"), base("a"), base("x"), v.zeros(8)
	repeat(length("x"), 4, func() {
		for line := range 4 {
			w := YMM()
			VBROADCASTSD(at(x, 8*line), w)
			for j := range v.quads() {
				VFMADD231PD(v.quad(a, line, j), w, acc[(line*v.quads()+j)%len(acc)])
			}
		}
		advance(4*lineBytes, a)
		advance(32, x)
	})
	for j := range v.quads() {
		rest := v.load(at(y, 32*j))
		for k := j; k < len(acc); k += v.quads() {
			VSUBPD(acc[k], rest, rest)
		}
		VMOVUPD(rest, at(y, 32*j))
	}
	leave()
}

func (v vectors) panelMulTrans() {
	function(fmt.Sprintf("panelMulTransF%d", v.bits), fmt.Sprintf("func(y []float64, a []float%d, x []float64)", v.bits))
	y, a, x := base("y"), base("a"), base("x")
	w := make([]reg.VecVirtual, v.quads())
	for j := range w {
		w[j] = v.load(at(x, 32*j))
	}
	repeat(length("y"), 4, func() {
		s := v.registers(4)
		for line, sum := range s {
			VMULPD(v.quad(a, line, 0), w[0], sum)
			for j := 1; j < len(w); j++ {
				VFMADD231PD(v.quad(a, line, j), w[j], sum)
			}
		}
		VHADDPD(s[1], s[0], s[0])
		VHADDPD(s[3], s[2], s[2])
		VPERM2F128(U8(0x21), s[2], s[0], s[1])
		VBLENDPD(U8(0b1100), s[2], s[0], s[0])
		VADDPD(s[1], s[0], s[0])
		rest := v.load(at(y, 0))
		VSUBPD(s[0], rest, rest)
		VMOVUPD(rest, at(y, 0))
		advance(4*lineBytes, a)
		advance(32, y)
	})
	leave()
}

// transpose emits the transposition of a matrix whose sizes are multiples of
// four. It finishes each row of dst before the next, four at a time.
func transpose() {
	function("transpose4", "func(dst []float64, dstStride int, src []float64, srcStride, rows, cols int)")
	dst, src, dstStep, srcStep := base("dst"), base("src"), stride("dstStride"), stride("srcStride")
	fourRows := func(p, step reg.Register) []Mem {
		triple := GP64()
		LEAQ(indexed(step, step, 2), triple)
		return []Mem{at(p, 0), indexed(p, step, 1), indexed(p, step, 2), indexed(p, triple, 1)}
	}
	repeat(integer("cols"), 4, func() {
		to, from := duplicate(dst), duplicate(src)
		out, in := fourRows(to, dstStep), fourRows(from, srcStep)
		repeat(integer("rows"), 4, func() {
			for half := range 2 {
				even, odd, x := YMM(), YMM(), YMM()
				for i, y := range []reg.VecVirtual{even, odd} {
					VMOVUPD(in[i].Offset(16*half), y.AsX())
					VINSERTF128(U8(1), in[i+2].Offset(16*half), y, y)
				}
				VUNPCKLPD(odd, even, x)
				VMOVUPD(x, out[2*half])
				VUNPCKHPD(odd, even, x)
				VMOVUPD(x, out[2*half+1])
			}
			LEAQ(indexed(from, srcStep, 4), from)
			advance(32, to)
		})
		LEAQ(indexed(dst, dstStep, 4), dst)
		advance(32, src)
	})
	leave()
}

func narrow() {
	function("narrow8", "func(dst []float32, src []float64)")
	dst, src := base("dst"), base("src")
	repeat(length("src"), 8, func() {
		for j := range 2 {
			x := XMM()
			VCVTPD2PSY(at(src, 32*j), x)
			VMOVUPS(x, at(dst, 16*j))
		}
		advance(lineBytes, dst, src)
	})
	leave()
}
