package presolve

import (
	"math"
	"math/bits"
)

// sameRatio is the relative difference up to which two numbers are equal but
// for the rounding of a product and of a file's last digit.
const sameRatio = 4e-15

func nearlyEqual(a, b float64) bool { return math.Abs(a-b) <= sameRatio*math.Abs(a) }

// direction is a hash of a sparse vector that is the same for its multiples.
type direction struct {
	hash uint64
	lead float64 // the first nonzero; 0 for an empty vector
}

// add takes in the vector's next element.
func (d *direction) add(position uint64, v float64) {
	if d.lead == 0 {
		d.lead = v
	}
	// Rounding the ratio to float32 hides the last digits. Adding 0 turns −0 into 0.
	d.hash = mix(mix(d.hash^position) ^ uint64(math.Float32bits(float32(v/d.lead)+0)))
}

// mix scrambles a word by folding its product with an odd constant.
func mix(x uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	hi, lo := bits.Mul64(x+golden, golden)
	return hi ^ lo
}

// pairOpposites matches nonempty vectors that have one hash and leads of
// opposite sign. Each is in at most one pair, the earlier one first.
func pairOpposites(vectors []direction) [][2]int {
	var positive, negative int
	for _, d := range vectors {
		if d.lead > 0 {
			positive++
		} else if d.lead < 0 {
			negative++
		}
	}
	if positive == 0 || negative == 0 {
		return nil
	}
	// The rarer sign waits in a chained table; links count from 1.
	sign := math.Copysign(1, float64(negative-positive))
	mask := uint64(1)<<bits.Len(uint(min(positive, negative))) - 1
	head, next := make([]int32, mask+1), make([]int32, len(vectors))
	for j := len(vectors) - 1; j >= 0; j-- {
		if d := vectors[j]; d.lead*sign > 0 {
			next[j], head[d.hash&mask] = head[d.hash&mask], int32(j+1)
		}
	}
	var pairs [][2]int
	for j, d := range vectors {
		if d.lead*sign >= 0 {
			continue
		}
		for link := &head[d.hash&mask]; *link != 0; link = &next[*link-1] {
			if k := int(*link - 1); vectors[k].hash == d.hash {
				pairs, *link = append(pairs, [2]int{min(j, k), max(j, k)}), next[k]
				break
			}
		}
	}
	return pairs
}
