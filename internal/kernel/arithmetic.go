package kernel

import "math"

// FillRow sets every value of dst to v.
func FillRow(dst []float64, v float64) {
	if len(dst) > 0 {
		dst[0] = v
	}
	for done := 1; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}

// AddRow sets dst to the sum of x and y, either of which it may be.
func AddRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, addAVX2); j < len(dst); j++ {
		dst[j] = x[j] + y[j]
	}
}

// SubRow sets dst to the difference of x and y, either of which it may be.
func SubRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, subAVX2); j < len(dst); j++ {
		dst[j] = x[j] - y[j]
	}
}

// MulRow sets dst to the product of x and y, either of which it may be.
func MulRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, mulAVX2); j < len(dst); j++ {
		dst[j] = x[j] * y[j]
	}
}

// DivRow sets dst to the quotient of x and y, either of which it may be.
func DivRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, divAVX2); j < len(dst); j++ {
		dst[j] = x[j] / y[j]
	}
}

// MaxRow sets dst to the greater of x and y, as the built-in max gives it. It may be either of them.
func MaxRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, maxAVX2); j < len(dst); j++ {
		dst[j] = max(x[j], y[j])
	}
}

// MinRow is [MaxRow] for the lesser.
func MinRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, minAVX2); j < len(dst); j++ {
		dst[j] = min(x[j], y[j])
	}
}

// Rounding is the share of their size by which two ways of computing one number may differ.
const Rounding = 1e-13

// LessRow sets dst to 1 where x is less than y by more than [Rounding], to NaN where either is NaN, and elsewhere to 0.
func LessRow(dst, x, y []float64) {
	for j := inBlocks(dst, x, y, lessAVX2); j < len(dst); j++ {
		switch a, b := x[j], y[j]; {
		case math.IsNaN(a) || math.IsNaN(b):
			dst[j] = math.NaN()
		case b-a > Rounding*min(math.Abs(a), math.Abs(b)):
			dst[j] = 1
		default:
			dst[j] = 0
		}
	}
}

// SelectRow sets dst to yes where the condition is 1, to no where it is 0, and elsewhere to NaN.
func SelectRow(dst, condition, yes, no []float64) {
	j := vectorPart(len(dst), Block)
	if j > 0 {
		selectAVX2(dst[:j], condition[:j], yes[:j], no[:j])
	}
	for ; j < len(dst); j++ {
		switch condition[j] {
		case 1:
			dst[j] = yes[j]
		case 0:
			dst[j] = no[j]
		default:
			dst[j] = math.NaN()
		}
	}
}

// vectorPart returns how many of n values the assembly takes, in whole units.
func vectorPart(n, unit int) int {
	if !vectorised {
		return 0
	}
	return n / unit * unit
}

// inBlocks applies a vector function to the whole blocks of a row, and returns the number of values done.
func inBlocks(dst, x, y []float64, vector func(dst, x, y []float64)) int {
	n := vectorPart(len(dst), Block)
	if n > 0 {
		vector(dst[:n], x[:n], y[:n])
	}
	return n
}
