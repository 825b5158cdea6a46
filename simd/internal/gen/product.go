package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	productVectors = 3
	// flushToZero sets the MXCSR bits that treat subnormal numbers as zero.
	// They are common in float32 factors and cost Intel cores 100 cycles each.
	flushToZero = 0x8040
)

// product emits the micro-kernel. All strides are in bytes. b1, b2, c1 and c2
// are the offsets of the second and third vector of a row, and last is the
// number of lanes to store of the last vector.
func (v vectors) product() {
	function(fmt.Sprintf("product%dx%dF%d%s", v.rows, productVectors*v.lanes(), v.bits, v.name),
		fmt.Sprintf("func(k, rows, vectors, last int, alpha, beta float%d, a *byte, aRow, aStep int, "+
			"b *byte, b1, b2, bStep int, c *byte, c1, c2, cRow int, next *byte)", v.bits))
	var control Mem
	if v.bits == 32 {
		control = AllocLocal(8)
		VSTMXCSR(control)
		r := GP32()
		MOVL(control, r)
		ORL(U32(flushToZero), r)
		MOVL(r, control.Offset(4))
		VLDMXCSR(control.Offset(4))
	}
	n := integer("vectors")
	shape := func(width int) func() {
		return func() {
			v.prefetchTile(width)
			v.store(v.accumulate(width))
		}
	}
	branch(n, 3, shape(3), func() { branch(n, 2, shape(2), shape(1)) })
	if v.bits == 32 {
		VLDMXCSR(control)
	}
	leave()
}

// row returns the addresses of the vectors of one row of b or c.
func row(name string, width int) (reg.Register, []Mem) {
	p := integer(name)
	vectors := []Mem{at(p, 0)}
	for j := 1; j < width; j++ {
		vectors = append(vectors, indexed(p, integer(fmt.Sprintf("%s%d", name, j)), 1))
	}
	return p, vectors
}

func (v vectors) prefetchTile(width int) {
	c, vectors := row("c", width)
	step := integer("cRow")
	for range v.rows {
		for _, m := range vectors {
			PREFETCHT0(m)
		}
		ADDQ(step, c)
	}
}

func (v vectors) accumulate(width int) [][]reg.VecVirtual {
	acc := make([][]reg.VecVirtual, v.rows)
	for i := range acc {
		acc[i] = v.zeros(width)
	}
	a, s1, s3 := integer("a"), integer("aRow"), GP64()
	LEAQ(indexed(s1, s1, 2), s3)
	column := []Mem{at(a, 0), indexed(a, s1, 1), indexed(a, s1, 2), indexed(a, s3, 1)}
	if v.rows == 8 {
		s5, s7 := GP64(), GP64()
		LEAQ(indexed(s1, s1, 4), s5)
		LEAQ(indexed(s3, s1, 4), s7)
		column = append(column, indexed(a, s1, 4), indexed(a, s5, 1), indexed(a, s3, 2), indexed(a, s7, 1))
	}
	b, vectors := row("b", width)
	k, aStep, bStep, next := integer("k"), integer("aStep"), integer("bStep"), integer("next")
	step := func() {
		loaded := make([]reg.VecVirtual, width)
		for j, m := range vectors {
			loaded[j] = v.load(m)
		}
		for i, m := range column {
			x := v.broadcast(m)
			for j := range loaded {
				v.fma(x, loaded[j], acc[i][j])
			}
		}
		ADDQ(aStep, a)
		ADDQ(bStep, b)
	}
	repeat(k, 4, func() {
		PREFETCHT1(at(next, 0))
		for range 4 {
			step()
		}
		advance(lineBytes, next)
	})
	repeat(k, 1, step)
	return acc
}

