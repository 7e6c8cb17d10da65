package validate

import (
	"context"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/integral"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Quadrature prices without a mesh, by integrating against the laws of the times
// at which triggers fire (Dai and Kwok 2004, eq. 7; AitSahlia, Imhof and Lai
// 2004, eq. 13). American values come from Kim's (1990) integral equation.
//
// It is exact, up to the error it reports, in a Black-Scholes market, for any
// graph of calls, puts and fixed amounts whose barriers are constant or
// exponential and are watched throughout, in a window or on dates. The triggers
// of one state must be watched alike. Anything else gets an error that wraps
// [solvers.ErrNotApplicable]. So does an option with two exercise boundaries, and
// an American knock-out that has no exact decomposition.
type Quadrature struct{}

// Name returns "quadrature".
func (Quadrature) Name() string { return "quadrature" }

// Solve implements [solvers.Method]. It ignores Steps and Nodes.
func (Quadrature) Solve(ctx context.Context, p solvers.Problem, s solvers.Settings) (solvers.Result, error) {
	problem, err := shape.Read(p)
	switch {
	case err != nil:
		return solvers.Result{}, err
	case problem.Start == nil:
		return exact(problem.Paid, 0, settledToday, s), nil
	case len(p.Market.DividendsUntil(problem.Expiry)) > 0:
		return solvers.Result{}, shape.ErrCashDividends
	case !problem.BlackScholes:
		return solvers.Result{}, shape.Refuse("the formulas need a constant rate, yield and volatility, and no jumps or dividends")
	}
	estimate, err := integral.Price(ctx, problem, s.Tolerance)
	if err != nil {
		return solvers.Result{}, err
	}
	return exact(estimate.Value, estimate.Error, integralsUsed(problem), s), nil
}

const settledToday = "settled by a trigger that holds today"

func integralsUsed(d shape.Problem) string {
	american := slices.ContainsFunc(d.Phases, func(p *shape.Phase) bool { return p.American })
	switch {
	case len(d.Start.Exits) == 0 && american:
		return "Kim integral equation"
	case len(d.Start.Exits) == 0:
		return "Black-Scholes"
	case american:
		return "first-passage integral with Kim integral equation"
	}
	return "first-passage integral"
}

// exact returns the result of a formula that has no bias.
func exact(price, absErr float64, formula string, s solvers.Settings) solvers.Result {
	r := solvers.Result{Price: price, Error: absErr, Status: solvers.OK, Message: formula}
	if absErr > s.Tolerance {
		r.Status, r.Message = solvers.Inexact, fmt.Sprintf("%s: the tolerance %.2g was not reached", formula, s.Tolerance)
	}
	return r
}
