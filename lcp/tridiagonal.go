package lcp

import "gonum.org/v1/gonum/mat"

// Tridiagonal is a square matrix whose row i is Sub[i], Diag[i], Super[i] in
// columns i−1, i, i+1. The slices have one length; Sub[0] and the last entry of
// Super are ignored.
type Tridiagonal struct{ Sub, Diag, Super []float64 }

// Dims returns the number of rows and columns.
func (a *Tridiagonal) Dims() (r, c int) { return len(a.Diag), len(a.Diag) }

// At returns the entry in row i and column j.
func (a *Tridiagonal) At(i, j int) float64 {
	switch j - i {
	case -1:
		return a.Sub[i]
	case 0:
		return a.Diag[i]
	case 1:
		return a.Super[i]
	}
	return 0
}

// T returns the transpose.
func (a *Tridiagonal) T() mat.Matrix { return mat.Transpose{Matrix: a} }
