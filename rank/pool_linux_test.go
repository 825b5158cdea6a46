package rank

import (
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/parsdp/parsdp/rank/internal/machine"
	"github.com/parsdp/parsdp/rank/internal/machinetest"
)

func TestWorkersArePinnedUntilClose(t *testing.T) {
	allowed := machine.Affinity()
	if len(allowed) < 2 || allowed[1] != 1 {
		t.Skip("needs CPUs 0 and 1")
	}
	// Worker 1 sits on CPUs 1 and 3, and worker 2 on CPUs 0 and 2.
	pool := newPool(PoolOptions{Threads: 3}, machinetest.Host(2, 1, 1, 2))
	masks := make([][]int, 3)
	var all sync.WaitGroup
	all.Add(3)
	pool.For(3, large, func(worker, _ int) {
		masks[worker] = machine.Affinity()
		all.Done()
		all.Wait()
	})
	pool.Close()
	if !slices.Equal(masks[0], allowed) || masks[1][0] != 1 || masks[2][0] != 0 || slices.Contains(masks[2], 1) {
		t.Errorf("the workers ran on %v", masks)
	}
	runtime.GC()
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		t.Skip(err)
	}
	for _, thread := range threads {
		var set unix.CPUSet
		id, _ := strconv.Atoi(thread.Name())
		if unix.SchedGetaffinity(id, &set) == nil && set.Count() != len(allowed) {
			t.Errorf("thread %d is left on %d of %d CPUs", id, set.Count(), len(allowed))
		}
	}
}
