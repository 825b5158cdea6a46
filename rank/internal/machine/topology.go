// Package machine reads what the operating system says about processors and
// memory, and passes requests for placement on to it. Functions that take a
// root read Linux's /sys and /proc below it, and treat a file that is missing
// or malformed as setting no limit.
package machine

import (
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

// maxCPUs bounds the numbers in a list; Linux supports 8192 CPUs.
const maxCPUs = 1 << 13

// Node is a NUMA node: memory, and the CPUs that are nearest to it.
type Node struct {
	ID   int   // the kernel's number
	CPUs []int // ascending
}

// Nodes returns the NUMA nodes that hold any of the allowed CPUs, each with
// those CPUs only.
func Nodes(root fs.FS, allowed []int) []Node {
	const dir = "sys/devices/system/node"
	var nodes []Node
	for _, id := range parseList(readText(root, dir, "online")) {
		cpus := parseList(readText(root, dir+"/node"+strconv.Itoa(id), "cpulist"))
		if cpus = intersect(cpus, allowed); len(cpus) > 0 {
			nodes = append(nodes, Node{ID: id, CPUs: cpus})
		}
	}
	return nodes
}

// Seats returns, for each CPU of the node, the set of CPUs that one worker
// should stay on: those that share its last-level cache. Within the set the
// kernel is free to balance. The order is that in which to fill them: every
// core once before any SMT sibling, and the caches in turn.
func (n Node) Seats(root fs.FS) [][]int {
	caches := partition(n.CPUs, func(cpu int) []int { return lastLevelCache(root, cpu) })
	var rounds [][][]int // rounds[t] holds a seat for the t-th thread of each core
	for _, c := range interleaveCores(root, caches) {
		for t := range c.threads {
			if t == len(rounds) {
				rounds = append(rounds, nil)
			}
			rounds[t] = append(rounds[t], c.cache)
		}
	}
	return slices.Concat(rounds...)
}

// core is a physical core: its number of threads and the CPUs of its cache.
type core struct {
	threads int
	cache   []int
}

// interleaveCores lists the first core of each cache, then the second, and so on.
func interleaveCores(root fs.FS, caches [][]int) []core {
	var turns [][]core
	for _, cache := range caches {
		cores := partition(cache, func(cpu int) []int { return siblings(root, cpu) })
		for i, threads := range cores {
			if i == len(turns) {
				turns = append(turns, nil)
			}
			turns[i] = append(turns[i], core{threads: len(threads), cache: cache})
		}
	}
	return slices.Concat(turns...)
}

// siblings returns the CPUs of cpu's core.
func siblings(root fs.FS, cpu int) []int {
	if cpus := parseList(readText(root, cpuDir(cpu), "topology/thread_siblings_list")); cpus != nil {
		return cpus
	}
	return []int{cpu}
}

// lastLevelCache returns the CPUs that share cpu's level 3 cache, or nil if it
// has none. Linux numbers the caches L1d, L1i, L2, L3.
func lastLevelCache(root fs.FS, cpu int) []int {
	return parseList(readText(root, cpuDir(cpu), "cache/index3/shared_cpu_list"))
}

func cpuDir(cpu int) string { return "sys/devices/system/cpu/cpu" + strconv.Itoa(cpu) }

// partition splits cpus into classes, asking for the peers of one member of
// each. A CPU that is not among its own peers joins all that remain.
func partition(cpus []int, peers func(cpu int) []int) [][]int {
	var classes [][]int
	for rest := slices.Clone(cpus); len(rest) > 0; {
		class := intersect(rest, peers(rest[0]))
		if !slices.Contains(class, rest[0]) {
			return append(classes, rest)
		}
		classes = append(classes, class)
		rest = slices.DeleteFunc(rest, func(cpu int) bool { return slices.Contains(class, cpu) })
	}
	return classes
}

func intersect(a, b []int) []int {
	return slices.DeleteFunc(slices.Clone(a), func(cpu int) bool { return !slices.Contains(b, cpu) })
}

// parseList reads the kernel's list format, such as "0-3,8". It returns nil
// for anything else.
func parseList(text string) []int {
	var list []int
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		lo, errLo := strconv.Atoi(from)
		hi, errHi := strconv.Atoi(to)
		if errLo != nil || errHi != nil || hi >= maxCPUs {
			return nil
		}
		for n := lo; n <= hi; n++ {
			list = append(list, n)
		}
	}
	return list
}
