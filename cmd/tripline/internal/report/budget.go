package report

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/internal/progress"
	"github.com/tripline-quant/tripline/solvers"
)

// shares has the work that each part of a contract's page may take, in the unit of [figure.Cost]. A part cannot use what
// another leaves, so the budget that would restore it is known. No contract uses all of them, and the costliest examples
// come to about 10 seconds. The checks have validate's own limits.
var shares = map[string]float64{
	"headline": 3e9, "explain": 5e9, "table": 2e9,
	"value": 2e9, "greeks": 3e9, "vega": 2e9, "shifts": 1.5e9, "boundary": 2e9, "surface": 2e9, "convergence": 2e9, "parity": 1.5e9,
}

// Budget limits the work of a contract's page, and remembers what it has cut.
type Budget struct {
	// scale multiplies each share.
	scale float64
	costs figure.Costs
	// samples are the trial simulations, of fewestPaths and of four times as many. There are none if they failed.
	samples []solvers.Result
	cuts    []figure.Cut
}

// fewestPaths are those of a trial simulation.
const fewestPaths = 128

// NewBudget returns a multiple of the usual budget for a row. It finds the work of a simulation from two small ones.
func NewBudget(ctx context.Context, row figure.Row, scale float64, s solvers.Settings) *Budget {
	defer progress.Of(ctx).Task().Show("trial simulations", 0, 0).End()
	b := &Budget{scale: scale}
	if row.Err != nil {
		return b
	}
	few, err := simulate(ctx, row.Problem, fewestPaths, untuned(s))
	if err != nil || few.Resolved.Paths == 0 {
		return b
	}
	more, err := simulate(ctx, row.Problem, 4*few.Resolved.Paths, untuned(s))
	if err != nil || more.Resolved.Paths <= few.Resolved.Paths {
		return b
	}
	less, most := figure.Cost(row.Problem, few), figure.Cost(row.Problem, more)
	if b.costs.Path = (most - less) / float64(more.Resolved.Paths-few.Resolved.Paths); b.costs.Path <= 0 {
		b.costs.Path = most / float64(more.Resolved.Paths)
	}
	b.costs.Setup, b.samples = max(most-b.costs.Path*float64(more.Resolved.Paths), 0), []solvers.Result{few, more}
	return b
}

// untuned returns the user's settings without those that are for the PDE.
func untuned(s solvers.Settings) solvers.Settings {
	s.Method, s.Tolerance, s.Steps, s.Nodes = nil, 0, 0, 0
	return s
}

func simulate(ctx context.Context, p solvers.Problem, paths int, s solvers.Settings) (solvers.Result, error) {
	s.Method = solvers.MonteCarlo{Seed: s.Simulation.Seed, Paths: paths}
	return solvers.Price(ctx, p.Contract, p.Market, s)
}

// of returns the budget of one part.
func (b *Budget) of(part string) *figure.Budget {
	return &figure.Budget{Work: b.scale * shares[part], Costs: b.costs}
}

// note records a cut of a part of the page, and returns it as a sentence.
func (b *Budget) note(part string, c figure.Cut) string {
	whole := c
	whole.What = part + ": " + c.What
	b.cuts = append(b.cuts, whole)
	return "For the budget, " + b.sentence(c)
}

// explained returns an error, and if the budget is its cause, records that and adds the remedy.
func (b *Budget) explained(part string, err error) error {
	if over, ok := errors.AsType[figure.OverBudgetError](err); ok {
		c := figure.Cut{What: "it is left out", Factor: over.Factor}
		b.note(part, c)
		return fmt.Errorf("%w; %s restores it", err, b.flag(c))
	}
	return err
}

func (b *Budget) sentence(c figure.Cut) string {
	return fmt.Sprintf("%s; %s restores it.", c.What, b.flag(c))
}

func (b *Budget) flag(c figure.Cut) string {
	return fmt.Sprintf("--budget %.0f", math.Floor(b.scale*c.Factor)+1)
}
