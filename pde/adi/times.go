package adi

import "github.com/tripline-quant/tripline/grid"

// StepTime returns the time that a [Solver] reaches j steps back from the end of a period.
//
// It is the period's own, unless that is graded and starts today, or within a quarter of the time to its
// end. The steps then shrink toward both ends, and the j-th of n ends 3(j/n)² − 2(j/n)³ of the way back.
// Splitting leaves an error in a layer about each free boundary, as wide as the diffusion of one step, and only
// shorter steps damp it. The last of these diffuses over a fixed number of cells, however fine the mesh. For the
// same reason they suit a [Density] that starts from one node.
func StepTime(p grid.Period, j int) float64 {
	if p.Grading == 0 || p.Start >= p.End/4 || j == p.Steps {
		return p.Time(j)
	}
	s := float64(j) / float64(p.Steps)
	return p.End - (p.End-p.Start)*s*s*(3-2*s)
}
