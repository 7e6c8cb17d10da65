package lcp

import (
	"math"

	"github.com/james-bowman/sparse/blas"
	"gonum.org/v1/gonum/floats"
)

// relaxation chooses the relaxation factor of PSOR.
//
// It needs the spectral radius ρ of the Jacobi matrix J = I − D⁻¹A, and takes that
// of the symmetric matrix with entries √(Jᵢⱼ Jⱼᵢ), which is similar to J if A is
// a tridiagonal or a symmetric M-matrix. Contact only lowers ρ, so ignoring it
// errs on the side of a large ω, which costs little.
type relaxation struct {
	rho float64
	// steps[i] is row i's relaxation factor over its diagonal entry.
	steps []float64
	// skew[i] is how far row i of J is from symmetric, or isolated.
	skew     []float64
	diagonal []float64
	// centres and squares are the diagonal and the squared subdiagonal of a
	// symmetric tridiagonal matrix whose largest eigenvalue is ρ.
	centres, squares []float64
	// symmetric holds √(Jᵢⱼ Jⱼᵢ) in the pattern of a sparse A.
	symmetric []float64
	lanczos   [2][]float64
}

// isolated is the skew of a row that has no off-diagonal entry.
const isolated = -1

// choose fills in the steps for a given ω, or for the best if that is 0, and
// returns ω.
func (r *relaxation) choose(s *system, given float64) (omega float64) {
	n := len(s.b)
	r.steps, r.skew, r.diagonal = resize(r.steps, n), resize(r.skew, n), resize(r.diagonal, n)
	r.centres, r.squares = resize(r.centres, n), resize(r.squares, n)
	if s.tri != nil {
		r.rho = r.tridiagonalRadius(s.tri)
	} else {
		r.symmetrise(s.csr)
		r.rho = r.sparseRadius(s.csr)
	}
	// Keep ω away from 2 on a matrix that is singular, or nearly so.
	r.rho = min(r.rho, math.Cos(math.Pi/float64(4*n+4)))
	omega = given
	if given == 0 {
		omega = 2 / (1 + math.Sqrt(1-r.rho*r.rho))
	}
	for i, skew := range r.skew {
		local := omega
		if skew == isolated {
			local = 1
		} else if given == 0 {
			local = min(omega, 2/(1+r.sharedSkew(s, i))) // von Neumann's condition for the sweep
		}
		r.steps[i] = local / r.diagonal[i]
	}
	return omega
}

// retreat lowers ω by doubling its distance from 2, and returns it. Under strong
// drift, over-relaxation can feed errors along the rows faster than they die out;
// at ω = 1 the sweep converges on any M-matrix.
func (r *relaxation) retreat(omega float64) float64 {
	omega = max(1, 2*omega-2)
	for i, diagonal := range r.diagonal {
		r.steps[i] = min(r.steps[i], omega/diagonal)
	}
	return omega
}

// sharedSkew returns the skew that row i shares with the rows beside it. Errors
// grow only along a run of skewed rows. A lone one, as where a mesh's spacing jumps,
// needs its full relaxation, or the narrow cells that it bounds hardly converge.
func (r *relaxation) sharedSkew(s *system, i int) float64 {
	skew := r.skew[i]
	if s.tri != nil && i > 0 && i+1 < len(r.skew) {
		skew = min(skew, max(min(r.skew[i-1], r.skew[i+1]), 0))
	}
	return skew
}

// youngRate returns the largest |λ| with (λ + ω − 1)² = λ ω² ρ² (Young, 1954).
func youngRate(omega, rho float64) float64 {
	discriminant := omega*omega*rho*rho - 4*(omega-1)
	if discriminant <= 0 {
		return omega - 1
	}
	root := (omega*rho + math.Sqrt(discriminant)) / 2
	return root * root
}

