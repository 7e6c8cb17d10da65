// Package calibrate fits Heston's model, jumps, or both to implied volatilities.
//
// It minimises the sum of the squared errors in implied volatility, by the method of Gauss and Newton
// with a line search, from several starts. Prices are Fourier integrals, one for each expiry.
package calibrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tripline-quant/tripline/internal/numeric/black"
	"github.com/tripline-quant/tripline/market"
)

// Result is a fitted model.
type Result struct {
	// Market is the one that was given, with the model as its Vol and its Jumps.
	Market market.Market
	// Parameters have the names of a market file's fields, such as "heston.v0".
	Parameters []Parameter
	// Fitted has the model's implied volatility for each quote, and RMS is that of their errors.
	Fitted []float64
	RMS    float64
}

// Parameter is one of a fitted model.
type Parameter struct {
	Name  string
	Value float64
	// AtLimit says that the fit has all but reached an end of the range that is searched.
	AtLimit bool
}

// Fit fits a model to quotes. It uses the spot, the curves and the proportional dividends of m.
func Fit(ctx context.Context, model Model, m market.Market, quotes []market.Quote) (Result, error) {
	m.Vol, m.Jumps = market.FlatVol(0), market.Jumps{}
	f, err := newFit(model, m, quotes)
	if err != nil {
		return Result{}, err
	}
	// Each start gets a few steps, and the best all that it needs.
	const trial, full = 6, 200
	var best []float64
	for _, start := range f.starts() {
		if x := f.minimise(ctx, start, trial); best == nil || f.cost(x) < f.cost(best) {
			best = x
		}
	}
	if best = f.minimise(ctx, best, full); ctx.Err() != nil {
		return Result{}, ctx.Err()
	}
	r := Result{Market: m, Fitted: f.vols(best), RMS: math.Sqrt(2 * f.cost(best) / float64(len(quotes)))}
	for i, value := range f.values(best) {
		r.Parameters = append(r.Parameters, Parameter{f.ranges[i].name, value, math.Abs(best[i]) > farOut})
	}
	law := f.law(f.values(best), 1)
	if r.Market.Vol, r.Market.Jumps = market.FlatVol(math.Sqrt(law.Variance)), law.Jumps; law.Heston != (market.Heston{}) {
		r.Market.Vol = market.HestonVol(law.Heston)
	}
	return r, nil
}

// fit is a problem of least squares. Its unknowns are the parameters, each stretched onto the whole line.
type fit struct {
	specification
	quotes   []market.Quote
	expiries []expiry
}

// expiry is the quotes that one integral prices.
type expiry struct {
	time      float64
	places    []int
	moneyness []float64
}

