package regression

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/kernel"
)

// Sums are the normal equations of a least-squares problem. The zero Sums has no points.
type Sums struct {
	// products is the lower triangle, by rows, of the products of the terms and, last, of the target.
	products []float64
	points   int
}

// Add adds some points and their targets. If ahead is not nil, each target is also explained by half the change in the
// function from a point behind to one ahead. If those lie either way along a random move, that is a hedge, whose mean is 0
// (Potters, Bouchaud and Sestovic 2001).
func (s *Sums) Add(b *Basis, p, ahead, behind Points, targets []float64, w *Workspace) {
	if s.products == nil {
		s.products = make([]float64, (b.size+1)*(b.size+2)/2)
	}
	const batch = 2 * chunk // so that the products are long enough to repay their calls
	w.others = slices.Grow(w.others[:0], (b.size+1)*batch)[:(b.size+1)*batch]
	for first := 0; first < len(targets); first += batch {
		n := min(batch, len(targets)-first)
		for from := 0; from < n; from += chunk {
			add := func(p Points, kept, weight float64) {
				count := min(chunk, n-from)
				b.rows(w, p, first+from, first+from+count)
				for term := range b.size {
					if row := w.others[term*batch+from:][:count]; kept == 0 {
						copy(row, w.terms[term*chunk:])
					} else {
						kernel.CombineRow(row, 1, row, weight, w.terms[term*chunk:])
					}
				}
			}
			if add(p, 0, 1); ahead != nil {
				add(ahead, 1, 0.5)
				add(behind, 1, -0.5)
			}
		}
		copy(w.others[b.size*batch:], targets[first:first+n])
		for i, k := 0, 0; i <= b.size; i++ {
			for j := range i + 1 {
				s.products[k+j] += kernel.Dot(w.others[i*batch:][:n], w.others[j*batch:][:n])
			}
			k += i + 1
		}
	}
	s.points += len(targets)
}

// Merge adds the points of other sums.
func (s *Sums) Merge(other *Sums) {
	if s.points += other.points; s.products == nil {
		s.products = slices.Clone(other.products)
	} else if other.products != nil {
		kernel.AddRow(s.products, s.products, other.products)
	}
}

// Fit is a fitted function. It is immutable.
type Fit struct {
	basis   *Basis
	weights []float64
	// Deviation is the root mean square of what it leaves unexplained.
	Deviation float64
}

// Solve returns the best fit, by Cholesky's method. A term that those before it all but explain gets no weight.
func (s *Sums) Solve(b *Basis) *Fit {
	const dependent = 1e-9
	l, n := slices.Clone(s.products), b.size
	row := func(i int) []float64 { return l[i*(i+1)/2:][:i+1] }
	for i := range n + 1 {
		r := row(i)
		for j := range i {
			if pivot := row(j)[j]; pivot > 0 {
				r[j] = (r[j] - kernel.Dot(r[:j], row(j)[:j])) / pivot
			} else {
				r[j] = 0
			}
		}
		left := r[i] - kernel.Dot(r[:i], r[:i])
		if !(left > dependent*r[i]) {
			left = 0
		}
		r[i] = math.Sqrt(left)
	}
	f := &Fit{basis: b, weights: row(n)[:n:n], Deviation: row(n)[n] / math.Sqrt(float64(s.points))}
	for i := n - 1; i >= 0; i-- {
		if r := row(i); r[i] > 0 {
			f.weights[i] /= r[i]
			kernel.CombineRow(f.weights[:i], 1, f.weights[:i], -f.weights[i], r[:i])
		}
	}
	f.weights = slices.Clone(f.weights)
	return f
}

// Eval sets the values to the function at the points.
func (f *Fit) Eval(values []float64, p Points, w *Workspace) {
	for from := 0; from < len(values); from += chunk {
		to := min(from+chunk, len(values))
		f.basis.rows(w, p, from, to)
		kernel.MixRow(values[from:to], w.terms, chunk, f.weights)
	}
}
