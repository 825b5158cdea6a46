package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// lineBytes is the size of a cache line, the unit of the packed layouts.
const lineBytes = 64

type family struct {
	name  string
	bytes int // of a vector register
	rows  int // of the product kernel
	alloc func() reg.VecVirtual
}

var (
	avx512 = family{"AVX512", 64, 8, ZMM}
	avx2   = family{"AVX2", 32, 4, YMM}
)

type instruction func(...Op)

type precision struct {
	bits                     int
	mov, mul, fma, fnma, all instruction
	maskmov                  func(a, b, c Op)
}

var (
	double = precision{64, VMOVUPD, VMULPD, VFMADD231PD, VFNMADD231PD, VBROADCASTSD, VMASKMOVPD}
	single = precision{32, VMOVUPS, VMULPS, VFMADD231PS, VFNMADD231PS, VBROADCASTSS, VMASKMOVPS}
)

// vectors emits code for one family at one precision.
type vectors struct {
	family
	precision
}

func (v vectors) size() int    { return v.bits / 8 }
func (v vectors) lanes() int   { return v.bytes / v.size() }
func (v vectors) perLine() int { return lineBytes / v.bytes }

func (v vectors) registers(n int) []reg.VecVirtual {
	r := make([]reg.VecVirtual, n)
	for i := range r {
		r[i] = v.alloc()
	}
	return r
}

func (v vectors) zeros(n int) []reg.VecVirtual {
	r := v.registers(n)
	for _, x := range r {
		VXORPD(x, x, x)
	}
	return r
}

func (v vectors) load(m Mem) reg.VecVirtual {
	x := v.alloc()
	v.mov(m, x)
	return x
}

func (v vectors) broadcast(m Mem) reg.VecVirtual {
	x := v.alloc()
	v.all(m, x)
	return x
}

// reduce adds up all lanes of acc and returns a register with the sum in lane 0.
func (v vectors) reduce(acc []reg.VecVirtual) reg.Register {
	for _, x := range acc[1:] {
		VADDPD(x, acc[0], acc[0])
	}
	sum, high := YMM(), YMM()
	VMOVAPD(acc[0].AsY(), sum)
	if v.bytes == 64 {
		VEXTRACTF64X4(U8(1), acc[0], high)
		VADDPD(high, sum, sum)
	}
	VEXTRACTF128(U8(1), sum, high.AsX())
	VADDPD(high.AsX(), sum.AsX(), sum.AsX())
	VHADDPD(sum.AsX(), sum.AsX(), sum.AsX())
	return sum.AsX()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func leave() {
	VZEROUPPER()
	RET()
}

func integer(name string) reg.Register { return Load(Param(name), GP64()) }
func base(name string) reg.Register    { return Load(Param(name).Base(), GP64()) }
func length(name string) reg.Register  { return Load(Param(name).Len(), GP64()) }

// stride loads a count of float64 elements as a count of bytes.
func stride(name string) reg.Register {
	r := integer(name)
	SHLQ(U8(3), r)
	return r
}

func address(name string) Mem {
	b, err := Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

func at(r reg.Register, offset int) Mem { return Mem{Base: r, Disp: offset} }

func indexed(r, index reg.Register, scale uint8) Mem {
	return Mem{Base: r, Index: index, Scale: scale}
}

func duplicate(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(U32(bytes), p)
	}
}

var labels int

func label(stem string) string {
	labels++
	return fmt.Sprintf("%s%d", stem, labels)
}

// repeat emits: for ; count >= step; count -= step { body() }.
func repeat(count reg.Register, step int, body func()) {
	loop, done := label("loop"), label("done")
	CMPQ(count, U32(step))
	JL(LabelRef(done))
	Label(loop)
	body()
	SUBQ(U32(step), count)
	CMPQ(count, U32(step))
	JGE(LabelRef(loop))
	Label(done)
}

// branch emits: if r == value { equal() } else { other() }.
func branch(r reg.Register, value int, equal, other func()) {
	otherwise, done := label("else"), label("done")
	CMPQ(r, U32(value))
	JNE(LabelRef(otherwise))
	equal()
	JMP(LabelRef(done))
	Label(otherwise)
	other()
	Label(done)
}
