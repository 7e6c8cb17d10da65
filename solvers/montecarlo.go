package solvers

import (
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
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
// of one core. Otherwise it stops after about a second, and the result is Inexact,
// as it nearly always is at the default tolerance. Settings.Steps fixes the time
// steps and Settings.Nodes the surface, in place of the tolerance.
type MonteCarlo struct {
	// Seed chooses the paths. The same seed gives the same price, bit for bit.
	Seed uint64
	// Paths, if positive, fixes about how many there are, in place of the tolerance.
	Paths int
}

// Name returns "monte-carlo".
func (MonteCarlo) Name() string { return "monte-carlo" }

// widestSample is the deviation of the log spot past which its mean rests on paths
// too rare to be drawn.
const widestSample = 2.5

// Solve implements [Method].
func (m MonteCarlo) Solve(ctx context.Context, p Problem, s Settings) (Result, error) {
	if m.Paths < 0 {
		return Result{}, fmt.Errorf("paths: must not be negative, not %d", m.Paths)
	}
	rest, cash := p.Contract.Settled(p.Market.Spot)
	if rest.Start == nil || rest.Expiry == 0 && !needsPaths(rest) {
		r := withoutTime(rest, cash, p.Market.Spot, s.Greeks)
		return r, r.Err
	}
	if err := refuseToSimulate(p.Contract, rest); err != nil {
		return Result{}, err
	}
	if hasRight(rest.Start) {
		r, err := PDE{}.Solve(ctx, p, s)
		if r.Message == "" {
			r.Message = "the triggers have fired today, so this is the PDE's price"
		}
		return r, err
	}
	run, err := newSampler(m, Problem{rest, p.Market}, s)
	if err != nil {
		return Result{}, err
	}
	r, err := run.price(ctx)
	if r.Price += cash; err == nil && s.Greeks {
		// Each bumped market gets the same paths.
		s.Method = MonteCarlo{Seed: m.Seed, Paths: 2 * run.tally.Pairs}
		s.Steps, s.Nodes = run.simulation.Steps(), run.nodes
		r.Greeks, err = greeksByDifferences(ctx, p, s, r)
	}
	return r, err
}

// refuseToSimulate says why a contract, which is rest once today's triggers have
// fired, cannot be simulated.
func refuseToSimulate(c, rest products.Contract) error {
	for _, s := range rest.States() {
		if hasRight(s) && needsPaths(products.Contract{Expiry: c.Expiry, Start: s}) {
			return fmt.Errorf("%w: state %q allows early exercise or a call before a trigger that only simulation can follow, and no method prices that",
				ErrNotApplicable, s.Name)
		}
	}
	switch {
	case c.Expiry == 0:
		return fmt.Errorf("%w: expiry: a contract that expires now has no path to simulate", ErrNotApplicable)
	case rest.Start == c.Start && hasRight(c.Start):
		return fmt.Errorf("%w: state %q allows early exercise or a call from the start, which leaves nothing to simulate",
			ErrNotApplicable, c.Start.Name)
	}
	return nil
}

func hasRight(s *products.State) bool { return s.Exercise != nil || s.Cap != nil }

// needsPaths reports whether a contract has a trigger that no mesh can hold.
func needsPaths(c products.Contract) bool {
	_, err := translate(c.States(), market.Market{}, c.Expiry)
	return err != nil
}
