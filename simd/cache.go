package simd

import "github.com/klauspost/cpuid/v2"

// Sizes assumed where the processor does not report its caches.
const (
	defaultL1 = 32 << 10
	defaultL2 = 512 << 10
)

// Caches returns the sizes in bytes of a core's first two data caches, from
// which callers derive their block sizes.
func Caches() (l1, l2 int) {
	l1, l2 = cpuid.CPU.Cache.L1D, cpuid.CPU.Cache.L2
	if l1 <= 0 {
		l1 = defaultL1
	}
	if l2 <= 0 {
		l2 = defaultL2
	}
	return l1, l2
}
