package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// FitSABR is [Fit] for SABR with a given β, which the quotes can hardly tell from ρ. It also uses the cash dividends of m.
//
// Hagan's formula is fast, but can be points of vol from the model's true prices. So it only gives the starting point,
// and the fit then prices every quote by the PDE.
func FitSABR(ctx context.Context, beta float64, m market.Market, quotes []market.Quote) (Result, error) {
	m.Vol, m.Jumps = market.SABRVol(market.SABR{Beta: beta}), market.Jumps{}
	unit := math.Pow(m.Spot, 1-beta) // the α of a vol of 1
	f, err := newFit(SABR, []parameterRange{{"sabr.alpha", 0.01 * unit, 4 * unit}, {"sabr.nu", 1e-3, 20}, {"sabr.rho", -0.999, 0.999}}, m, quotes)
	if err != nil {
		return Result{}, err
	}
	if m.Default.Possible() {
		return Result{}, errors.New("hazard: SABR cannot be fitted in a market with default")
	}
	model := func(v []float64) market.SABR { return market.SABR{Alpha: v[0], Beta: beta, Nu: v[1], Rho: v[2]} }
	f.vols = func(values []float64) []float64 {
		return list.Map(quotes, func(q market.Quote) float64 { return hagan(model(values), m, q) })
	}
	x := f.search(ctx, func(short, _ float64) [][]float64 { return [][]float64{{math.Sqrt(short) * unit, 0.5, -0.3}} })
	for i, r := range f.ranges {
		x[i] = r.unknown(r.value(x[i])) // off the ends of its range, where it would be stuck
	}
	tolerance := 1e-3 // of vol; the true errors are far smaller
	f.bump, f.settled, f.vols = 1e-2, 5e-3, func(values []float64) (vols []float64) {
		m.Vol = market.SABRVol(model(values))
		vols, err = volsByPDE(ctx, m, quotes, tolerance)
		return vols
	}
	x, tolerance = f.minimise(ctx, x, fullSteps), 2e-4
	vols := f.vols(f.values(x))
	r := f.result(m, x, vols)
	r.Parameters = slices.Insert(r.Parameters, 1, Parameter{Name: "sabr.beta", Value: beta})
	return r, err
}

// hagan returns the implied volatility of a quote's option, by equation (2.17) of Hagan and others (2002) with
// Obłój's (2008) leading term. The term in the expiry is put in an exponent, which keeps the result positive.
func hagan(s market.SABR, m market.Market, q market.Quote) float64 {
	b, k := 1-s.Beta, math.Log(q.Strike/m.Forward(q.Expiry))
	vol := s.Alpha * math.Pow(m.Spot*q.Strike, -b/2)
	z, smile := s.Nu/vol*k, 1.0
	if math.Abs(z) > 1e-8 {
		smile = z / (math.Asinh((z+s.Rho)/math.Sqrt(1-s.Rho*s.Rho)) - math.Atanh(s.Rho))
	}
	growth := b*b*vol*vol/24 + s.Rho*s.Beta*s.Nu*vol/4 + (2-3*s.Rho*s.Rho)*s.Nu*s.Nu/24
	return vol * smile / (1 + b*b*k*k/24) * math.Exp(math.Atan(growth*q.Expiry))
}

// volsByPDE returns the implied volatility of each quote's option in a market. If one fails, those that remain are 0.
func volsByPDE(ctx context.Context, m market.Market, quotes []market.Quote, tolerance float64) ([]float64, error) {
	// Each option is scaled by its vega, so that one tolerance is in units of vol. In a far wing that would be out of reach.
	const leastVega = 1e-2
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
			return vols, cmp.Or(ctx.Err(), fmt.Errorf("implied_vols: expiry %.6g, strike %.6g: %w", q.Expiry, q.Strike, r.Err))
		}
		vols[i] = black.Deviation(math.Log(q.Strike/m.Forward(q.Expiry)), r.Price/units[i], q.Vol*root) / root
	}
	return vols, nil
}
