package lcp

import (
	"fmt"
	"math"
	"slices"

	"github.com/james-bowman/sparse"
	"github.com/james-bowman/sparse/blas"
	"gonum.org/v1/gonum/mat"
)

// system is a checked Problem. Exactly one of tri and csr is set.
type system struct {
	tri             *Tridiagonal
	csr             *blas.SparseMatrix
	b, lower, upper []float64
}

// newSystem checks a problem and a vector that goes with it.
func newSystem(x []float64, p *Problem) (system, error) {
	if p == nil {
		return system{}, invalid("the problem is nil")
	}
	s := system{b: p.B, lower: p.Lower, upper: p.Upper}
	switch a := p.A.(type) {
	case *Tridiagonal:
		s.tri = a
	case *mat.Tridiag:
		if a != nil {
			raw := a.RawTridiagonal()
			beside := max(raw.N-1, 0)
			s.tri = &Tridiagonal{Sub: slices.Concat([]float64{0}, raw.DL[:beside]), Diag: raw.D[:raw.N], Super: slices.Concat(raw.DU[:beside], []float64{0})}
		}
	case *sparse.CSR:
		if a != nil {
			s.csr = a.RawMatrix()
		}
	case nil:
	default:
		return s, invalid("A is a %T, not a *lcp.Tridiagonal, a *mat.Tridiag or a *sparse.CSR", a)
	}
	if s.tri == nil && s.csr == nil {
		return s, invalid("A is nil")
	}
	rows, columns := p.A.Dims()
	if rows != columns || rows == 0 {
		return s, invalid("A is %d×%d, but must be square and not empty", rows, columns)
	}
	if err := s.checkVectors(x, rows); err != nil {
		return s, err
	}
	if s.tri != nil {
		return s, checkTridiagonal(s.tri)
	}
	return s, checkCSR(s.csr)
}

// prepare is newSystem for a solver, which is going to overwrite x, and may have a limit on its iterations.
func prepare(x []float64, p *Problem, limit int) (system, error) {
	if limit < 0 {
		return system{}, invalid("MaxIterations is %d, but must be positive, or 0 for the default", limit)
	}
	s, err := newSystem(x, p)
	for _, v := range [...][]float64{s.b, s.lower, s.upper} {
		if err == nil && v != nil && &v[0] == &x[0] {
			err = invalid("x shares its memory with B or a bound")
		}
	}
	return s, err
}

func (s *system) checkVectors(x []float64, n int) error {
	switch {
	case len(x) != n:
		return invalid("x has %d entries for %d rows", len(x), n)
	case len(s.b) != n:
		return invalid("B has %d entries for %d rows", len(s.b), n)
	case s.lower != nil && len(s.lower) != n:
		return invalid("Lower has %d entries for %d rows", len(s.lower), n)
	case s.upper != nil && len(s.upper) != n:
		return invalid("Upper has %d entries for %d rows", len(s.upper), n)
	}
	for i, b := range s.b {
		lo, hi := s.bounds(i)
		switch {
		case !finite(b):
			return invalid("B[%d] is %v", i, b)
		case !finite(x[i]):
			return invalid("x[%d] is %v", i, x[i])
		case !(lo <= math.MaxFloat64):
			return invalid("Lower[%d] is %v", i, lo)
		case !(hi >= -math.MaxFloat64):
			return invalid("Upper[%d] is %v", i, hi)
		case lo > hi:
			return invalid("Lower[%d] = %v is above Upper[%d] = %v", i, lo, i, hi)
		}
	}
	return nil
}

func checkTridiagonal(a *Tridiagonal) error {
	n := len(a.Diag)
	if len(a.Sub) != n || len(a.Super) != n {
		return invalid("Sub, Diag and Super have %d, %d and %d entries", len(a.Sub), n, len(a.Super))
	}
	for i, d := range a.Diag {
		switch {
		case !(d > 0 && d <= math.MaxFloat64):
			return badDiagonal(i, d)
		case i > 0 && !finite(a.Sub[i]):
			return invalid("A[%d,%d] is %v", i, i-1, a.Sub[i])
		case i < n-1 && !finite(a.Super[i]):
			return invalid("A[%d,%d] is %v", i, i+1, a.Super[i])
		}
	}
	return nil
}

func checkCSR(a *blas.SparseMatrix) error {
	if len(a.Indptr) != a.I+1 {
		return invalid("A has %d row pointers for %d rows", len(a.Indptr), a.I)
	}
	for i := range a.I {
		from, to := a.Indptr[i], a.Indptr[i+1]
		if from < 0 || from > to || to > min(len(a.Ind), len(a.Data)) {
			return invalid("row %d of A spans entries %d to %d, which do not exist", i, from, to)
		}
		for k := from; k < to; k++ {
			if j := a.Ind[k]; j < 0 || j >= a.J {
				return invalid("row %d of A has an entry in column %d of %d", i, j, a.J)
			}
			if !finite(a.Data[k]) {
				return invalid("A[%d,%d] is %v", i, a.Ind[k], a.Data[k])
			}
		}
		if d := entry(a, i, i); !(d > 0 && finite(d)) {
			return badDiagonal(i, d)
		}
	}
	return nil
}

// entry returns a[i,j]. Unlike the matrix's own At, it adds repeated entries.
func entry(a *blas.SparseMatrix, i, j int) float64 {
	sum := 0.0
	for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
		if a.Ind[k] == j {
			sum += a.Data[k]
		}
	}
	return sum
}

// bounds returns the bounds of row i, infinite where there are none.
func (s *system) bounds(i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	if s.lower != nil {
		lo = s.lower[i]
	}
	if s.upper != nil {
		hi = s.upper[i]
	}
	return lo, hi
}

// project moves each entry of x inside its bounds.
func (s *system) project(x []float64) {
	for i, v := range x {
		lo, hi := s.bounds(i)
		x[i] = clamp(v, lo, hi)
	}
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

func badDiagonal(i int, d float64) error {
	return invalid("the diagonal entry A[%d,%d] is %v, but must be positive and finite", i, i, d)
}
