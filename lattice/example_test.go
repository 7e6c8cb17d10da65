package lattice_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

// A right to take 100 − x at any time, which begins only once x has fallen to 80.
// AitSahlia, Imhof and Lai (2004, Exhibit 1) print 7.0661 for 20,000 steps.
func Example() {
	put := boundary.Ramp(-1, 100)
	live := &lattice.Layer{Terminal: put, Lower: &boundary.Obstacle{Value: put}}
	problem := lattice.Problem{
		Start:   &lattice.Layer{Links: []lattice.Link{{Barrier: boundary.DownTo(80), To: live}}},
		Horizon: 0.5,
		Process: lattice.Process{
			X: 90, Rate: boundary.Constant(0.06), Growth: boundary.Constant(0.06), Vol: boundary.Constant(0.2),
		},
	}

	r, err := lattice.Tree{}.Refine(context.Background(), problem, 1e-5)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("trinomial: %.4f\n", r.Value)

	r, err = lattice.Tree{Walk: lattice.Anchored}.Solve(context.Background(), problem, 1000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("anchored:  %.4f, slope %.3f\n", r.Value, r.Slopes.First)
	// Output:
	// trinomial: 7.0660
	// anchored:  7.0660, slope -0.860
}

// A bond and a call on it, under Vasicek's short rate dr = κ(θ − r)dt + η dW. That rate is θ + e^(−κt)·(r₀ − θ + ln x), where
// ln x starts at 0 and has no drift and the volatility η·e^(κt).
func Example_vasicek() {
	const r0, kappa, theta, eta = 0.03, 0.2, 0.05, 0.02
	const expiry, maturity, strike = 2, 5, 0.89
	process := lattice.Process{
		X:      1,
		Rate:   boundary.OfSpaceTime(func(x, t float64) float64 { return theta + math.Exp(-kappa*t)*(r0-theta+math.Log(x)) }),
		Vol:    boundary.OfTime(func(t float64) float64 { return eta * math.Exp(kappa*t) }),
		Growth: boundary.OfTime(func(t float64) float64 { return eta * eta * math.Exp(2*kappa*t) / 2 }),
	}
	bond := &lattice.Layer{Terminal: boundary.Constant(1)}
	call := &lattice.Layer{Links: []lattice.Link{{Barrier: boundary.On(expiry), Choice: 1, Add: boundary.Constant(-strike), To: bond}}}

	// These are the closed forms of Vasicek (1977) and Jamshidian (1989).
	duration := func(t float64) float64 { return -math.Expm1(-kappa*t) / kappa }
	zero := func(t float64) float64 {
		b := duration(t)
		return math.Exp(-r0*b - theta*(t-b) + eta*eta/(kappa*kappa)*(t-b-kappa*b*b/2)/2)
	}
	deviation := eta * duration(maturity-expiry) * math.Sqrt(duration(2*expiry)/2)
	d := math.Log(zero(maturity)/(strike*zero(expiry)))/deviation + deviation/2
	exact := []float64{zero(maturity), zero(maturity)*distuv.UnitNormal.CDF(d) - strike*zero(expiry)*distuv.UnitNormal.CDF(d-deviation)}

	for i, start := range []*lattice.Layer{bond, call} {
		r, err := lattice.Tree{}.Refine(context.Background(), lattice.Problem{Start: start, Horizon: maturity, Process: process}, 1e-5)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("tree %.6f, closed form %.6f\n", r.Value, exact[i])
	}
	// Output:
	// tree 0.833113, closed form 0.833113
	// tree 0.017831, closed form 0.017831
}
