package simd

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// Sizes assumed where the processor does not report its caches.
const (
	defaultL1 = 32 << 10
	defaultL2 = 512 << 10
)

var cacheL1, cacheL2, errCaches = findCaches(os.Getenv("PARSDP_CACHES"))

func findCaches(forced string) (l1, l2 int, err error) {
	l1, l2 = cpuid.CPU.Cache.L1D, cpuid.CPU.Cache.L2
	if l1 <= 0 {
		l1 = defaultL1
	}
	if l2 <= 0 {
		l2 = defaultL2
	}
	if forced == "" {
		return l1, l2, nil
	}
	first, second, _ := strings.Cut(forced, ",")
	a, errA := strconv.ParseUint(first, 10, 20)
	b, errB := strconv.ParseUint(second, 10, 20)
	if errA != nil || errB != nil || a == 0 || b == 0 {
		return l1, l2, fmt.Errorf("PARSDP_CACHES=%q is not two sizes in KiB, such as 32,1024", forced)
	}
	return int(a) << 10, int(b) << 10, nil
}

// Caches returns the sizes in bytes of a core's first two data caches, from
// which callers derive their block sizes. The environment variable
// PARSDP_CACHES overrides them, in KiB, as in "32,1024".
func Caches() (l1, l2 int) { return cacheL1, cacheL2 }
