package kernel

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

// inBlocks applies a vector function to the whole blocks of a row, and returns the number of values done.
func inBlocks(dst, x, y []float64, vector func(dst, x, y []float64)) int {
	n := len(dst) / Block * Block
	if !vectorised || n == 0 {
		return 0
	}
	vector(dst[:n], x[:n], y[:n])
	return n
}
