package bundle

import (
	"math"
	"slices"

	"github.com/parsdp/parsdp/internal/operator"
	"github.com/parsdp/parsdp/sdp"
)

// A task has at most taskRows rows, which stay in the first-level cache, and
// stops at taskEntries entries, so that long rows are balanced too.
const taskRows, taskEntries = 128, 1 << 13

// data is the problem as the method sees it: one matrix of order n whose trace
// is fixed. Rows are scaled to make the trace unweighted, and renumbered so that
// each connected component is contiguous. A bound on the trace adds a last row.
type data struct {
	*team
	*constraints
	n     int
	trace float64
	b     []float64
	place []int32   // of each row of the problem
	scale []float64 // of each row of the problem
	pairs [][2]int32
	parts []part // the last has all components of order one
	tasks []task

	// Columns count from the start of their part. C is c + uv'.
	c, u *sparse
	v    operator.Rows
	// combination is −A'y, and byEntry has the constraints of each of its entries.
	combination *sparse
	byEntry     operator.Rows

	samples []float64   // one for each position
	scratch [][]float64 // for each worker
}

type span struct{ lo, hi int }

func (s span) len() int { return s.hi - s.lo }

// part is a diagonal block of C and of every A_i.
type part struct{ rows, tasks, products span }

// task is some rows of a part, which starts at row first.
type task struct {
	span
	first, part int
}

func newData(t *team, p *sdp.Problem, trace *Trace, bound float64) *data {
	first := starts(p.Blocks)
	rows := first[len(p.Blocks)]
	d := &data{team: t, n: rows + 1, trace: bound, scale: slices.Repeat([]float64{1}, rows)}
	if trace != nil {
		d.n, d.trace = rows, trace.value
		for i, w := range trace.weights {
			d.scale[i] = 1 / math.Sqrt(w)
		}
	}
	d.constraints = newConstraints(p, d.scale)
	for i, b := range p.B {
		d.b = append(d.b, b/d.norms[i])
	}
	objective := splitObjective(p)
	partOf := d.arrange(components(d.n, d.positions, objective, first))
	local := func(row int32) int32 { return d.place[row] - int32(d.parts[partOf[row]].rows.lo) }
	d.setObjective(objective, first, partOf, local)
	d.setCombination(local)
	d.cutTasks()
	d.samples, d.scratch = make([]float64, len(d.pairs)), make([][]float64, t.pool.Size())
	return d
}

// components returns the lowest row that each row is connected to.
func components(n int, positions [][2]int32, objective []objectiveBlock, first []int) []int32 {
	root := make([]int32, n)
	for i := range root {
		root[i] = int32(i)
	}
	find := func(i int32) int32 {
		for root[i] != i {
			root[i], i = root[root[i]], root[root[i]]
		}
		return i
	}
	join := func(i, j int) {
		a, b := find(int32(i)), find(int32(j))
		root[max(a, b)] = min(a, b)
	}
	for _, at := range positions {
		join(int(at[0]), int(at[1]))
	}
	for k, b := range objective {
		for _, e := range b.entries {
			join(first[k]+e.Row, first[k]+e.Col)
		}
		for i := first[k]; i < first[k+1] && b.products.Len() > 0; i++ {
			join(first[k], i)
		}
	}
	for i := range root {
		root[i] = root[root[i]]
	}
	return root
}

// arrange sets the rows of the parts and the places, and returns each row's part.
func (d *data) arrange(root []int32) (partOf []int) {
	size, end := make([]int, d.n), 0
	for _, r := range root {
		size[r]++
	}
	partOf, d.place = make([]int, d.n), make([]int32, d.n)
	for i, s := range size {
		if s > 1 {
			partOf[i], d.parts = len(d.parts), append(d.parts, part{rows: span{end, end}})
			end += s
		}
	}
	d.parts = append(d.parts, part{rows: span{end, end}})
	for i, r := range root {
		if partOf[i] = partOf[r]; size[r] == 1 {
			partOf[i] = len(d.parts) - 1
		}
		rows := &d.parts[partOf[i]].rows
		d.place[i] = int32(rows.hi)
		rows.hi++
	}
	return partOf
}

func (d *data) setObjective(objective []objectiveBlock, first, partOf []int, local func(int32) int32) {
	d.c = newSparse(d.n, func(add func(i, j int32, v float64)) {
		for k, b := range objective {
			for _, e := range b.entries {
				i, j := int32(first[k]+e.Row), int32(first[k]+e.Col)
				v := e.Value * d.scale[i] * d.scale[j]
				if add(d.place[i], local(j), v); i != j {
					add(d.place[j], local(i), v)
				}
			}
		}
		if slack := int32(len(d.scale)); int(slack) < d.n {
			add(slack, local(slack), 0)
		}
	})
	d.u = newSparse(d.n, func(add func(i, j int32, v float64)) {
		for k, b := range objective {
			for j := range b.products.Len() {
				index, value := b.products.U.Row(j)
				for e, i := range index {
					add(d.place[first[k]+int(i)], int32(j), value[e]*d.scale[first[k]+int(i)])
				}
			}
		}
	})
	for k, b := range objective {
		for j := range b.products.Len() {
			index, value := b.products.V.Row(j)
			for e, i := range index {
				d.v.Push(i, value[e]*d.scale[first[k]+int(i)])
			}
			d.v.EndRow()
			d.parts[partOf[first[k]]].products = span{d.v.Len() - j - 1, d.v.Len()}
		}
	}
}

func (d *data) setCombination(local func(int32) int32) {
	d.combination = newSparse(d.n, func(add func(i, j int32, v float64)) {
		for k, at := range d.positions {
			if add(d.place[at[0]], local(at[1]), float64(k)); at[0] != at[1] {
				add(d.place[at[1]], local(at[0]), float64(k))
			}
		}
	})
	byPosition := d.rows.Transpose(len(d.positions), func(i int) int { return i })
	for _, position := range d.combination.Value {
		index, value := byPosition.Row(int(position))
		for e, i := range index {
			d.byEntry.Push(i, -value[e])
		}
		d.byEntry.EndRow()
	}
	d.pairs = make([][2]int32, len(d.positions))
	for k, at := range d.positions {
		d.pairs[k] = [2]int32{d.place[at[0]], d.place[at[1]]}
	}
}

func (d *data) cutTasks() {
	for k := range d.parts {
		p := &d.parts[k]
		p.tasks.lo = len(d.tasks)
		for lo, hi := p.rows.lo, p.rows.lo; lo < p.rows.hi; lo = hi {
			for hi < min(p.rows.hi, lo+taskRows) && d.entries(span{lo, hi}) < taskEntries {
				hi++
			}
			d.tasks = append(d.tasks, task{span{lo, hi}, p.rows.lo, k})
		}
		p.tasks.hi = len(d.tasks)
	}
}

// entries counts those of some rows of C − A'y.
func (d *data) entries(rows span) int {
	return d.c.Start[rows.hi] - d.c.Start[rows.lo] + d.combination.Start[rows.hi] - d.combination.Start[rows.lo]
}

// slackCost returns the entry of C for the slack of a trace bound, which is the
// last, or a spare number if there is no slack.
func (d *data) slackCost() *float64 {
	if len(d.scale) == d.n {
		return new(float64)
	}
	return &d.c.Value[len(d.c.Value)-1]
}
