package archive_test

import (
	"bytes"
	"math"
	"testing"

	"github.com/parsdp/parsdp/internal/archive"
)

type state struct {
	x     [3]float64
	count int
	flag  bool
}

func (s *state) list(a *archive.Archive) {
	a.Same("version", 1)
	a.Count("cuts", &s.count, 9)
	a.Floats(s.x[:])
	a.Bool(&s.flag)
}

func TestRoundTripAndDamage(t *testing.T) {
	want := state{[3]float64{math.Inf(-1), 5e-324, 1.0 / 3}, 7, true}
	var file bytes.Buffer
	if err := archive.Write(&file, want.list); err != nil {
		t.Fatal(err)
	}
	var got state
	if err := archive.Read(bytes.NewReader(file.Bytes()), got.list); err != nil || got != want {
		t.Fatalf("got %v, %v; want %v", got, err, want)
	}
	changed := func(at int) []byte {
		b := bytes.Clone(file.Bytes())
		b[at] += 8
		return b
	}
	for name, data := range map[string][]byte{
		"short": file.Bytes()[:file.Len()-1], "long": append(bytes.Clone(file.Bytes()), 0),
		"version": changed(0), "count": changed(8), "length": changed(16),
	} {
		if archive.Read(bytes.NewReader(data), got.list) == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
