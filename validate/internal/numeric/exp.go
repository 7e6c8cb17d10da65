package numeric

import "math"

// expBits is the log of the size of [Exp]'s table.
const expBits = 6

var powersOfTwo = func() (table [1 << expBits]float64) {
	for j := range table {
		table[j] = math.Exp2(float64(j) / (1 << expBits))
	}
	return table
}()

// Exp is [math.Exp] to two units in the last place, at a fraction of its latency, for inner loops.
// It writes x = k·ln2/64 + r, looks up 2^(k/64), and sums Taylor's series in r.
func Exp(x float64) float64 {
	const (
		step     = math.Ln2 / (1 << expBits)
		stepHead = 0x1.62e42fep-7 // short enough for its multiples to be exact
		rounder  = 0x1.8p52       // a sum with this holds a whole number in its low bits
	)
	if !(math.Abs(x) < 700) {
		return math.Exp(x)
	}
	sum := x*(1/step) + rounder
	k, whole := math.Float64bits(sum), sum-rounder
	r := x - whole*stepHead - whole*(step-stepHead)
	power := math.Float64frombits(math.Float64bits(powersOfTwo[k%(1<<expBits)]) + k>>expBits<<52)
	r2 := r * r
	return power + power*(r+r2*(1.0/2+r*(1.0/6))+r2*r2*(1.0/24+r*(1.0/120)))
}
