package machine

import (
	"math"

	"golang.org/x/sys/unix"
)

// Memory returns the bytes of physical memory.
func Memory() int64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.MaxInt64
	}
	return int64(bytes)
}
