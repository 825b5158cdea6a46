package text

import (
	"math"
	"math/bits"
	"strconv"
)

const (
	maxDigits   = 19      // any 19 decimal digits fit in 64 bits
	maxExponent = 1 << 20 // far beyond the range of float64, and of no danger to an int
)

// The powers of ten that a float64 holds exactly, and of five that a uint64 does.
var (
	powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
		1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}
	powersOfFive = func() (p [28]uint64) {
		p[0] = 1
		for k := 1; k < len(p); k++ {
			p[k] = 5 * p[k-1]
		}
		return p
	}()
)

// Float parses the decimal number at the start of s, and returns its correctly
// rounded value and its length, which is 0 if there is no number. The exponent
// may be marked with Fortran's D. A number too large for a float64 is infinite.
func Float(s []byte) (value float64, length int) {
	start := 0
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		start = 1
	}
	mantissa, end := digits(s, start, 0)
	count, exponent := end-start, 0
	if end < len(s) && s[end] == '.' {
		point := end + 1
		mantissa, end = digits(s, point, mantissa)
		count, exponent = count+end-point, point-end
	}
	if count == 0 {
		return 0, 0
	}
	if length = end; end+1 < len(s) && (s[end]|0x20 == 'e' || s[end]|0x20 == 'd') {
		var written int
		written, length = exponentAt(s, end)
		exponent += written
	}
	ok := count <= maxDigits || significant(s[start:end]) <= maxDigits
	if ok {
		value, ok = scale(mantissa, exponent)
	}
	if !ok {
		value = slowFloat(s[start:length], end-start)
	}
	if s[0] == '-' {
		value = -value
	}
	return value, length
}

// digits appends the digits from s[i] on to the number n, modulo 2⁶⁴.
func digits(s []byte, i int, n uint64) (uint64, int) {
	for ; i < len(s) && isDigit(s[i]); i++ {
		n = 10*n + uint64(s[i]-'0')
	}
	return n, i
}

func isDigit(c byte) bool { return c-'0' < 10 }

// significant counts the digits of s from the first that is not 0.
func significant(s []byte) (count int) {
	for _, c := range s {
		if c != '.' && (count > 0 || c != '0') {
			count++
		}
	}
	return count
}

// exponentAt parses the exponent after the letter s[i], and returns where it
// ends, which is i if it has no digits.
func exponentAt(s []byte, i int) (exponent, end int) {
	first := i + 1
	if s[first] == '-' || s[first] == '+' {
		first++
	}
	for end = first; end < len(s) && isDigit(s[end]); end++ {
		exponent = min(10*exponent+int(s[end]-'0'), maxExponent)
	}
	switch {
	case end == first:
		return 0, i
	case s[i+1] == '-':
		return -exponent, end
	}
	return exponent, end
}

// scale returns mantissa × 10^exponent where one rounding is enough.
func scale(mantissa uint64, exponent int) (float64, bool) {
	exact := mantissa < 1<<53
	switch {
	case exponent == 0:
		return float64(mantissa), true
	case exact && 0 < exponent && exponent < len(powersOfTen):
		return float64(mantissa) * powersOfTen[exponent], true
	case exact && exponent < 0 && -exponent < len(powersOfTen):
		return float64(mantissa) / powersOfTen[-exponent], true
	case exponent < 0 && -exponent < len(powersOfFive):
		return divide(mantissa, -exponent), true
	}
	return 0, false
}

// divide returns n / 10^k. The integer quotient by 5^k has at least 62 bits,
// the last of which records a remainder, so converting it rounds correctly.
func divide(n uint64, k int) float64 {
	up, down := bits.LeadingZeros64(n), bits.LeadingZeros64(powersOfFive[k])
	n <<= up
	quotient, remainder := bits.Div64(n>>2, n<<62, powersOfFive[k]<<down)
	if remainder != 0 {
		quotient |= 1
	}
	const bias, fractionBits = 1023, 52
	powerOfTwo := math.Float64frombits(uint64(bias+down-up-62-k) << fractionBits)
	return float64(int64(quotient)) * powerOfTwo
}

// slowFloat converts a well-formed number whose exponent, if any, is at s[mark].
func slowFloat(s []byte, mark int) float64 {
	var buf [32]byte
	number := append(buf[:0], s...)
	if mark < len(number) {
		number[mark] = 'e'
	}
	// The only possible error is overflow, which the infinite value reports.
	value, _ := strconv.ParseFloat(string(number), 64)
	return value
}
