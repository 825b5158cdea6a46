package machine

import (
	"os"
	"strings"
	"testing"
)

func TestMoveToKeepsContentsAndLeavesNoMappings(t *testing.T) {
	const tiles, tile = 500, 1 << 16
	root := os.DirFS("/")
	nodes := Nodes(root, Affinity())
	if len(nodes) == 0 {
		t.Skip("the kernel shows no NUMA node")
	}
	mappings := func() int { return strings.Count(readText(root, "proc/self", "maps"), "\n") }
	memory := make([]byte, tiles*tile)
	memory[2*tile] = 7
	before := mappings()
	for i := 0; i < tiles; i += 2 {
		if err := MoveTo(memory[i*tile:][:tile], nodes[0].ID); os.IsPermission(err) {
			t.Skip("mbind is not permitted")
		} else if err != nil {
			t.Fatal(err)
		}
	}
	if after := mappings(); after > before+tiles/10 || memory[2*tile] != 7 {
		t.Errorf("mappings went from %d to %d, and a 7 became %d", before, after, memory[2*tile])
	}
	if MoveTo(memory, 1000) == nil {
		t.Error("moved memory to a node that does not exist")
	}
}
