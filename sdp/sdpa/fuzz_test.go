package sdpa_test

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/parsdp/parsdp/sdp"
	"github.com/parsdp/parsdp/sdp/sdpa"
)

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile("../../testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func checkTyped(t *testing.T, err error) {
	t.Helper()
	if e, ok := errors.AsType[*sdpa.Error](err); !ok || e.File != "f" || strings.ContainsAny(e.Error(), "\n\x1b") {
		t.Fatalf("not a one-line error about the file: %q", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"small.dat-s", "small.dat"} {
		for _, save := range savings {
			f.Add([]byte(save(sample(f, name))), uint8(0))
		}
	}
	f.Add([]byte("1\n1\n3\n1\n1 1 1 2 1D0\n1,1,2,1,1\n1 1 1 2 3 *c\n*INTEGER\n"), uint8(1))
	f.Add([]byte("0\n1\n5\n0 1 1 1 1\n1 0 0 0 0\n1 0 0 0 0\n1 0 0 0 0\n1 0 0 0 0\n"), uint8(2))
	f.Fuzz(func(t *testing.T, data []byte, policy uint8) {
		p, err := sdpa.Read(bytes.NewReader(data), "f", sdpa.ReadOptions{Duplicates: sdpa.Duplicates(policy % 3), MaxMemory: 1 << 22})
		if err != nil {
			checkTyped(t, err)
			return
		}
		checkSound(t, p)
	})
}

func FuzzReadSolution(f *testing.F) {
	for _, name := range []string{"small.sol", "small-partial-v1.sol", "small-factored-v1.sol"} {
		f.Add([]byte(sample(f, name)), uint8(1))
		f.Add([]byte(sample(f, name)), uint8(19))
	}
	f.Add([]byte("{1,2}\n{{1,0},{0,1}} {1,1}\n{{2,1},{1,2}} {3,4}\n"), uint8(1))
	f.Add([]byte("SDPA start\nxVec =\n{1,2}\nxMat =\n{{1}} {1,1}\nyMat =\n{{2}} {3,4}\ntime = 1\n"), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, order uint8) {
		p := &sdp.Problem{
			Blocks: []sdp.Block{{Order: 1 + int(order)%40}, {Order: 2, Diagonal: true}},
			A:      make([]sdp.Matrix, 2), B: make([]float64, 2),
		}
		s, err := sdpa.ReadSolution(bytes.NewReader(data), "f", p, sdpa.ReadOptions{})
		if err != nil {
			checkTyped(t, err)
			return
		}
		file := written(t, s)
		again, err := sdpa.ReadSolution(strings.NewReader(file), "f", p, sdpa.ReadOptions{})
		if err != nil || written(t, again) != file {
			t.Fatalf("the solution changes when written and read (%v):\n%s", err, file)
		}
	})
}

func written(t testing.TB, s *sdp.Solution) string {
	t.Helper()
	var file strings.Builder
	if err := sdpa.WriteSolution(&file, s); err != nil {
		t.Fatal(err)
	}
	return file.String()
}