func (v vectors) store(acc [][]reg.VecVirtual) {
	alpha := v.broadcast(address("alpha"))
	for _, r := range acc {
		for _, x := range r {
			v.mul(alpha, x, x)
		}
	}
	betaBits := GP64()
	if v.bits == 64 {
		MOVQ(address("beta"), betaBits)
	} else {
		MOVL(address("beta"), betaBits.As32())
	}
	variants := func(add bool) func() {
		return func() {
			last := integer("last")
			branch(last, v.lanes(),
				func() { v.storeRows(acc, add, v.whole()) },
				func() { v.storeRows(acc, add, v.masked(last)) })
		}
	}
	branch(betaBits, 0, variants(false), variants(true))
}

// access moves a vector, or its first lanes, from and to memory.
type access struct{ load, store func(Mem, reg.VecVirtual) }

func (v vectors) whole() access {
	return access{
		load:  func(m Mem, x reg.VecVirtual) { v.mov(m, x) },
		store: func(m Mem, x reg.VecVirtual) { v.mov(x, m) },
	}
}

// laneMasks holds 32 bytes of ones and then 32 bytes of zeros.
var laneMasks = func() Mem {
	m := GLOBL("laneMasks", RODATA|NOPTR)
	for i := range 4 {
		DATA(8*i, U64(1<<64-1))
	}
	for i := range 4 {
		DATA(32+8*i, U64(0))
	}
	return m
}()

func (v vectors) masked(lanes reg.Register) access {
	if v.bytes == 64 {
		bits, mask := GP64(), K()
		XORQ(bits, bits)
		BTSQ(lanes, bits)
		DECQ(bits)
		KMOVW(bits.As32(), mask)
		return access{
			load:  func(m Mem, x reg.VecVirtual) { v.mov(m, mask, x) },
			store: func(m Mem, x reg.VecVirtual) { v.mov(x, mask, m) },
		}
	}
	table := GP64()
	LEAQ(laneMasks, table)
	NEGQ(lanes)
	mask := v.load(indexed(table, lanes, uint8(v.size())).Offset(32))
	return access{
		load:  func(m Mem, x reg.VecVirtual) { v.maskmov(m, mask, x) },
		store: func(m Mem, x reg.VecVirtual) { v.maskmov(x, mask, m) },
	}
}

func (v vectors) storeRows(acc [][]reg.VecVirtual, add bool, last access) {
	c, vectors := row("c", len(acc[0]))
	rows, step, done := integer("rows"), integer("cRow"), label("stored")
	beta, old := v.broadcast(address("beta")), v.zeros(1)[0]
	for _, r := range acc {
		for j, x := range r {
			move := v.whole()
			if j == len(r)-1 {
				move = last
			}
			if add {
				move.load(vectors[j], old)
				v.fma(beta, old, x)
			}
			move.store(vectors[j], x)
		}
		ADDQ(step, c)
		DECQ(rows)
		JZ(LabelRef(done))
	}
	Label(done)
}

// substitute emits forward substitution with an 8×8 triangle on groups of
// eight consecutive lines.
func (v vectors) substitute() {
	function(fmt.Sprintf("substitute8F%d%s", v.bits, v.name),
		fmt.Sprintf("func(x []float%d, groups, gap int, l *[64]float%[1]d)", v.bits))
	x, groups, gap, l := base("x"), integer("groups"), integer("gap"), integer("l")
	repeat(groups, 1, func() {
		for part := range v.perLine() {
			line := func(j int) Mem { return at(x, j*lineBytes+part*v.bytes) }
			r := make([]reg.VecVirtual, 8)
			for j := range r {
				r[j] = v.load(line(j))
			}
			for k := range r {
				v.mul(v.broadcast(at(l, (8*k+k)*v.size())), r[k], r[k])
				v.mov(r[k], line(k))
				for j := k + 1; j < 8; j++ {
					v.fnma(v.broadcast(at(l, (8*j+k)*v.size())), r[k], r[j])
				}
			}
		}
		LEAQ(indexed(x, gap, uint8(v.size())), x)
	})
	leave()
}
