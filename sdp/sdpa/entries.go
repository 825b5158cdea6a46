package sdpa

import (
	"fmt"
	"iter"
	"slices"

	"github.com/parsdp/parsdp/sdp"
)

const (
	// Chunks double from firstChunk entries, cheap for a tiny file, to
	// largestChunk, which bounds the unused room. Nothing is ever moved.
	firstChunk   = 128
	largestChunk = 1 << 15
	// bytesPerEntry is an entry in its chunk and again in its matrix.
	bytesPerEntry = 24 + 32
	// bytesPerJump is a jump in a slice that grows.
	bytesPerJump = 32
	// A file of fewer than minCutEntries may well be typed by hand, with empty
	// constraints on purpose and no final line break.
	minCutEntries = 32
)

// entryList holds a problem's entries in the order of the file.
type entryList struct {
	in       *parser
	full     [][]entry
	chunk    []entry
	count    int
	jumps    []jump
	lastLine int
	counts   []int // of each matrix, up to the last that has an entry
	zeros    bool  // some value is zero
}

// jump records the line of an entry that is not on the line after its predecessor's.
type jump struct{ index, line int }

func (l *entryList) reset() { *l = entryList{in: l.in} }

func (l *entryList) add(e entry, line int) error {
	if len(l.chunk) == cap(l.chunk) {
		n := min(max(2*len(l.chunk), firstChunk), largestChunk)
		if err := l.in.reserve(int64(n)*bytesPerEntry, "the entries up to here"); err != nil {
			return err
		}
		l.full, l.chunk = append(l.full, l.chunk), make([]entry, 0, n)
	}
	// Only dense data has several entries on a line, and it has no repeats to locate.
	if line > l.lastLine+1 {
		if err := l.in.reserve(bytesPerJump, "the entries up to here"); err != nil {
			return err
		}
		l.jumps = append(l.jumps, jump{l.count, line})
	}
	for len(l.counts) <= int(e.matrix) {
		l.counts = append(l.counts, 0)
	}
	l.chunk = append(l.chunk, e)
	l.counts[e.matrix]++
	l.count++
	l.lastLine, l.zeros = line, l.zeros || e.value == 0
	return nil
}

// all yields each entry with its index.
func (l *entryList) all() iter.Seq2[int, entry] {
	return func(yield func(int, entry) bool) {
		index := 0
		for _, chunk := range append(l.full, l.chunk) {
			for _, e := range chunk {
				if !yield(index, e) {
					return
				}
				index++
			}
		}
	}
}

// line returns the line of the entry with this index.
func (l *entryList) line(index int) int {
	after, _ := slices.BinarySearchFunc(l.jumps, index+1, func(j jump, index int) int { return j.index - index })
	j := l.jumps[after-1]
	return j.line + index - j.index
}

// checkComplete looks for signs that the file lost its end, although each of
// its lines is well formed.
func (l *entryList) checkComplete(b []float64, blocks int) error {
	lastMatrix := max(0, len(l.counts)-1)
	p, missing := l.in, b[lastMatrix:]
	if len(missing) == 0 || l.count > 0 && len(missing) == 1 && missing[0] == 0 {
		l.checkBlocks(blocks)
		return nil
	}
	if l.count == 0 {
		return p.failf("the file is cut short: it ends before the first entry")
	}
	absent := fmt.Sprintf("there is no entry beyond matrix %d of %d", lastMatrix, len(b))
	if p.Unterminated && l.lastLine == p.Number && len(missing) > 1 && l.count >= minCutEntries {
		return p.failf("the file is cut short: it ends inside this line, and %s; if it is whole, end it with a line break", absent)
	}
	p.warn(p.Number, absent+": the file may be cut short")
	return nil
}

// checkBlocks warns if the file goes block by block, not matrix by matrix, and stops before the last.
func (l *entryList) checkBlocks(blocks int) {
	var last place
	byBlock := false
	for _, e := range l.all() {
		if e.block < last.block || int(e.block) == blocks-1 {
			return
		}
		byBlock, last = byBlock || e.matrix < last.matrix, e.place
	}
	if byBlock {
		l.in.warn(l.in.Number, fmt.Sprintf("there is no entry beyond block %d of %d: the file may be cut short", last.block+1, blocks))
	}
}

// matrices returns the n canonical matrices, which share one allocation.
func (l *entryList) matrices(n int) ([]sdp.Matrix, error) {
	matrices, free := make([]sdp.Matrix, n), make(sdp.Matrix, l.count)
	for k, count := range l.counts {
		if count > 0 {
			matrices[k], free = free[:0:count], free[count:]
		}
	}
	for _, chunk := range append(l.full, l.chunk) {
		scatter(matrices, chunk)
	}
	var s sorter
	repeats := make([]bool, n)
	for k, a := range matrices {
		if !increasing(a) {
			s.sort(a)
			repeats[k] = !increasing(a)
		}
	}
	if slices.Contains(repeats, true) {
		if err := l.mergeRepeats(matrices, repeats); err != nil {
			return nil, err
		}
	} else if !l.zeros {
		return matrices, nil
	}
	for k, a := range matrices {
		matrices[k] = slices.DeleteFunc(a, func(e sdp.Entry) bool { return e.Value == 0 })
	}
	return matrices, nil
}

// scatter appends each entry to its matrix, a run of one matrix at a time.
func scatter(matrices []sdp.Matrix, chunk []entry) {
	for i := 0; i < len(chunk); {
		k := chunk[i].matrix
		a := matrices[k]
		for ; i < len(chunk) && chunk[i].matrix == k; i++ {
			a = append(a, chunk[i].upper())
		}
		matrices[k] = a
	}
}

// upper returns e as an element of the upper triangle.
func (e entry) upper() sdp.Entry {
	return sdp.Entry{Block: int(e.block), Row: int(min(e.row, e.col)), Col: int(max(e.row, e.col)), Value: e.value}
}
