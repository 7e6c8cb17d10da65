// Package calibrate fits a model of stochastic volatility or of jumps to implied volatilities.
//
// It minimises the sum of the squared errors in implied volatility, by the Gauss-Newton method
// with a line search, from several starting points. Prices are Fourier integrals, or under SABR come from the PDE.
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

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/progress"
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
	// AtLimit says that the fit has nearly reached an end of the range that is searched.
	AtLimit bool
}

// Fit fits a model to quotes. It uses the spot, the curves and the proportional dividends of m.
// For [SABR] it takes β to be 0.5: see [FitSABR].
func Fit(ctx context.Context, model Model, m market.Market, quotes []market.Quote) (Result, error) {
	if model == SABR {
		return FitSABR(ctx, 0.5, m, quotes)
	}
	return fitByFourier(ctx, model, m, quotes)
}

// fit is a problem of least squares. Its unknowns are the parameters, each mapped onto the whole real line.
type fit struct {
	ranges   []parameterRange
	quotes   []market.Quote
	expiries []expiry
	// vols returns the model's implied volatility for each quote, given the values of its parameters.
	vols func(values []float64) []float64
	// The Jacobian is taken over bump, and the search stops when steps lower the cost by less than the share settled.
	bump, settled float64
}

// expiry is the quotes that expire at one time.
type expiry struct {
	time      float64
	places    []int
	moneyness []float64
}

func newFit(model Model, ranges []parameterRange, m market.Market, quotes []market.Quote) (*fit, error) {
	if len(m.Assets) > 0 {
		return nil, errors.New("assets: a model is fitted to a market of one asset, as Market.Alone returns")
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	if m.LocalYield != (boundary.Func{}) {
		return nil, errors.New("yield: cannot depend on the spot, since the quotes need a known forward")
	}
	if len(quotes) < len(ranges) {
		return nil, fmt.Errorf("implied_vols: %d quotes cannot settle the %d parameters of %s", len(quotes), len(ranges), model)
	}
	f := &fit{ranges: ranges, quotes: quotes, bump: 1e-6, settled: 1e-7}
	for i, q := range quotes {
		if !(q.Expiry > 0 && q.Strike > 0 && q.Vol > 0) || math.IsInf(q.Expiry+q.Strike+q.Vol, 0) {
			return nil, fmt.Errorf("implied_vols: quote %d: needs a positive expiry, strike and vol, not %v, %v and %v", i+1, q.Expiry, q.Strike, q.Vol)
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

// result describes the unknowns x, which give the market m and some implied volatilities.
func (f *fit) result(m market.Market, x, vols []float64) Result {
	r, squares := Result{Market: m, Fitted: vols}, 0.0
	for i, q := range f.quotes {
		squares += (vols[i] - q.Vol) * (vols[i] - q.Vol)
	}
	r.RMS = math.Sqrt(squares / float64(len(vols)))
	for i, value := range f.values(x) {
		r.Parameters = append(r.Parameters, Parameter{f.ranges[i].name, value, math.Abs(x[i]) > farOut})
	}
	return r
}

// Each starting point gets a few steps, and the best of them then gets all that it needs.
const trialSteps, fullSteps = 6, 200

// search returns the best unknowns that it finds from some guesses. Those are made from the variances at the money of
// the first and the last expiry.
func (f *fit) search(ctx context.Context, guesses func(short, long float64) [][]float64) (best []float64) {
	atTheMoney := func(e expiry) float64 {
		nearest := slices.MinFunc(e.moneyness, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
		return math.Pow(f.quotes[e.places[slices.Index(e.moneyness, nearest)]].Vol, 2)
	}
	byTime := func(a, b expiry) int { return cmp.Compare(a.time, b.time) }
	starts := guesses(atTheMoney(slices.MinFunc(f.expiries, byTime)), atTheMoney(slices.MaxFunc(f.expiries, byTime)))
	task := progress.Of(ctx).Task()
	for k, start := range starts {
		task.Show(fmt.Sprintf("start %d of %d", k+1, len(starts)), 0, 0)
		for i, r := range f.ranges {
			start[i] = r.unknown(start[i])
		}
		if x := f.minimise(ctx, start, trialSteps); best == nil || f.cost(x) < f.cost(best) {
			best = x
		}
	}
	task.End()
	return f.minimise(ctx, best, fullSteps)
}

func (f *fit) residuals(x []float64) []float64 {
	r := f.vols(f.values(x))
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
	const ridge = 1e-9
	n, bump := len(start), f.bump
	var at, residuals []float64
	jacobian := mat.NewDense(n, len(f.quotes), nil) // transposed
	task, step := progress.Of(ctx).Task(), 0
	defer task.End()
	linearise := func(x []float64) {
		if slices.Equal(x, at) {
			return
		}
		at, residuals = slices.Clone(x), f.residuals(x)
		step++
		task.Show(fmt.Sprintf("step %d, RMS error %.4g bp", step, 1e4*floats.Norm(residuals, 2)/math.Sqrt(float64(len(residuals)))), 0, 0)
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
	settings := &optimize.Settings{MajorIterations: steps, GradientThreshold: 1e-14, Converger: &optimize.FunctionConverge{Relative: f.settled, Iterations: 2}}
	// A line search that fails has met the noise of the prices, and leaves the best point all the same.
	if r, _ := optimize.Minimize(problem, start, settings, &optimize.Newton{Linesearcher: &optimize.Backtracking{}, GradStopThreshold: 1e-14}); r != nil && r.F < math.Inf(1) {
		return r.X
	}
	return start
}

// Model names a model that can be fitted.
type Model string

// The models. Merton's and Kou's have a flat volatility beside their jumps, and Bates's is Heston's with Merton's jumps.
const (
	Heston Model = "heston"
	Merton Model = "merton"
	Kou    Model = "kou"
	Bates  Model = "bates"
	SABR   Model = "sabr"
)

// Models returns them all.
func Models() []Model { return []Model{Heston, Merton, Kou, Bates, SABR} }

// parameterRange maps the real line onto a range by the logistic function. A positive range is mapped in logarithms.
type parameterRange struct {
	name   string
	lo, hi float64
}

// farOut is an unknown past which its parameter is within a thousandth of its range from an end.
const farOut = 7

func (r parameterRange) value(x float64) float64 {
	share := 1 / (1 + math.Exp(-x))
	if r.lo > 0 {
		return r.lo * math.Pow(r.hi/r.lo, share)
	}
	return r.lo + (r.hi-r.lo)*share
}

func (r parameterRange) unknown(value float64) float64 {
	share := (value - r.lo) / (r.hi - r.lo)
	if r.lo > 0 {
		share = math.Log(value/r.lo) / math.Log(r.hi/r.lo)
	}
	share = min(max(share, 0.01), 0.99)
	return math.Log(share / (1 - share))
}
