// Package model holds what the builders of problems share.
package model

import (
	"fmt"

	"github.com/parsdp/parsdp/sdp"
)

// MaxEntries bounds the entries of a built problem, at 8 GiB of them, so that
// a mistyped size is an error and does not exhaust the memory.
const MaxEntries = 1 << 28

// CheckSize refuses a number of entries above MaxEntries. The count is a
// float64 so that a product of sizes cannot overflow.
func CheckSize(entries float64) error {
	if entries > MaxEntries {
		return fmt.Errorf("the problem would have about %.3g entries, and the limit is %d", entries, MaxEntries)
	}
	return nil
}

// Identity returns the matrix that is the identity of order n in one block.
func Identity(block, n int) sdp.Matrix {
	a := make(sdp.Matrix, n)
	for i := range a {
		a[i] = sdp.Entry{Block: block, Row: i, Col: i, Value: 1}
	}
	return a
}

// Constrain appends the constraint a•X = b to p, in canonical form.
func Constrain(p *sdp.Problem, a sdp.Matrix, b float64) {
	p.A, p.B = append(p.A, a.Canonical()), append(p.B, b)
}
