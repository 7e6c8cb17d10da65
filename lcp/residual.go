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

// verify returns the residual of x, and the row that violates complementarity
// most among those where rounding is no excuse, or −1 if there is none.
func (s *system) verify(x []float64) (residual float64, worstRow int) {
	floor := ground(x)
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
