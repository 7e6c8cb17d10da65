package lanes

import (
	"github.com/tripline-quant/tripline/internal/kernel"
	"github.com/tripline-quant/tripline/pde/internal/arena"
)

// integralTerm is the equation's nonlocal term, for one solution in each lane of a system.
type integralTerm struct {
	// latest is the term for the present values, and change is how much it changed over the last step.
	latest, change []row
	source         []row // the term extrapolated to the current step
	known          uint8 // a bit for each lane in which latest was found since the last date
}

// Integrate finds the integral of every solution, if there is one, at the end of a step or as a period begins.
func (s *Set) Integrate(newPeriod bool) {
	for i := 0; s.sweeper.nonlocal && i < len(s.systems); i++ {
		sys := s.systems[i]
		for _, v := range sys.vectors {
			if v.integral.latest == nil {
				v.integral = integralTerm{latest: sys.newRows(), change: sys.newRows(), source: sys.newRows()}
			}
			if newPeriod {
				v.integral.known = 0
			}
		}
		for _, ln := range sys.live {
			for in, v := range sys.solutions(ln) {
				s.integrate(in, v)
			}
		}
	}
}

func (s *Set) integrate(ln *Lane, v *Vector) {
	m, u, term := ln.Mesh, &s.loader.scratch[0], &v.integral
	ln.Links.EnterAll(u, ln, v)
	u.Collapse(m.X)
	s.terms = arena.Resized(s.terms, len(m.X)+m.Integral.Work())
	m.Integral.Apply(s.terms[:len(m.X)], u.Left, s.terms[len(m.X):])

	r, l, weight := ln.Row(ln.First), ln.Index&(kernel.Lanes-1), float64(term.known>>ln.Index&1)
	for _, value := range s.terms[ln.First : ln.Last+1] {
		term.latest[r][l], term.change[r][l] = value, weight*(value-term.latest[r][l])
		r += ln.dir
	}
	term.known |= 1 << ln.Index
}

// Extrapolate sets the source of every solution to its integral, if there is one, a share of the way through the step.
func (s *Set) Extrapolate(share float64) {
	for i := 0; s.sweeper.nonlocal && i < len(s.systems); i++ {
		sys, k := s.systems[i], &s.sweeper.sweep
		k.Active, k.Alpha, k.Beta = sys.width, kernel.Everywhere(1), row{}
		for _, ln := range sys.solved() {
			if m := ln.Mesh; m.LastStep > 0 {
				k.Beta[ln.Index] = share * m.Step / m.LastStep
			}
		}
		for _, v := range sys.vectors {
			if v.users != 0 && len(sys.live) > 0 {
				k.A, k.B, k.X = v.integral.latest, v.integral.change, v.integral.source
				s.sweeper.sweeps.Blend(k)
			}
		}
		for _, ln := range sys.live {
			if ln.floor != nil && ln.Clock < 0 && !ln.Terms.Floor.Value.VariesInTime() {
				s.loader.loadFloor(ln, false, false)
			}
		}
	}
}
