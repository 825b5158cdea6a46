package main

import "fmt"

// The tile has 4 rows of up to three halves of a line. With its 24 sums, 6
// vectors of B and 2 elements of A, it takes every register.
const (
	tileRows, tileHalves = 4, 3
	halfBytes            = 32
	vectorsOfB           = vec(24)
	elementsOfA          = vec(30)
	// After the sums are formed, the registers of A and B are free.
	oldC, alpha, beta = vectorsOfB, elementsOfA, elementsOfA + 1
)

func sum(row, half int) vec { return vec(2 * (tileHalves*row + half)) }

func (a *assembler) half() span { return span(halfBytes / a.bytes) }

// tile holds the general registers of a product. The offsets of the first row and half are zero.
type tile struct {
	*assembler
	k, rows, last, a, aStep, b, bStep, c, cRow reg
	aRow                                       [tileRows]reg
	bHalf, cHalf                               [tileHalves]reg
	readsC, at, spill, left                    reg
}

// product writes the member run of a microKernel whose vectors are half a line. It does not prefetch.
func (a *assembler) product() {
	a.function(fmt.Sprintf("product%dx%dF%dNEON", tileRows, tileHalves*a.half(), 8*a.bytes),
		"k int, rows int, vectors int, last int, alpha T, beta T, a *byte, aRow int, aStep int, "+
			"b *byte, b1 int, b2 int, bStep int, c *byte, c1 int, c2 int, cRow int, next *byte", "", halfBytes)
	t := tile{
		assembler: a, k: a.word("k"), rows: a.word("rows"), last: a.word("last"),
		a: a.word("a"), aStep: a.word("aStep"), b: a.word("b"), bStep: a.word("bStep"), c: a.word("c"), cRow: a.word("cRow"),
		aRow:   [...]reg{1: a.word("aRow"), a.register(), a.register()},
		bHalf:  [...]reg{1: a.word("b1"), a.word("b2")},
		cHalf:  [...]reg{1: a.word("c1"), a.word("c2")},
		readsC: a.register(), at: a.register(), spill: a.register(), left: a.register(),
	}
	for i := 2; i < tileRows; i++ {
		a.op("ADD %v, %v, %v", t.aRow[1], t.aRow[i-1], t.aRow[i])
	}
	count := a.word("vectors")
	for halves := tileHalves; halves > 0; halves-- {
		fewer := a.label()
		a.op("CMP $%d, %v", halves, count)
		a.op("BNE %s", fewer)
		t.accumulate(halves)
		t.update(halves)
		a.place(fewer)
	}
	a.op("RET")
}

// address returns a register that points to one half of a row of B or C.
func (t tile) address(row reg, offsets [tileHalves]reg, half int) reg {
	if half == 0 {
		return row
	}
	t.op("ADD %v, %v, %v", offsets[half], row, t.at)
	return t.at
}

func (t tile) accumulate(halves int) {
	for i := range tileRows {
		t.zero(sum(i, 0), vec(2*halves))
	}
	t.repeat(t.k, 1, func() {
		for h := range halves {
			t.load(t.half(), t.address(t.b, t.bHalf, h), 0, vectorsOfB+vec(2*h))
		}
		for i := range tileRows {
			element := elementsOfA + vec(i%2)
			if i == 0 {
				t.load(one, t.a, 0, element)
			} else {
				t.op("FMOV%s (%v)(%v), %v", t.suffix, t.a, t.aRow[i], element)
			}
			t.each(vec(2*halves), fmlaBy, sum(i, 0), vectorsOfB, element)
		}
		t.op("ADD %v, %v", t.aStep, t.a)
		t.op("ADD %v, %v", t.bStep, t.b)
	})
}

// update writes the rows of C, and leaves the function.
func (t tile) update(halves int) {
	t.float("alpha", alpha)
	t.float("beta", beta)
	t.op("FCMP%s $(0.0), %v", t.suffix, beta)
	t.op("CSET NE, %v", t.readsC)
	done := t.label()
	for i := range tileRows {
		t.each(vec(2*halves), fmulBy, sum(i, 0), sum(i, 0), alpha)
		for h := range halves - 1 {
			t.write(t.half(), sum(i, h), t.address(t.c, t.cHalf, h))
		}
		t.writeLast(sum(i, halves-1), t.address(t.c, t.cHalf, halves-1))
		t.op("SUB $1, %v", t.rows)
		t.op("CBZ %v, %s", t.rows, done)
		t.op("ADD %v, %v", t.cRow, t.c)
	}
	t.place(done)
	t.op("RET")
}

// write sets elements of C to v, plus beta times themselves.
func (t tile) write(s span, v vec, c reg) {
	t.unlessZero(t.readsC, func() {
		t.load(s, c, 0, oldC)
		t.each(t.vectors(s), fmlaBy, v, oldC, beta)
	})
	t.store(s, v, c, 0)
}

// writeLast writes the last half of a row. NEON has no masks, so a part of one goes through the stack, element by element.
func (t tile) writeLast(v vec, c reg) {
	part, done := t.label(), t.label()
	t.op("CMP $%d, %v", t.half(), t.last)
	t.op("BNE %s", part)
	t.write(t.half(), v, c)
	t.op("B %s", done)
	t.place(part)
	t.op("MOVD $spill-%d(SP), %v", halfBytes, t.spill)
	t.store(t.half(), v, t.spill, 0)
	t.op("MOVD %v, %v", t.last, t.left)
	if c != t.at {
		t.op("MOVD %v, %v", c, t.at)
	}
	t.repeat(t.left, 1, func() {
		t.load(one, t.spill, 0, v)
		t.write(one, v, t.at)
		t.advance(t.bytes, t.spill, t.at)
	})
	t.place(done)
}

// substitute solves for half of each of a panel's eight columns at a time, in 16 registers.
func (a *assembler) substitute() {
	const columns, entry = 8, vec(16)
	a.function(fmt.Sprintf("substitute8F%dNEON", 8*a.bytes), "x []T, groups int, gap int, l *[64]T", "", 0)
	x, groups, gap, l := a.base("x"), a.word("groups"), a.word("gap"), a.word("l")
	a.repeat(groups, 1, func() {
		for offset := 0; offset < lineBytes; offset += halfBytes {
			for j := range columns {
				a.load(a.half(), x, j*lineBytes+offset, vec(2*j))
			}
			for k := range columns {
				a.load(one, l, (columns*k+k)*a.bytes, entry)
				a.each(2, fmulBy, vec(2*k), vec(2*k), entry)
				a.store(a.half(), vec(2*k), x, k*lineBytes+offset)
				for j := k + 1; j < columns; j++ {
					a.load(one, l, (columns*j+k)*a.bytes, entry)
					a.each(2, fmlsBy, vec(2*j), vec(2*k), entry)
				}
			}
		}
		a.op("ADD %v<<%d, %v", gap, map[precision]int{single: 2, double: 3}[a.precision], x)
	})
	a.op("RET")
}
