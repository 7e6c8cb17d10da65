// Package correlation checks, repairs and factors correlation matrices. A matrix is its rows, and is symmetric
// with a diagonal of ones.
package correlation

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Uniform returns the matrix of n variables in which every pair has the correlation rho.
func Uniform(n int, rho float64) [][]float64 {
	return build(n, func(i, j int) float64 {
		if i == j {
			return 1
		}
		return rho
	})
}

// Among returns the matrix of some of the variables.
func Among(c [][]float64, kept []int) [][]float64 {
	return build(len(kept), func(i, j int) float64 { return c[kept[i]][kept[j]] })
}

func build(n int, at func(i, j int) float64) [][]float64 {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, n)
		for j := range n {
			rows[i][j] = at(i, j)
		}
	}
	return rows
}

// spectrum returns the eigenvalues of a symmetric matrix, ascending, and the eigenvectors as columns.
func spectrum(c [][]float64) ([]float64, *mat.Dense) {
	symmetric := mat.NewSymDense(len(c), nil)
	for i, row := range c {
		for j, x := range row[:i+1] {
			symmetric.SetSym(i, j, x)
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(symmetric, true) // which always converges for finite entries
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

// mapped returns the symmetric matrix with the eigenvectors of c, and a function of each of its eigenvalues.
func mapped(c [][]float64, f func(float64) float64) [][]float64 {
	values, vectors := spectrum(c)
	var result mat.Dense
	for i, value := range values {
		values[i] = f(value)
	}
	result.Product(vectors, mat.NewDiagDense(len(c), values), vectors.T())
	return build(len(c), func(i, j int) float64 { return result.At(min(i, j), max(i, j)) })
}

// Semidefinite returns the least eigenvalue of c, and whether it is at least 0 but for rounding.
func Semidefinite(c [][]float64) (least float64, ok bool) {
	const rounding = 1e-12
	values, _ := spectrum(c)
	return values[0], values[0] >= -rounding*float64(len(c))
}

// Nearest returns the correlation matrix that is nearest to c in the Frobenius norm, by Higham's (2002) alternating
// projections. It is rounded to four decimals, and shrunk toward the identity as far as that rounding requires.
func Nearest(c [][]float64) [][]float64 {
	const rounds, unit = 200, 1e4
	n, nearest := len(c), c
	dykstra := build(n, func(_, _ int) float64 { return 0 })
	for round, miss := 0, 1.0; round < rounds && miss > 1e-3/unit; round++ {
		before := build(n, func(i, j int) float64 { return nearest[i][j] - dykstra[i][j] })
		nearest, miss = mapped(before, func(value float64) float64 { return max(value, 0) }), 0
		dykstra = build(n, func(i, j int) float64 { return nearest[i][j] - before[i][j] })
		for i := range n {
			miss, nearest[i][i] = max(miss, math.Abs(nearest[i][i]-1)), 1
		}
	}
	for shrink := 0.0; ; shrink = min(max(2*shrink, 0.5/unit), 1) {
		rounded := build(n, func(i, j int) float64 { return math.Round(unit*(1-shrink)*nearest[i][j])/unit + 0 })
		for i := range n {
			rounded[i][i] = 1
		}
		if _, ok := Semidefinite(rounded); ok {
			return rounded
		}
	}
}

// Factor returns a matrix L for which L·Lᵀ is c, which must be positive semidefinite. It is the symmetric square
// root times the reflection that takes the first axis to the diagonal. So it is continuous in c, unlike
// principal components, and yet its first column moves all the variables together, as their first does.
func Factor(c [][]float64) [][]float64 {
	root, n := mapped(c, func(value float64) float64 { return math.Sqrt(max(value, 0)) }), len(c)
	if n == 1 {
		return root
	}
	diagonal := 1 / math.Sqrt(float64(n))
	for _, row := range root { // Householder's reflection in the vector from the diagonal to the first axis
		along := row[0]
		for _, x := range row {
			along -= diagonal * x
		}
		along /= 1 - diagonal
		for j := range row {
			row[j] += diagonal * along
		}
		row[0] -= along
	}
	return root
}
