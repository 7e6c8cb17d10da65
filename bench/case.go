package bench

import (
	"context"
	"errors"
	"fmt"

	"github.com/tripline-quant/tripline/internal/compile/settle"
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

// How accurately a true price is found. The tolerances are relative to the spot.
const (
	truthTolerance     = 1e-8    // a hundredth of the default tolerance
	twoFactorTolerance = 1e-7    // about the best that the PDE reaches on two factors, within its work limit
	truthPaths         = 1 << 19 // for a simulation
)

// NewCase finds the true price of a problem: by quadrature or an exact formula where one
// applies, else by the PDE at a hundredth of the default tolerance (within its work
// limit), else by a long simulation.
// The case's Source is the name of the method used, and the accuracy of its Truth
// is that method's estimate of its error.
func NewCase(ctx context.Context, p solvers.Problem) (Case, error) {
	var c Case
	var refusal error
	for _, method := range []solvers.Method{validate.Quadrature{}, validate.ClosedForm{}, solvers.PDE{}, solvers.MonteCarlo{Seed: 1, Paths: truthPaths}} {
		if _, simulates := method.(solvers.MonteCarlo); simulates && (c.Source != "" || !errors.Is(refusal, solvers.ErrNotApplicable)) {
			break
		}
		s, tolerance := solvers.Settings{Method: method}, truthTolerance
		if _, isPDE := method.(solvers.PDE); isPDE && (p.Market.Vol.Stochastic() || len(p.Market.Assets) > 0) {
			tolerance = twoFactorTolerance
		}
		if p.Validate() == nil {
			s.Tolerance = tolerance * settle.Spot(p.Contract, p.Market)
		}
		r, err := solvers.Price(ctx, p.Contract, p.Market, s)
		if _, isFormula := method.(validate.ClosedForm); isFormula && r.Status == solvers.Approximate {
			continue // an approximation's error estimate does not include its bias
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
