package pde

import "slices"

// controlled reports whether a field chooses among several equations.
func (p *Problem) controlled() bool {
	for i := range p.Fields {
		if len(p.Fields[i].Equations) > 1 {
			return true
		}
	}
	return false
}

// schemeFor returns the scheme with which a problem is solved.
func (s *Solver) schemeFor(p *Problem) Scheme {
	switch {
	case s.Scheme != nil:
		return s.Scheme
	case p.controlled():
		return Implicit{}
	}
	return TRBDF2{}
}

// monotone reports whether, at any length of step, a greater solution before the stages gives a greater one after them.
// Only then is a nonlinear equation sure to converge to its viscosity solution (Pooley, Forsyth and Vetzal 2003).
func monotone(stages []Stage) bool {
	return !slices.ContainsFunc(stages, func(s Stage) bool {
		return s.Explicit != 0 || min(s.Start, s.Before, slices.Min(s.Earlier[:])) < 0
	})
}
