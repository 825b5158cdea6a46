package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func index32(m Mem) reg.Register {
	r := GP64()
	MOVLQSX(m, r)
	return r
}

// locate returns the address of row number *m of a table with step bytes per row.
func locate(m Mem, step, table reg.Register) reg.Register {
	r := index32(m)
	IMULQ(step, r)
	ADDQ(table, r)
	return r
}

func (v vectors) combine() {
	function("combine"+v.name, "func(dst, src []float64, stride int, index []int32, weight []float64)")
	dst, src, n, step := base("dst"), base("src"), length("dst"), stride("stride")
	sumRows := func(acc []reg.VecVirtual, load func(Mem) reg.VecVirtual) {
		index, weight := base("index"), base("weight")
		repeat(length("index"), 1, func() {
			row, w := locate(at(index, 0), step, src), v.broadcast(at(weight, 0))
			for j, sum := range acc {
				v.fma(load(at(row, j*v.bytes)), w, sum)
			}
			advance(4, index)
			advance(8, weight)
		})
	}
	for _, width := range []int{2 * unroll, 2, 1} {
		repeat(n, width*v.lanes(), func() {
			acc := v.zeros(width)
			sumRows(acc, v.load)
			for j, sum := range acc {
				v.mov(sum, at(dst, j*v.bytes))
			}
			advance(width*v.bytes, dst, src)
		})
	}
	v.tail(n, func(load func(Mem) reg.VecVirtual, store func(Mem, reg.VecVirtual)) {
		acc := v.zeros(1)
		sumRows(acc, load)
		store(at(dst, 0), acc[0])
	})
	leave()
}

func (v vectors) gather() {
	function("gather"+v.name, "func(dst, src []float64, target, count, index []int32, weight []float64)")
	dst, src, target, count := base("dst"), base("src"), base("target"), base("count")
	index, weight := base("index"), base("weight")
	line := func(m Mem, table reg.Register) reg.Register {
		r := index32(m)
		SHLQ(U8(6), r)
		ADDQ(table, r)
		return r
	}
	term := func(e int, acc []reg.VecVirtual) {
		row, w := line(at(index, 4*e), src), v.broadcast(at(weight, 8*e))
		for j, sum := range acc {
			v.fma(at(row, j*v.bytes), w, sum)
		}
	}
	repeat(length("target"), 1, func() {
		out, n := line(at(target, 0), dst), index32(at(count, 0))
		acc := make([]reg.VecVirtual, v.perLine())
		for j := range acc {
			acc[j] = v.load(at(out, j*v.bytes))
		}
		repeat(n, unroll, func() {
			// A separate partial sum keeps long rows off one dependency chain.
			partial := v.zeros(v.perLine())
			for e := range unroll {
				term(e, partial)
			}
			for j := range acc {
				VADDPD(partial[j], acc[j], acc[j])
			}
			advance(4*unroll, index)
			advance(8*unroll, weight)
		})
		repeat(n, 1, func() {
			term(0, acc)
			advance(4, index)
			advance(8, weight)
		})
		for j := range acc {
			v.mov(acc[j], at(out, j*v.bytes))
		}
		advance(4, target, count)
	})
	leave()
}

func (v vectors) pairProducts() {
	function("pairProducts"+v.name, "func(dst, u, v []float64, stride, depth int, pairs [][2]int32, add bool)")
	dst, u, gap, pairs, step := base("dst"), base("u"), base("v"), base("pairs"), stride("stride")
	SUBQ(u, gap)
	loop := func(add bool) func() {
		return func() {
			repeat(length("pairs"), 1, func() {
				p, q := locate(at(pairs, 0), step, u), locate(at(pairs, 4), step, u)
				left, right := v.zeros(v.perLine()), v.zeros(v.perLine())
				repeat(integer("depth"), 1, func() {
					for j := range left {
						offset := j * v.bytes
						v.fma(indexed(q, gap, 1).Offset(offset), v.load(at(p, offset)), left[j])
						v.fma(indexed(p, gap, 1).Offset(offset), v.load(at(q, offset)), right[j])
					}
					advance(lineBytes, p, q)
				})
				for j, sum := range left {
					VADDPD(right[j], sum, sum)
					if add {
						VADDPD(at(dst, j*v.bytes), sum, sum)
					}
					v.mov(sum, at(dst, j*v.bytes))
				}
				advance(lineBytes, dst)
				advance(8, pairs)
			})
		}
	}
	add := GP64()
	MOVBQZX(address("add"), add)
	branch(add, 0, loop(false), loop(true))
	leave()
}

// samplesAhead is how many lines ahead pairTiles fetches its output, which is too long for the caches.
const samplesAhead = 16

// pairTiles emits pairProducts for tiles of two columns and up to four rows,
// which share their loads.
func (v vectors) pairTiles() {
	function("pairTiles"+v.name, "func(dst, u, v []float64, stride, depth int, pairs [][2]int32, heights []uint8, add bool)")
	dst, gap, pairs, heights := base("dst"), base("v"), base("pairs"), base("heights")
	SUBQ(base("u"), gap)
	tile := func(height int) func() {
		return func() {
			for e := range 2 * height {
				PREFETCHT0(at(dst, (samplesAhead+e)*lineBytes))
			}
			for part := range v.perLine() {
				v.pairTile(at(dst, part*v.bytes), part*v.bytes, pairs, gap, height)
			}
			advance(2*height*lineBytes, dst)
			advance(2*height*8, pairs)
		}
	}
	repeat(length("heights"), 1, func() {
		height := GP64()
		MOVBQZX(at(heights, 0), height)
		advance(1, heights)
		branch(height, 4, tile(4), func() { branch(height, 3, tile(3), func() { branch(height, 2, tile(2), tile(1)) }) })
	})
	leave()
}

// pairTile emits one vector, offset bytes into each line, of one tile.
func (v vectors) pairTile(dst Mem, offset int, pairs, gap reg.Register, height int) {
	step, u := stride("stride"), base("u")
	columns := []reg.Register{locate(at(pairs, 4), step, u), locate(at(pairs, 12), step, u)}
	rows := make([]reg.Register, height)
	for i := range rows {
		rows[i] = locate(at(pairs, 16*i), step, u)
	}
	both := func(r reg.Register) (u, v Mem) { return at(r, offset), indexed(r, gap, 1).Offset(offset) }
	// A low tile keeps its two products apart, to have enough sums in flight.
	sums := v.zeros(2 * height)
	others := sums
	if height <= 2 {
		others = v.zeros(2 * height)
	}
	repeat(integer("depth"), 1, func() {
		var uq, vq [2]reg.VecVirtual
		for j, q := range columns {
			inU, inV := both(q)
			uq[j], vq[j] = v.load(inU), v.load(inV)
		}
		for i, p := range rows {
			inU, _ := both(p)
			up := v.load(inU)
			v.fma(up, vq[0], sums[2*i])
			v.fma(up, vq[1], sums[2*i+1])
		}
		for i, p := range rows {
			_, inV := both(p)
			vp := v.load(inV)
			v.fma(vp, uq[0], others[2*i])
			v.fma(vp, uq[1], others[2*i+1])
		}
		advance(lineBytes, append(columns, rows...)...)
	})
	store := func(add bool) func() {
		return func() {
			for e, sum := range sums {
				if height <= 2 {
					VADDPD(others[e], sum, sum)
				}
				if add {
					VADDPD(dst.Offset(e*lineBytes), sum, sum)
				}
				v.mov(sum, dst.Offset(e*lineBytes))
			}
		}
	}
	add := GP64()
	MOVBQZX(address("add"), add)
	branch(add, 0, store(false), store(true))
}
