package calibrate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// FitSABR is [Fit] for SABR with a given β, which the quotes can hardly tell from ρ. It also uses the cash dividends of m.
//
// Hagan's formula is fast, but can be points of vol from the model's true prices. So the fit is by defect correction:
// it fits the formula, prices every quote by the PDE, adds the differences to the formula and fits again.
// The result has the PDE's implied volatilities.
func FitSABR(ctx context.Context, beta float64, m market.Market, quotes []market.Quote) (Result, error) {
	const (
		mostRounds = 8
		settled    = 1e-5 // a smaller gain in the RMS error is within the PDE's tolerance
	)
	m.Vol, m.Jumps = market.SABRVol(market.SABR{Beta: beta}), market.Jumps{}
	unit := math.Pow(m.Spot, 1-beta) // the α of a vol of 1
	ranges := []parameterRange{{"sabr.alpha", 0.01 * unit, 4 * unit}, {"sabr.nu", 1e-3, 20}, {"sabr.rho", -0.999, 0.999}}
	f, err := newFit(SABR, ranges, m, quotes)
	if err != nil {
		return Result{}, err
	}
	model := func(v []float64) market.SABR { return market.SABR{Alpha: v[0], Beta: beta, Nu: v[1], Rho: v[2]} }
	defects := make([]float64, len(quotes))
	f.vols = func(values []float64) []float64 {
		vols := make([]float64, len(quotes))
		for _, e := range f.expiries {
			for k, i := range e.places {
				vols[i] = hagan(model(values), m.Spot, quotes[i].Strike, e.moneyness[k], e.time) + defects[i]
			}
		}
		return vols
	}
	x := f.search(ctx, func(short, _ float64) [][]float64 { return [][]float64{{math.Sqrt(short) * unit, 0.5, -0.3}} })
	best := Result{RMS: math.Inf(1)}
	for range mostRounds {
		m.Vol = market.SABRVol(model(f.values(x)))
		vols, err := volsByPDE(ctx, m, quotes)
		if err != nil {
			return Result{}, err
		}
		last, r := best.RMS, f.result(m, x, vols)
		if r.RMS < last {
			best = r
		}
		if r.RMS > last-settled {
			break
		}
		for i, vol := range f.vols(f.values(x)) {
			defects[i] += vols[i] - vol
		}
		x = f.minimise(ctx, x, fullSteps)
	}
	best.Parameters = slices.Insert(best.Parameters, 1, Parameter{Name: "sabr.beta", Value: beta})
	return best, nil
}

// hagan returns the implied volatility at k = ln(strike/forward), by equation (2.17) of Hagan and others (2002) with
// Obłój's (2008) leading term. The term in the expiry is put in an exponent, which keeps the result positive.
func hagan(s market.SABR, spot, strike, k, expiry float64) float64 {
	b := 1 - s.Beta
	vol := s.Alpha * math.Pow(spot*strike, -b/2)
	z, smile := s.Nu/vol*k, 1.0
	if math.Abs(z) > 1e-8 {
		smile = z / (math.Asinh((z+s.Rho)/math.Sqrt(1-s.Rho*s.Rho)) - math.Atanh(s.Rho))
	}
	growth := b*b*vol*vol/24 + s.Rho*s.Beta*s.Nu*vol/4 + (2-3*s.Rho*s.Rho)*s.Nu*s.Nu/24
	return vol * smile / (1 + b*b*k*k/24) * math.Exp(math.Atan(growth*expiry))
}

// volsByPDE returns the implied volatility of each quote's option in a market.
func volsByPDE(ctx context.Context, m market.Market, quotes []market.Quote) ([]float64, error) {
	// Each option is scaled by its vega, so that one tolerance is in units of vol. In a far wing that would be out of reach.
	const tolerance, leastVega = 2e-4, 1e-2
	problems, units := make([]solvers.Problem, len(quotes)), make([]float64, len(quotes))
	for i, q := range quotes {
		forward, root := m.Forward(q.Expiry), math.Sqrt(q.Expiry)
		k := math.Log(q.Strike / forward)
		units[i] = 1 / (root * max(black.Vega(k, q.Vol*root), leastVega))
		option := boundary.Ramp(math.Copysign(units[i]/(forward*m.Discount(q.Expiry)), k), q.Strike)
		problems[i] = solvers.Problem{Contract: products.European(option, q.Expiry), Market: m}
	}
	vols := make([]float64, len(quotes))
	for i, r := range solvers.PriceAll(ctx, problems, solvers.Settings{Tolerance: tolerance}) {
		q, root := quotes[i], math.Sqrt(quotes[i].Expiry)
		if r.Err != nil {
			return nil, cmp.Or(ctx.Err(), fmt.Errorf("implied_vols: expiry %.6g, strike %.6g: %w", q.Expiry, q.Strike, r.Err))
		}
		vols[i] = black.Deviation(math.Log(q.Strike/m.Forward(q.Expiry)), r.Price/units[i], q.Vol*root) / root
	}
	return vols, nil
}
