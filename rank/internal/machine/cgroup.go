package machine

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// CPUQuota returns how many CPUs' worth of time the process's control group
// and its ancestors allow, rounded up, or math.MaxInt if they set no limit.
func CPUQuota(root fs.FS) int {
	cpus := math.MaxInt
	for _, dir := range cgroupDirs(root, "cpu") {
		quota, period, unified := strings.Cut(readText(root, dir, "cpu.max"), " ")
		if !unified {
			quota, period = readText(root, dir, "cpu.cfs_quota_us"), readText(root, dir, "cpu.cfs_period_us")
		}
		if q, p := positive(quota), positive(period); q > 0 && p > 0 {
			cpus = min(cpus, int((q-1)/p+1))
		}
	}
	return cpus
}

// MemoryLimit returns the bytes that the process's control group and its
// ancestors allow, or math.MaxInt64 if they set no limit.
func MemoryLimit(root fs.FS) int64 {
	limit := int64(math.MaxInt64)
	for _, dir := range cgroupDirs(root, "memory") {
		for _, name := range []string{"memory.max", "memory.limit_in_bytes"} {
			if bytes := positive(readText(root, dir, name)); bytes > 0 {
				limit = min(limit, bytes)
			}
		}
	}
	return limit
}

// cgroupDirs lists the directories of the process's group for a controller
// and of every ancestor that is visible.
func cgroupDirs(root fs.FS, controller string) []string {
	group, unified := cgroupOf(root, controller)
	if group == "" {
		return nil
	}
	for line := range strings.Lines(readText(root, "proc/self", "mountinfo")) {
		before, after, _ := strings.Cut(line, " - ")
		mount, system := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(system) < 3 {
			continue
		}
		isV1 := system[0] == "cgroup" && slices.Contains(strings.Split(system[2], ","), controller)
		if unified && system[0] == "cgroup2" || !unified && isV1 {
			return ancestors(unescapeMount(mount[4]), unescapeMount(mount[3]), group)
		}
	}
	return nil
}

// cgroupOf returns the process's group for a controller. A version 1
// hierarchy that holds the controller takes it away from the unified one.
func cgroupOf(root fs.FS, controller string) (group string, unified bool) {
	for line := range strings.Lines(readText(root, "proc/self", "cgroup")) {
		switch fields := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(fields) < 3:
		case slices.Contains(strings.Split(fields[1], ","), controller):
			return fields[2], false
		case fields[1] == "":
			group = fields[2]
		}
	}
	return group, true
}

// ancestors walks from group up to top, the group that is mounted at point.
// In a container top is the container's own group.
func ancestors(point, top, group string) []string {
	point = strings.TrimPrefix(point, "/")
	dirs := []string{point}
	below, inside := strings.CutPrefix(group+"/", strings.TrimSuffix(top, "/")+"/")
	if !inside {
		return dirs
	}
	for dir := path.Clean("/" + below); dir != "/"; dir = path.Dir(dir) {
		dirs = append(dirs, point+dir)
	}
	return dirs
}

// unescapeMount undoes the kernel's quoting of a path in mountinfo.
func unescapeMount(field string) string {
	if !strings.Contains(field, `\`) {
		return field
	}
	return strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`).Replace(field)
}

// readText returns a file's trimmed text, or nothing if it cannot be read.
func readText(root fs.FS, dir, name string) string {
	text, err := fs.ReadFile(root, path.Join(dir, name))
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(text))
}

// positive parses a limit. "max", -1 and anything unreadable give zero.
func positive(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0
	}
	return max(n, 0)
}
