package solvers

import (
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// MonteCarlo prices by simulating the spot and the triggers. When a path enters a
// state with early exercise or an issuer's call, it reads that state's value off
// the PDE's surface. So it cannot price a contract that starts with such a right.
// It alone prices a trigger on a moving average or on any function of the path,
// provided that no right comes before the trigger.
//
// Paths are antithetic, cross levels as Brownian bridges, and have the underlying
// as a control variate. Error is three standard errors, plus the measured bias of
// the time steps and the surface.
//
// It takes the paths that the tolerance needs, if that is under about half a minute
// of one core. Otherwise it stops after about a second, and the result is Inexact.
// With no tolerance it stops then too, and the result is OK. Settings.Steps fixes the time
// steps and Settings.Nodes the surface, in place of the tolerance.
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
