//go:build !noasm

package simd

import "testing"

func TestNEONIsTheDefault(t *testing.T) {
	if f, _ := choose(""); f.name != "neon" || f.double.product.run == nil || f.single.product.run == nil {
		t.Errorf("the default family is %s, or it has no micro-kernel", f.name)
	}
}
