package lanes

import (
	"math"

	"github.com/tripline-quant/tripline/pde/internal/nodal"
)

// Consistent reports whether the i-th stage of a step can be solved, and leaves a constant solution unchanged.
func (s *Stage) Consistent(i int) bool {
	if i >= MaxStages {
		return false
	}
	sum := s.Start + s.Before
	for _, w := range s.Earlier[:i] {
		sum += w
	}
	return math.Abs(sum-1) < 10*nodal.Rounding && s.Implicit > 0 && nodal.Finite(s.Implicit+s.Explicit+s.At)
}
