package machine_test

import (
	"fmt"
	"math"
	"testing"
	"testing/fstest"

	"github.com/parsdp/parsdp/rank/internal/machine"
	"github.com/parsdp/parsdp/rank/internal/machinetest"
)

func tree(files map[string]string) fstest.MapFS {
	root := fstest.MapFS{}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return root
}

func expect[T any](t *testing.T, what string, got T, want string) {
	t.Helper()
	if text := fmt.Sprint(got); text != want {
		t.Errorf("%s: got %s, want %s", what, text, want)
	}
}

func TestNodes(t *testing.T) {
	two, four := machinetest.Host(2, 1, 2, 2), machinetest.Host(4, 1, 2, 1)
	expect(t, "two sockets", machine.Nodes(two.Root, two.Allowed), "[{0 [0 1 4 5]} {1 [2 3 6 7]}]")
	expect(t, "four sockets, masked", machine.Nodes(four.Root, []int{2, 6, 7}), "[{1 [2]} {3 [6 7]}]")
	odd := tree(map[string]string{
		"sys/devices/system/node/online":        "0,2-3,8",
		"sys/devices/system/node/node0/cpulist": "0,2",
		"sys/devices/system/node/node2/cpulist": "",
		"sys/devices/system/node/node3/cpulist": "0-99999999999",
		"sys/devices/system/node/node8/cpulist": "1,3",
	})
	nodes := machine.Nodes(odd, []int{0, 1, 2, 3})
	expect(t, "gaps, memory only, malformed", nodes, "[{0 [0 2]} {8 [1 3]}]")
	expect(t, "seats without cache files", nodes[1].Seats(odd), "[[1 3] [1 3]]")
	expect(t, "no files", machine.Nodes(tree(nil), []int{0}), "[]")
}

func TestSeatsFillCoresBeforeSiblings(t *testing.T) {
	host := machinetest.Host(2, 2, 2, 2)
	// The first cache is left with one core of two threads, the second with two of one.
	node := machine.Nodes(host.Root, []int{0, 8, 2, 3})[0]
	expect(t, "seats", node.Seats(host.Root), "[[0 8] [2 3] [2 3] [0 8]]")
}

func TestSpreadPassesOverFullNodes(t *testing.T) {
	nodes := []machine.Node{{CPUs: []int{0}}, {CPUs: []int{1, 2, 3}}}
	expect(t, "seats", machine.Spread(nodes, 4), "[{0 0} {1 0} {1 1} {1 2}]")
}

func TestPinsOnlyWhereItHelps(t *testing.T) {
	two := machinetest.Host(2, 1, 4, 2)
	quota, masked := two, two
	quota.Quota, masked.Allowed = 6, []int{0, 1, 2, 3}
	for name, c := range map[string]struct {
		host           machine.Host
		workers, nodes int
	}{
		"all threads":    {two, 16, 2},
		"all cores":      {two, 8, 2},
		"four sockets":   {machinetest.Host(4, 2, 2, 1), 16, 4},
		"cores to spare": {two, 7, 0},
		"oversubscribed": {two, 17, 0},
		"over the quota": {quota, 8, 0},
		"masked to one":  {masked, 4, 0},
		"one socket":     {machinetest.Host(1, 2, 4, 1), 8, 0},
	} {
		if got := len(c.host.NodesToPin(c.workers)); got != c.nodes {
			t.Errorf("%s: pinned to %d nodes, want %d", name, got, c.nodes)
		}
	}
}

func TestControlGroups(t *testing.T) {
	const unified = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
	for name, c := range map[string]struct {
		files  map[string]string
		cpus   int
		memory int64
	}{
		"none": {nil, math.MaxInt, math.MaxInt64},
		"v2, limits on an ancestor": {map[string]string{
			"proc/self/cgroup": "0::/job/step", "proc/self/mountinfo": unified,
			"sys/fs/cgroup/job/cpu.max": "250000 100000", "sys/fs/cgroup/job/step/cpu.max": "max 100000",
			"sys/fs/cgroup/job/memory.max": "1000", "sys/fs/cgroup/job/step/memory.max": "2000",
		}, 3, 1000},
		"v2, in a namespace": {map[string]string{
			"proc/self/cgroup": "0::/", "proc/self/mountinfo": unified,
			"sys/fs/cgroup/cpu.max": "50000 100000", "sys/fs/cgroup/memory.max": "max",
		}, 1, math.MaxInt64},
		"v1 beside v2, in a container": {map[string]string{
			"proc/self/cgroup": "0::/\n5:cpuset:/x\n4:cpu,cpuacct:/docker/a/in\n3:memory:/docker/a",
			"proc/self/mountinfo": unified + "\n1 2 0:1 / /cg/set rw - cgroup cgroup rw,cpuset" +
				"\n1 2 0:1 /docker/a /cg/c\\040pu rw - cgroup cgroup rw,cpu,cpuacct" +
				"\n1 2 0:1 /docker/a /cg/memory rw - cgroup cgroup rw,memory",
			"cg/c pu/cpu.cfs_quota_us": "-1", "cg/c pu/cpu.cfs_period_us": "100000",
			"cg/c pu/in/cpu.cfs_quota_us": "400000", "cg/c pu/in/cpu.cfs_period_us": "100000",
			"cg/memory/memory.limit_in_bytes": "4096",
		}, 4, 4096},
		"malformed": {map[string]string{
			"proc/self/cgroup": "junk\n0::/", "proc/self/mountinfo": "junk\n" + unified,
			"sys/fs/cgroup/cpu.max": "1 0", "sys/fs/cgroup/memory.max": "lots",
		}, math.MaxInt, math.MaxInt64},
	} {
		root := tree(c.files)
		if cpus, memory := machine.CPUQuota(root), machine.MemoryLimit(root); cpus != c.cpus || memory != c.memory {
			t.Errorf("%s: %d CPUs and %d bytes, want %d and %d", name, cpus, memory, c.cpus, c.memory)
		}
	}
}
