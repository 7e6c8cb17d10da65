package solvers

import (
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// MonteCarlo prices by simulating the spot and the triggers. It alone follows a moving
// average, a long count such as 20 of 30, several continuous state variables, or any function of the path.
//
// A path that enters a state with rights and no memory reads its value off the PDE's surface.
// Other rights and choices are decided by the PDE of the contract, or of a simpler proxy. The dual
// (hindsight) bound for each party then brackets the price, and Error includes half the gap. If
// only one side can be bounded the result is Approximate, and its Bound says which.
//
// Paths are antithetic and quasi-random, and cross levels as Brownian bridges. The underlying is a
// control variate, and so is the European form of a state that is read off a surface. Error is
// three standard errors, plus the measured bias of the time steps and the surface.
//
// It takes the paths that the tolerance needs, if that is under about half a minute
// of one core. Otherwise it stops after about a second, and the result is Inexact.
// With no tolerance it stops then too, and the result is OK unless its error or the gap
// between its bounds is wide. Settings.Steps fixes the time steps
// and Settings.Nodes the surface, in place of the tolerance.
type MonteCarlo struct {
	// Seed chooses the paths. The same seed gives the same price, bit for bit.
	Seed uint64
	// Paths, if positive, fixes about how many there are, in place of the tolerance.
	Paths int
}

// Name returns "monte-carlo".
func (MonteCarlo) Name() string { return "monte-carlo" }

// Solve implements [Method].
func (m MonteCarlo) Solve(ctx context.Context, p Problem, s Settings) (Result, error) {
	if m.Paths < 0 {
		return Result{}, fmt.Errorf("paths: must not be negative, not %d", m.Paths)
	}
	if severalAssets(p) {
		r := m.regress(ctx, p, s)
		return r, r.Err
	}
	var same simulation.Sample
	r, err := solve(p, s, func(compiled *model.Model, r pricing.Request) (e pricing.Estimate, err error) {
		firedToday := len(compiled.States) < len(p.Contract.States())
		e, same, err = simulation.Price(ctx, compiled, r, simulation.Sample{Seed: m.Seed, Paths: m.Paths}, firedToday)
		return e, err
	})
	if err == nil && s.Greeks && r.Greeks == nil {
		// Each bumped market gets the same paths.
		s.Method, s.Steps, s.Nodes = MonteCarlo{Seed: same.Seed, Paths: same.Paths}, same.Steps, same.Nodes
		r, err = withDifferences(ctx, p, s, r)
	}
	return r, err
}
