package integral

import (
	"errors"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/kim"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

var errNoDecomposition = errors.New("its triggers move the exercise boundary, and no decomposition is known")

// solveBoundaries finds the exercise boundaries and returns the effect of their
// errors on the price.
func (p *pricer) solveBoundaries(tol float64) (absErr float64, err error) {
	for _, phase := range p.Phases {
		if !phase.American || p.Expiry == 0 || kim.NeverEarly(p.market, phase.Sign) {
			continue
		}
		if !p.spend(maxWork / 100) {
			return 0, p.err
		}
		b, err := p.boundaryOf(phase, tol)
		if err != nil {
			return 0, shape.Refuse("state %q: %w", phase.Name, err)
		}
		p.boundaries[phase] = b
		absErr += phase.Units * b.Error(p.Spot, phase.Strike) * p.maxDiscount
	}
	return absErr, nil
}

// boundaryOf returns the exercise boundary of an American phase.
//
// A knock-out has the vanilla's boundary in two cases: if a barrier cuts off the whole exercise region, or if
// its only barrier is in the money and forces exercise, which makes it a capped option (Broadie and Detemple
// 1995). If its only barrier is on the side away from the exercise region, it has its own integral equation.
func (p *pricer) boundaryOf(phase *shape.Phase, tol float64) (*kim.Boundary, error) {
	switch {
	case len(phase.Exits) == 0 && phase == p.Start:
		return kim.SolveToday(p.market, phase.Sign, p.Expiry, tol)
	case len(phase.Exits) == 0:
		return kim.Solve(p.market, phase.Sign, p.Expiry, tol)
	}
	expiring, _, err := kim.Limits(p.market, phase.Sign)
	if err != nil {
		return nil, err
	}
	if !phase.Steady(0, p.Expiry) || phase.Strike == 0 {
		return nil, errNoDecomposition
	}
	for _, e := range phase.Exits {
		alone := len(phase.Exits) == 1 && e.Next == nil
		shutsOff := phase.Sign*(math.Log(e.Level/phase.Strike)-expiring) <= 0
		switch side := p.side(phase, e) * phase.Sign; {
		case side > 0 && (shutsOff || alone && e.Pay <= phase.Intrinsic(e.Level)):
			return kim.Solve(p.market, phase.Sign, p.Expiry, tol)
		case side < 0 && alone:
			return kim.SolveKnockOut(p.market, phase.Sign, p.Expiry, e.Level/phase.Strike, e.Pay/(phase.Units*phase.Strike), tol)
		}
	}
	return nil, errNoDecomposition
}

// side returns 1 if an exit is met from below, −1 if from above, and 0 if that
// depends on the path.
func (p *pricer) side(phase *shape.Phase, e shape.Exit) float64 {
	switch {
	case e.Kind == boundary.Up:
		return 1
	case e.Kind == boundary.Down:
		return -1
	case phase == p.Start:
		return math.Copysign(1, e.Level-p.Spot)
	}
	return 0
}
