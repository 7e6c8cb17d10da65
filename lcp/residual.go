package lcp

import "math"

// Residual returns the largest violation of complementarity by x,
//
//	maxᵢ |xᵢ − clamp(xᵢ − (Ax − B)ᵢ/Aᵢᵢ, Lowerᵢ, Upperᵢ)|,
//
// which is 0 exactly at a solution. It is the figure in [Report]. Residual
// checks its input as the solvers do, and allocates nothing.
func Residual(x []float64, p *Problem) (float64, error) {
	s, err := newSystem(x, p)
	if err != nil {
		return 0, err
	}
	residual, _ := s.verify(x)
	return residual, nil
}

// exactness is the violation, relative to the size of a row's terms, that
// rounding in elimination and in the check itself can explain.
const exactness = 16 * epsilon

// verify returns the residual of x, and the row that violates complementarity most. The row is −1 if rounding
// explains every violation.
func (s *system) verify(x []float64) (residual float64, worstRow int) {
	floor := absoluteScale(x)
	worst, worstRow := 0.0, -1
	for i, v := range x {
		defect, size := s.row(i, x)
		if !finite(size) {
			return math.Inf(1), i
		}
		lo, hi := s.bounds(i)
		violation := math.Abs(clamp(defect, v-hi, v-lo))
		if violation > residual {
			residual = violation
		}
		if violation > exactness*(size+floor) && violation > worst {
			worst, worstRow = violation, i
		}
	}
	return residual, worstRow
}

// row returns (Ax − B)ᵢ and the sum of the magnitudes of its terms, both divided
// by Aᵢᵢ.
func (s *system) row(i int, x []float64) (defect, size float64) {
	var diagonal float64
	defect, size = -s.b[i], math.Abs(s.b[i])
	add := func(term float64) { defect, size = defect+term, size+math.Abs(term) }
	if a := s.tri; a != nil {
		diagonal = a.Diag[i]
		add(diagonal * x[i])
		if i > 0 {
			add(a.Sub[i] * x[i-1])
		}
		if i < len(x)-1 {
			add(a.Super[i] * x[i+1])
		}
	} else {
		a := s.csr
		for k := a.Indptr[i]; k < a.Indptr[i+1]; k++ {
			add(a.Data[k] * x[a.Ind[k]])
			if a.Ind[k] == i {
				diagonal += a.Data[k]
			}
		}
	}
	inverse := 1 / diagonal
	return defect * inverse, size * inverse
}

const (
	// epsilon is the spacing of float64 values just above 1.
	epsilon = 0x1p-52
	// negligible is the size below which the recurrences write 0. Left alone, a
	// decaying tail sticks among the subnormal numbers, where arithmetic is a
	// hundred times slower.
	negligible = 1e-290
)

// absoluteScale returns min(1, ‖x‖∞): the size below which entries of x are held to an
// absolute standard rather than a relative one. It stays far enough above
// negligible for flushing to pass as rounding.
func absoluteScale(x []float64) float64 {
	largest := negligible / (epsilon * epsilon)
	for _, v := range x {
		if v = math.Abs(v); v >= 1 {
			return 1
		} else if v > largest {
			largest = v
		}
	}
	return largest
}

func flush(v float64) float64 {
	if math.Abs(v) < negligible {
		return 0
	}
	return v
}

// clamp uses branches because, being well predicted, they add nothing to the
// latency of a recurrence, as min and max would. It passes NaN through.
func clamp(v, lo, hi float64) float64 {
	if v < lo {
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
