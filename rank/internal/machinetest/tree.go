// Package machinetest builds the /sys trees of machines for tests.
package machinetest

import (
	"fmt"
	"math"
	"testing/fstest"

	"github.com/parsdp/parsdp/rank/internal/machine"
)

// Host returns a machine with one node per socket, the given number of level 3
// caches per socket, cores per cache and threads per core (1 or 2). As on x86
// Linux, the second threads are numbered after all first ones.
func Host(sockets, caches, cores, threads int) machine.Host {
	total := sockets * caches * cores
	tree := fstest.MapFS{}
	// group writes the list of all threads of the run of cores that holds core.
	group := func(path string, core, run int) {
		lo := core / run * run
		text := fmt.Sprintf("%d-%d", lo, lo+run-1)
		if threads == 2 {
			text += fmt.Sprintf(",%d-%d", total+lo, total+lo+run-1)
		}
		tree["sys/devices/system/"+path] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	tree["sys/devices/system/node/online"] = &fstest.MapFile{Data: fmt.Appendf(nil, "0-%d\n", sockets-1)}
	for s := range sockets {
		group(fmt.Sprintf("node/node%d/cpulist", s), s*caches*cores, caches*cores)
	}
	host := machine.Host{Root: tree, Quota: math.MaxInt}
	for cpu := range total * threads {
		group(fmt.Sprintf("cpu/cpu%d/cache/index3/shared_cpu_list", cpu), cpu%total, cores)
		group(fmt.Sprintf("cpu/cpu%d/topology/thread_siblings_list", cpu), cpu%total, 1)
		host.Allowed = append(host.Allowed, cpu)
	}
	return host
}
