package kernel

import "math"

const (
	// ln2High ends in zeros, so that its product with any exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High
	// Adding whole rounds a small number to an integer, and leaves that in the last bits.
	whole    = 0x1.8p52
	rootHalf = 0x3fe6a09e667f3bcd // the bits of √½
)

// Exp is math.Exp to within a unit in the last place, and has the bits of [ExpRow]. It sums
// Taylor's series for r = x − n·ln 2, which is at most ½ ln 2 in size.
func Exp(x float64) float64 {
	if !(math.Abs(x) < 708) {
		return math.Exp(x)
	}
	shifted := math.FMA(x, math.Log2E, whole)
	n := shifted - whole
	r := math.FMA(-n, ln2Low, math.FMA(-n, ln2High, x))
	z := r * r
	even := math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(1./479001600, z, 1./3628800), z, 1./40320), z, 1./720), z, 1./24), z, 1./2)
	odd := math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(1./6227020800, z, 1./39916800), z, 1./362880), z, 1./5040), z, 1./120), z, 1./6)
	return math.Float64frombits(math.Float64bits(math.FMA(math.FMA(odd, r, even), z, r)+1) + math.Float64bits(shifted)<<52)
}

// Log is math.Log to within a unit in the last place, and has the bits of [LogRow]. With
// x = 2ⁿ(1 + f) and 1 + f between √½ and √2, it sums the series of 2 artanh s for s = f/(2 + f).
func Log(x float64) float64 {
	if !(x > 0x1p-1022 && x <= math.MaxFloat64) {
		return math.Log(x)
	}
	u := math.Float64bits(x) + (math.Float64bits(1) - rootHalf)
	n, f := float64(int(u>>52)-1023), math.Float64frombits(u&(1<<52-1)+rootHalf)-1
	s := f / (f + 2)
	z := s * s
	rest := math.FMA(math.FMA(math.FMA(math.FMA(2./21, z, 2./19), z, 2./17), z, 2./15), z, 2./13)
	rest = math.FMA(math.FMA(math.FMA(math.FMA(math.FMA(rest, z, 2./11), z, 2./9), z, 2./7), z, 2./5), z, 2./3)
	return math.FMA(n, ln2High, math.FMA(math.FMA(rest, z, -f), s, n*ln2Low)+f)
}

// ExpRow sets dst to [Exp] of each x. The two may be one slice.
func ExpRow(dst, x []float64) { mapRow(dst, x, Exp, expAVX2) }

// LogRow sets dst to [Log] of each x. The two may be one slice.
func LogRow(dst, x []float64) { mapRow(dst, x, Log, logAVX2) }

// mapRow applies the vector function where it can. The scalar function takes the last partial block, and any
// block with an argument outside the vector function's range.
func mapRow(dst, x []float64, scalar func(float64) float64, vector func(dst, x []float64) (done int)) {
	x = x[:len(dst)]
	for j, blocks := 0, len(dst)/Block*Block; j < len(dst); {
		if vectorised && j < blocks {
			j += vector(dst[j:blocks], x[j:blocks])
		}
		for end := min(j+Block, len(dst)); j < end; j++ {
			dst[j] = scalar(x[j])
		}
	}
}