func newFit(model Model, m market.Market, quotes []market.Quote) (*fit, error) {
	s, known := specifications[model]
	if !known {
		return nil, fmt.Errorf("model: there is none named %q", model)
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if len(quotes) < len(s.ranges) {
		return nil, fmt.Errorf("implied_vols: %d quotes cannot settle the %d parameters of %s", len(quotes), len(s.ranges), model)
	}
	f := &fit{specification: s, quotes: quotes}
	for i, q := range quotes {
		switch {
		case !(q.Expiry > 0 && q.Strike > 0 && q.Vol > 0) || math.IsInf(q.Expiry+q.Strike+q.Vol, 0):
			return nil, fmt.Errorf("implied_vols: quote %d: needs a positive expiry, strike and vol, not %v, %v and %v", i+1, q.Expiry, q.Strike, q.Vol)
		case len(m.DividendsUntil(q.Expiry)) > 0 || m.Default.Possible():
			return nil, errors.New("cash_dividends, hazard: no Fourier integral allows for them; state dividends as proportional_dividends or a yield")
		}
		k := slices.IndexFunc(f.expiries, func(e expiry) bool { return e.time == q.Expiry })
		if k < 0 {
			k, f.expiries = len(f.expiries), append(f.expiries, expiry{time: q.Expiry})
		}
		e := &f.expiries[k]
		e.places, e.moneyness = append(e.places, i), append(e.moneyness, math.Log(q.Strike/m.Forward(q.Expiry)))
	}
	return f, nil
}

func (f *fit) values(x []float64) []float64 {
	values := make([]float64, len(x))
	for i, r := range f.ranges {
		values[i] = r.value(x[i])
	}
	return values
}

// starts returns the model's, about the variances at the money of the first and the last expiry.
func (f *fit) starts() (all [][]float64) {
	atTheMoney := func(e expiry) float64 {
		nearest := slices.MinFunc(e.moneyness, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
		return math.Pow(f.quotes[e.places[slices.Index(e.moneyness, nearest)]].Vol, 2)
	}
	byTime := func(a, b expiry) int { return cmp.Compare(a.time, b.time) }
	for _, values := range f.guesses(atTheMoney(slices.MinFunc(f.expiries, byTime)), atTheMoney(slices.MaxFunc(f.expiries, byTime))) {
		for i, r := range f.ranges {
			values[i] = r.unknown(values[i])
		}
		all = append(all, values)
	}
	return all
}

func (f *fit) vols(x []float64) []float64 {
	// Below this share of the forward, an integral's price says nothing of a volatility.
	const tolerance, least = 1e-12, 1e-10
	values, vols := f.values(x), make([]float64, len(f.quotes))
	for _, e := range f.expiries {
		prices, root := make([]float64, len(e.places)), math.Sqrt(e.time)
		f.law(values, e.time).Prices(e.moneyness, prices, tolerance)
		for k, i := range e.places {
			quoted := f.quotes[i].Vol * root
			if vols[i] = f.quotes[i].Vol; max(prices[k], black.Price(e.moneyness[k], quoted)) > least {
				vols[i] = black.Deviation(e.moneyness[k], max(prices[k], least), quoted) / root
			}
		}
	}
	return vols
}

func (f *fit) residuals(x []float64) []float64 {
	r := f.vols(x)
	for i, q := range f.quotes {
		r[i] -= q.Vol
	}
	return r
}

func (f *fit) cost(x []float64) float64 {
	r := f.residuals(x)
	return floats.Dot(r, r) / 2
}

// minimise returns the best point that some steps find.
func (f *fit) minimise(ctx context.Context, start []float64, steps int) []float64 {
	const bump, ridge = 1e-6, 1e-9
	n := len(start)
	var at, residuals []float64
	jacobian := mat.NewDense(n, len(f.quotes), nil) // transposed
	linearise := func(x []float64) {
		if slices.Equal(x, at) {
			return
		}
		at, residuals = slices.Clone(x), f.residuals(x)
		for i := range n {
			moved := slices.Clone(x)
			moved[i] += bump
			floats.ScaleTo(jacobian.RawRowView(i), 1/bump, floats.SubTo(jacobian.RawRowView(i), f.residuals(moved), residuals))
		}
	}
	problem := optimize.Problem{
		Func: f.cost,
		Grad: func(grad, x []float64) {
			linearise(x)
			mat.NewVecDense(n, grad).MulVec(jacobian, mat.NewVecDense(len(residuals), residuals))
		},
		// Levenberg's damping, in proportion to the cost, keeps a step short where the quotes say little.
		Hess: func(hess *mat.SymDense, x []float64) {
			linearise(x)
			hess.SymOuterK(1, jacobian)
			for i := range n {
				hess.SetSym(i, i, hess.At(i, i)*(1+ridge)+floats.Dot(residuals, residuals)/16)
			}
		},
		Status: func() (optimize.Status, error) { return optimize.NotTerminated, ctx.Err() },
	}
	settings := &optimize.Settings{MajorIterations: steps, GradientThreshold: 1e-14, Converger: &optimize.FunctionConverge{Relative: 1e-7, Iterations: 2}}
	// A line search that fails has met the noise of the prices, and leaves the best point all the same.
	if r, _ := optimize.Minimize(problem, start, settings, &optimize.Newton{Linesearcher: &optimize.Backtracking{}, GradStopThreshold: 1e-14}); r != nil && r.F < math.Inf(1) {
		return r.X
	}
	return start
}
