package bench

import (
	"context"
	"errors"
	"fmt"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

// Case is a problem whose price is known.
type Case struct {
	// Name identifies the case in messages. If it is empty, its number does.
	Name    string
	Problem solvers.Problem
	// Truth is the price from which errors are measured, and Source says where it
	// came from.
	Truth  validate.Quote
	Source string
}

// A truth is sought to this share of the spot, a hundredth of the default
// tolerance, or else simulated on this many paths.
const truthTolerance, truthPaths = 1e-8, 1 << 19

// secondFactorTolerance is for the PDE under a stochastic volatility, where it is about the last within the work limit.
const secondFactorTolerance = 1e-7

// NewCase finds the true price of a problem: by quadrature or an exact formula where one
// applies, else by the PDE at a hundredth of the default tolerance (a tenth under a
// stochastic volatility), else by a long simulation.
// The case's Source is the name of the method used, and the accuracy of its Truth
// is that method's estimate of its error.
func NewCase(ctx context.Context, p solvers.Problem) (Case, error) {
	var c Case
	var refusal error
	for _, method := range []solvers.Method{validate.Quadrature{}, validate.ClosedForm{}, solvers.PDE{}, solvers.MonteCarlo{Seed: 1, Paths: truthPaths}} {
		if _, simulates := method.(solvers.MonteCarlo); simulates && (c.Source != "" || !errors.Is(refusal, solvers.ErrNotApplicable)) {
			break
		}
		s := solvers.Settings{Method: method}
		if p.Validate() == nil {
			s.Tolerance = toleranceOf(method, p) * p.Market.Spot
		}
		r, err := solvers.Price(ctx, p.Contract, p.Market, s)
		if _, isFormula := method.(validate.ClosedForm); isFormula && r.Status == solvers.Approximate {
			continue // its error leaves out its bias
		}
		if refusal = err; err == nil && (c.Source == "" || r.Error < c.Truth.Accuracy) {
			c = Case{Problem: p, Truth: validate.Quote{Price: r.Price, Accuracy: r.Error}, Source: method.Name()}
		}
		if r.Status == solvers.OK {
			break
		}
	}
	switch {
	case ctx.Err() != nil:
		return Case{}, ctx.Err()
	case c.Source == "":
		return Case{}, fmt.Errorf("no true price: %w", refusal)
	}
	return c, nil
}

func toleranceOf(method solvers.Method, p solvers.Problem) float64 {
	_, isPDE := method.(solvers.PDE)
	if _, stochastic := p.Market.Vol.Heston(); isPDE && stochastic {
		return secondFactorTolerance
	}
	return truthTolerance
}
