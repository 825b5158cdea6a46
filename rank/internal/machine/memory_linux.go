package machine

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Memory returns the bytes of physical memory, or the control group's limit
// if that is lower.
func Memory() int64 {
	limit := MemoryLimit(os.DirFS("/"))
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return limit
	}
	return min(limit, int64(info.Totalram)*int64(info.Unit))
}

// AdviseHugePages asks for huge pages under the whole pages of memory.
func AdviseHugePages(memory []byte) {
	_ = unix.Madvise(wholePages(memory), unix.MADV_HUGEPAGE) // a kernel without them refuses
}

// Prefer asks that the whole pages of memory live on the NUMA node that the
// kernel calls id, and moves those that exist. A full node spills to others.
func Prefer(memory []byte, id int) error {
	const (
		preferred = 1      // MPOL_PREFERRED
		move      = 1 << 1 // MPOL_MF_MOVE
	)
	pages := wholePages(memory)
	if len(pages) == 0 {
		return nil
	}
	mask := make([]uint64, id/64+1)
	mask[id/64] = 1 << (id % 64)
	_, _, errno := unix.Syscall6(unix.SYS_MBIND, uintptr(unsafe.Pointer(&pages[0])), uintptr(len(pages)),
		preferred, uintptr(unsafe.Pointer(&mask[0])), uintptr(64*len(mask)+1), move)
	if errno != 0 {
		return errno
	}
	return nil
}

// wholePages trims memory to the pages that it shares with nothing else.
func wholePages(memory []byte) []byte {
	page := os.Getpagesize()
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(memory))) & uintptr(page-1))
	if len(memory) < skip+page {
		return nil
	}
	return memory[skip : skip+(len(memory)-skip)/page*page]
}
