package lcp

import (
	"fmt"

	"github.com/james-bowman/sparse/blas"
	"gonum.org/v1/gonum/floats"
)

// maxEnvelope is the most entries that each triangle of an envelope may hold:
// a gigabyte for the two.
const maxEnvelope = 1 << 26

// envelope is the LU factorisation, without pivoting, of a sparse matrix. Row i
// of L and column i of U are stored densely from index first[i] up to the
// diagonal, which is as far as elimination can fill them.
type envelope struct {
	first, start []int
	l, u, pivots []float64
}

// layOut sizes the envelope for the pattern of a.
func (e *envelope) layOut(a *blas.SparseMatrix) error {
	n := a.I
	e.first, e.start, e.pivots = resize(e.first, n), resize(e.start, n+1), resize(e.pivots, n)
	for i := range n {
		e.first[i] = i
	}
	for i := range n {
		for _, j := range a.Ind[a.Indptr[i]:a.Indptr[i+1]] {
			far := max(i, j)
			e.first[far] = min(e.first[far], i, j)
		}
	}
	e.start[0] = 0
	for i, first := range e.first {
		e.start[i+1] = e.start[i] + i - first
		if e.start[i+1] > maxEnvelope {
			return fmt.Errorf("%w: factoring the matrix would take over a gigabyte; number the unknowns so that entries lie nearer the diagonal, or use psor", ErrAssumption)
		}
	}
	e.l, e.u = resize(e.l, e.start[n]), resize(e.u, e.start[n])
	return nil
}

// strips returns row i of L and column i of U, from index from to the diagonal.
func (e *envelope) strips(i, from int) (row, column []float64) {
	begin, end := e.start[i]+from-e.first[i], e.start[i+1]
	return e.l[begin:end], e.u[begin:end]
}

// assemble loads the linear system of a policy, with its right-hand side in right.
func (e *envelope) assemble(s *system, policy []contact, compliance float64, right []float64) {
	clear(e.l)
	clear(e.u)
	a := s.csr
	for i, c := range policy {
		var factor float64
		factor, e.pivots[i], right[i] = s.heldRow(i, c, entry(a, i, i), compliance)
		for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
			if j := a.Ind[k]; j < i {
				e.l[e.start[i]+j-e.first[i]] += factor * a.Data[k]
			} else if j > i {
				e.u[e.start[j]+i-e.first[j]] += factor * a.Data[k]
			}
		}
	}
}

// factor overwrites the matrix with its factors, by Doolittle's method.
func (e *envelope) factor() {
	for i, first := range e.first {
		row, column := e.strips(i, first)
		for j := first; j < i; j++ {
			from := max(first, e.first[j])
			rowJ, columnJ := e.strips(j, from)
			lo, at := from-first, j-first
			column[at] = flush(column[at] - floats.Dot(rowJ, column[lo:at]))
			row[at] = flush((row[at] - floats.Dot(row[lo:at], columnJ)) / e.pivots[j])
		}
		e.pivots[i] -= floats.Dot(row, column)
	}
}

// solve overwrites the right-hand side x with the solution.
func (e *envelope) solve(x []float64) {
	for i, first := range e.first {
		row, _ := e.strips(i, first)
		x[i] = flush(x[i] - floats.Dot(row, x[first:i]))
	}
	for i := len(x) - 1; i >= 0; i-- {
		first := e.first[i]
		_, column := e.strips(i, first)
		x[i] = flush(x[i] / e.pivots[i])
		floats.AddScaled(x[first:i], -x[i], column)
	}
}
