package sdpa_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
)

func corpus(t *testing.T, pattern string) []string {
	t.Helper()
	root := os.Getenv("PARSDP_CORPUS")
	if root == "" {
		t.Skip("PARSDP_CORPUS is not set")
	}
	paths, err := filepath.Glob(filepath.Join(root, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

func equal(p, q *sdp.Problem) bool {
	return slices.Equal(p.Blocks, q.Blocks) && slices.Equal(p.B, q.B) && slices.Equal(p.C, q.C) &&
		slices.EqualFunc(p.A, q.A, slices.Equal)
}

// checkSound checks that p is valid and canonical, and survives being written.
func checkSound(t *testing.T, p *sdp.Problem) {
	t.Helper()
	var file bytes.Buffer
	if err := sdpa.Write(&file, p); err != nil {
		t.Fatal(err)
	}
	q, err := sdpa.Read(&file, "copy", sdpa.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if !equal(p, q) || !equal(p, p.Canonical()) {
		t.Fatal("the problem is not canonical, or changes when written and read")
	}
}

func TestCorpus(t *testing.T) {
	for _, path := range slices.Concat(corpus(t, "*/*.dat*"), corpus(t, "*/*.sdpa")) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var warnings []string
			p, err := sdpa.ReadFile(path, sdpa.ReadOptions{Warn: func(w string) { warnings = append(warnings, w) }})
			if strings.Contains(path, "fortran-overflow") {
				if err == nil || !strings.Contains(err.Error(), `line 7: "**********"`) {
					t.Fatalf("error %v, want one about line 7", err)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if warns := strings.Contains(path, "coq-") || strings.Contains(path, "scip-"); warns != (len(warnings) > 0) {
				t.Errorf("warnings: %q", warnings)
			}
			checkSound(t, p)
		})
	}
}
