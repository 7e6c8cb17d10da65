package solvers

import (
	"strings"

	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/pde/adi"
)

// noteUnused adds to a result's message each setting that was asked for and played no part in it. These are not refused,
// since one set of settings may serve a whole book.
func noteUnused(r *Result, p Problem, s Settings) {
	switch m := s.Method.(type) {
	case nil: // the default uses every setting
	case *PDE:
		m.noteUnused(r, p)
	case PDE:
		m.noteUnused(r, p)
	default:
		if (s.Profile || s.Boundaries || s.Surface) && r.Profile == nil && r.Boundaries == nil && r.Surface == nil {
			r.note(m.Name() + " gives no profile, boundary or surface")
		}
		switch m.(type) {
		case Binomial, *Binomial, Trinomial, *Trinomial:
			if s.Nodes > 0 {
				r.note("nodes was not used, since a tree is sized by its steps alone")
			}
		case MonteCarlo, *MonteCarlo:
			if s.Nodes > 0 && severalAssets(p) {
				r.note("nodes was not used, since a simulation of several assets reads no mesh")
			}
		default:
			if s.Steps+s.Nodes > 0 && r.Work == (Work{}) {
				r.note(m.Name() + " reports no use of steps or nodes")
			}
		}
	}
}

func (m PDE) noteUnused(r *Result, p Problem) {
	if _, auto := m.LCP.(lcp.Auto); m.LCP != nil && !auto && r.Work.Solves == 0 {
		r.note("the LCP solver " + m.LCP.Name() + " was not used, since no right holds between dates")
	}
	switch {
	case m.Scheme == nil && m.ADI == adi.ModifiedCraigSneyd:
	case r.Work.Steps == 0:
		r.note("no scheme was used, since the price is known today")
	case m.ADI == adi.ModifiedCraigSneyd:
	case !twoFactors(p):
		r.note("stepped by " + m.SchemeName(p) + ", since " + m.ADI.Name() + " is for two factors")
	case m.Scheme != nil:
		r.note("stepped by " + m.ADI.Name() + ", in place of " + m.Scheme.Name())
	}
}

// note adds to a result's message, unless that has the words already, as it does if a method has called Price itself.
func (r *Result) note(words string) {
	if !strings.Contains(r.Message, words) {
		r.Message = strings.TrimPrefix(r.Message+"; "+words, "; ")
	}
}
