package main

const (
	lineBytes      = 64
	line      span = 8
	// The float64 kernels keep up to eight vectors each of sums and of two operands, and two factors.
	sums, first, second vec = 0, 8, 16
	factor, otherFactor vec = 30, 31
)

// stream covers n elements in ever shorter spans, and moves the pointers along.
// The longest has eight independent sums, to hide the latency of fmla.
func (a *assembler) stream(n reg, pointers []reg, body func(s span, count vec)) {
	for _, s := range []span{16, 4, one} {
		a.repeat(n, int(s), func() {
			body(s, a.vectors(s))
			a.advance(int(s)*a.bytes, pointers...)
		})
	}
}

// returnTotal returns the total of all lanes of the eight sums.
func (a *assembler) returnTotal() {
	for count := vec(4); count > 0; count /= 2 {
		a.each(count, fadd, sums, sums, sums+count)
	}
	a.op("WORD $0x7e70d800 // faddp d0, v0.2d")
	a.op("FMOVD F0, ret+%d(FP)", a.offsets["ret"])
	a.op("RET")
}

func (a *assembler) dot() {
	a.function("dotNEON", "x []T, y []T", "float64", 0)
	x, y := a.base("x"), a.base("y")
	a.zero(sums, 8)
	a.stream(a.length("x"), []reg{x, y}, func(s span, count vec) {
		a.load(s, x, 0, first)
		a.load(s, y, 0, second)
		a.each(count, fmla, sums, first, second)
	})
	a.returnTotal()
}

func (a *assembler) axpby() {
	a.function("axpbyNEON", "dst []T, alpha T, x []T, beta T, y []T", "", 0)
	dst, x, y := a.base("dst"), a.base("x"), a.base("y")
	a.float("alpha", factor)
	a.float("beta", otherFactor)
	a.stream(a.length("dst"), []reg{dst, x, y}, func(s span, count vec) {
		a.load(s, x, 0, first)
		a.load(s, y, 0, second)
		a.each(count, fmulBy, second, second, otherFactor)
		a.each(count, fmlaBy, second, first, factor)
		a.store(s, second, dst, 0)
	})
	a.op("RET")
}

func (a *assembler) dotAxpy() {
	a.function("dotAxpyNEON", "a []T, x []T, alpha T, y []T", "float64", 0)
	row, x, y := a.base("a"), a.base("x"), a.base("y")
	a.float("alpha", factor)
	a.zero(sums, 8)
	a.stream(a.length("a"), []reg{row, x, y}, func(s span, count vec) {
		a.load(s, row, 0, first)
		a.load(s, x, 0, second)
		a.each(count, fmla, sums, first, second)
		a.load(s, y, 0, second)
		a.each(count, fmlaBy, second, first, factor)
		a.store(s, second, y, 0)
	})
	a.returnTotal()
}

// pick takes the next int32 from list, and points to that row of table, whose rows are stride bytes apart.
func (a *assembler) pick(list, table, stride, to reg) {
	a.op("MOVW.P 4(%v), %v", list, to)
	a.op("MADD %v, %v, %v, %[3]v", stride, table, to)
}

// addRows adds the next n rows that index picks, times their weights, to the sums.
func (a *assembler) addRows(s span, n, index, weight, src, stride, row reg) {
	a.repeat(n, 1, func() {
		a.pick(index, src, stride, row)
		a.op("FMOVD.P 8(%v), %v", weight, factor)
		a.load(s, row, 0, first)
		a.each(a.vectors(s), fmlaBy, sums, first, factor)
	})
}

func (a *assembler) stride() reg {
	r := a.word("stride")
	a.op("LSL $3, %v", r)
	return r
}

func (a *assembler) combine() {
	a.function("combineNEON", "dst []T, src []T, stride int, index []int32, weight []T", "", 0)
	dst, src, stride, row := a.base("dst"), a.base("src"), a.stride(), a.register()
	a.stream(a.length("dst"), []reg{dst, src}, func(s span, count vec) {
		a.zero(sums, count)
		a.addRows(s, a.length("index"), a.base("index"), a.base("weight"), src, stride, row)
		a.store(s, sums, dst, 0)
	})
	a.op("RET")
}

func (a *assembler) gather() {
	a.function("gatherNEON", "dst []T, src []T, target []int32, count []int32, index []int32, weight []T", "", 0)
	dst, src, target, count, index, weight := a.base("dst"), a.base("src"), a.base("target"), a.base("count"), a.base("index"), a.base("weight")
	stride, out, n, row := a.register(), a.register(), a.register(), a.register()
	a.op("MOVD $%d, %v", lineBytes, stride)
	a.repeat(a.length("target"), 1, func() {
		a.pick(target, dst, stride, out)
		a.op("MOVW.P 4(%v), %v", count, n)
		a.load(line, out, 0, sums)
		a.addRows(line, n, index, weight, src, stride, row)
		a.store(line, sums, out, 0)
	})
	a.op("RET")
}

func (a *assembler) pairProducts() {
	a.function("pairProductsNEON", "dst []T, u []T, v []T, stride int, depth int, pairs [][2]int32, add bool", "", 0)
	dst, u, toV, stride, pairs := a.base("dst"), a.base("u"), a.base("v"), a.stride(), a.base("pairs")
	add, rows, inV := a.register(), [2]reg{a.register(), a.register()}, a.register()
	a.op("MOVBU add+%d(FP), %v", a.offsets["add"], add)
	a.op("SUB %v, %v", u, toV)
	count := a.vectors(line)
	a.repeat(a.length("pairs"), 1, func() {
		a.zero(sums, 2*count)
		a.unlessZero(add, func() { a.load(line, dst, 0, sums) })
		a.pick(pairs, u, stride, rows[0])
		a.pick(pairs, u, stride, rows[1])
		a.repeat(a.word("depth"), 1, func() {
			for k, row := range rows {
				a.op("ADD %v, %v, %v", toV, rows[1-k], inV)
				a.load(line, row, 0, first)
				a.load(line, inV, 0, second)
				a.each(count, fmla, sums+vec(k)*count, first, second)
			}
			a.advance(lineBytes, rows[:]...)
		})
		a.each(count, fadd, sums, sums, sums+count)
		a.store(line, sums, dst, 0)
		a.advance(lineBytes, dst)
	})
	a.op("RET")
}
