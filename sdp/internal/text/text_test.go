package text

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

var (
	decimal = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?`)
	fortran = strings.NewReplacer("d", "e", "D", "e")
)

// checkFloat compares Float with strconv, bit for bit.
func checkFloat(t *testing.T, s string) {
	t.Helper()
	number := decimal.FindString(s)
	want, _ := strconv.ParseFloat(fortran.Replace(number), 64) // 0 for no number, infinite on overflow
	if got, n := Float([]byte(s)); n != len(number) || math.Float64bits(got) != math.Float64bits(want) {
		t.Fatalf("Float(%q) = %v, %d; want %v, %d", s, got, n, want, len(number))
	}
}

func TestFloatRoundsCorrectly(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		v := r.NormFloat64() * math.Pow(10, float64(r.IntN(60)-30))
		checkFloat(t, strconv.FormatFloat(v, "efg"[r.IntN(3)], r.IntN(24)-1, 64))
		checkFloat(t, fmt.Sprintf("%dD%d", r.Uint64()>>r.IntN(64), r.IntN(64)-32))
		// Exactly halfway between two values, and just either side.
		halfway := (1<<53 + 2*r.Uint64N(1<<52) + 1) * 125
		checkFloat(t, fmt.Sprintf("%de-3", halfway+r.Uint64N(3)-1))
	}
}

func FuzzFloat(f *testing.F) {
	for _, s := range []string{"", "-", ".", "-0", "+.5e", "1.e+", "1D+00 2", "0e-25", "1e999", "5e-324", "0x1p2", "1_0",
		"18446744073709551616", "0.00000000000000000000001234", "9007199254740993", "1e99999999999999999999"} {
		f.Add(s)
	}
	f.Fuzz(checkFloat)
}

func checkLines(t *testing.T, file string, s *Scanner) {
	t.Helper()
	want := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(file), "\n")
	var got []string
	for s.Next() {
		got = append(got, string(bytes.TrimLeft(s.Line, " ")))
	}
	if s.Err() != nil || !slices.Equal(got, want) || s.Number != len(want) || !s.Unterminated {
		t.Errorf("got %d lines and error %v; want %d lines", len(got), s.Err(), len(want))
	}
}

func TestScannerAcrossBuffers(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var b strings.Builder
	for k := range 200 {
		b.WriteString(strings.Repeat(strconv.Itoa(k), r.IntN(1<<r.IntN(17))))
		b.WriteString([]string{"\n", "\r\n", "\r"}[r.IntN(3)])
	}
	file := b.String() + "end"
	checkLines(t, file, NewScanner(strings.NewReader(file), MaxLine))
	checkLines(t, file, NewScanner(iotest.OneByteReader(strings.NewReader(file)), MaxLine))
	checkLines(t, file, NewScanner(iotest.DataErrReader(strings.NewReader(file)), MaxLine))
}