func (r *relaxation) tridiagonalRadius(a *Tridiagonal) float64 {
	copy(r.diagonal, a.Diag)
	clear(r.centres)
	previousRight := 0.0
	for i, d := range a.Diag {
		var left, right float64
		if i > 0 {
			left = -a.Sub[i] / d
		}
		if i < len(a.Diag)-1 {
			right = -a.Super[i] / d
		}
		r.squares[i] = max(left*previousRight, 0)
		r.skew[i] = math.Abs(left - right)
		if left == 0 && right == 0 {
			r.skew[i] = isolated
		}
		previousRight = right
	}
	return largestEigenvalue(r.centres, r.squares)
}

// symmetrise fills in diagonal, skew and symmetric for a sparse matrix.
func (r *relaxation) symmetrise(a *blas.SparseMatrix) {
	r.symmetric = resize(r.symmetric, len(a.Data))
	clear(r.symmetric)
	for i := range a.I {
		r.diagonal[i], r.skew[i] = entry(a, i, i), isolated
		for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
			if a.Ind[k] != i && a.Data[k] != 0 {
				r.skew[i] = 0
			}
		}
	}
	for i := range a.I {
		for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
			j := a.Ind[k]
			if j == i || r.skew[i] == isolated || r.skew[j] == isolated {
				continue
			}
			ij, ji := entry(a, i, j), entry(a, j, i)
			if ij == 0 {
				continue
			}
			share := a.Data[k] / ij // less than 1 for a repeated entry
			r.symmetric[k] = share * math.Sqrt(max(ij/r.diagonal[i]*(ji/r.diagonal[j]), 0))
			// A pair of entries is met from both of its rows, a lone one only here.
			if ji != 0 {
				share /= 2
			}
			r.skew[i] += share * math.Abs(ij-ji) / r.diagonal[i]
		}
	}
}

// sparseRadius runs the Lanczos process from a constant vector until doubling
// the number of steps no longer changes 1 − ρ by much.
func (r *relaxation) sparseRadius(a *blas.SparseMatrix) float64 {
	n := a.I
	r.lanczos = [2][]float64{resize(r.lanczos[0], n), resize(r.lanczos[1], n)}
	v, next := r.lanczos[0], r.lanczos[1]
	for i := range v {
		v[i], next[i] = 1/math.Sqrt(float64(n)), 0
	}
	var beta, rho float64
	for steps := 1; ; steps++ {
		for i := range next {
			sum := -beta * next[i]
			for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
				sum += r.symmetric[k] * v[a.Ind[k]]
			}
			next[i] = sum
		}
		alpha := floats.Dot(v, next)
		r.centres[steps-1], r.squares[steps-1] = alpha, beta*beta
		floats.AddScaled(next, -alpha, v)
		beta = floats.Norm(next, 2)
		exhausted := steps == n || !(beta > breakdown)
		if exhausted || steps >= 4 && steps&(steps-1) == 0 {
			previous := rho
			rho = largestEigenvalue(r.centres[:steps], r.squares[:steps])
			if exhausted || 1-rho > 0.8*(1-previous) {
				return rho
			}
		}
		floats.Scale(1/beta, next)
		v, next = next, v
	}
}

// largestEigenvalue bounds the largest eigenvalue ρ of a symmetric tridiagonal
// matrix from above, within [0, 1), by bisection on log(1 − ρ) to about 3%.
func largestEigenvalue(centres, squares []float64) float64 {
	const bisections, leastGap = 10, 1e-12
	narrow, wide := leastGap, 1.0
	for range bisections {
		if gap := math.Sqrt(narrow * wide); exceedsSpectrum(1-gap, centres, squares) {
			narrow = gap
		} else {
			wide = gap
		}
	}
	return 1 - narrow
}

// exceedsSpectrum reports whether shift·I minus the matrix is positive definite.
func exceedsSpectrum(shift float64, centres, squares []float64) bool {
	pivot := 1.0
	for i, centre := range centres {
		if pivot = shift - centre - squares[i]/pivot; !(pivot > 0) {
			return false
		}
	}
	return true
}
