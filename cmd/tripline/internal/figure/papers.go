package figure

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// knockIn reads a problem as the American knock-in that the papers study, or refuses it.
func knockIn(p solvers.Problem) (formula.Terms, boundary.Barrier, error) {
	o, err := readBarrierOption(p.Contract)
	if err != nil {
		return formula.Terms{}, boundary.Barrier{}, err
	}
	terms, ok := o.terms(p)
	if !ok || !o.in || o.rebate || terms.Expiry == 0 {
		err = refusal("the formula is for an American call or put that one barrier knocks in, with time left and no rebate, in a Black-Scholes market")
	}
	return terms, o.barriers[0], err
}

// drawReflection draws figure 2 of Dai and Kwok (2004), for any knock-in.
func drawReflection(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const fewest, most, stride = 20, 1000, 9 // an odd stride shows both odd and even trees
	terms, barrier, err := knockIn(row.Problem)
	switch {
	case err != nil:
		return nil, err
	case barrier.Kind == boundary.Touch:
		return nil, refusal("a plain tree steps over a level that must be touched")
	case !(math.Abs(terms.Rate-terms.Yield)*math.Sqrt(terms.Expiry/fewest) < terms.Vol):
		return nil, refusal("the drift outruns the volatility, so the tree has no probabilities")
	}
	exact, err := j.truthOf(ctx, row.Problem)
	if err != nil || !(exact.Price > exact.Error) {
		return nil, cmp.Or[error](err, refusal("the price is too near 0 for an error in percent"))
	}
	percent := func(price float64) float64 { return 100 * max(math.Abs(price-exact.Price), exact.Error) / exact.Price }
	reflected := picture.Series{Name: "eq. 14, its American option from the tree"}
	whole := picture.Series{Name: "the whole knock-in on the tree", Stroke: picture.Dashed}
	for steps := fewest; steps <= most && ctx.Err() == nil; steps += stride {
		e, err := formula.DaiKwokReflection(terms, barrier, formula.AmericanFunc(func(t formula.Terms) (formula.Estimate, error) {
			american, _ := plainTree(t, barrier, steps)
			return formula.Estimate{Price: american}, nil
		}))
		if err != nil {
			return nil, err
		}
		_, in := plainTree(terms, barrier, steps)
		reflected.AddWithError(float64(steps), percent(e.Price), percent(exact.Price))
		whole.AddWithError(float64(steps), percent(in), percent(exact.Price))
	}
	return picture.Chart{
		Heading: j.heading("Two uses of a Cox-Ross-Rubinstein tree", exact.String()), Series: []picture.Series{reflected, whole},
		X: picture.Axis{Label: "binomial steps"}, Y: picture.Axis{Label: "absolute error (%)", Log: true},
	}, nil
}

// plainTree prices an American option and its knock-in as the paper does, on a Cox-Ross-Rubinstein
// tree that tests the barrier only at its nodes. The trees of package solvers correct for a barrier
// that lies between nodes, and so do not have the error that the figure shows.
func plainTree(t formula.Terms, b boundary.Barrier, steps int) (american, knockIn float64) {
	dt, payoff := t.Expiry/float64(steps), t.Payoff()
	up, discount := math.Exp(t.Vol*math.Sqrt(dt)), math.Exp(-t.Rate*dt)
	p := (math.Exp((t.Rate-t.Yield)*dt) - 1/up) / (up - 1/up)
	live, dormant := make([]float64, steps+2), make([]float64, steps+2)
	for i := steps; i >= 0; i-- {
		spot := t.Spot * math.Pow(up, -float64(i))
		for k := range i + 1 {
			live[k] = max(discount*(p*live[k+1]+(1-p)*live[k]), payoff.At(spot, 0))
			if dormant[k] = discount * (p*dormant[k+1] + (1-p)*dormant[k]); b.Reached(spot, float64(i)*dt) {
				dormant[k] = live[k]
			}
			spot *= up * up
		}
	}
	return live[0], dormant[0]
}

// drawPolicy draws figure 5 of Jun and Ku (2012), for any knock-in to which their bound applies.
func drawPolicy(ctx context.Context, j *job, row Row) (picture.Picture, error) {
	const fewest, most = 5, 100
	terms, barrier, err := knockIn(row.Problem)
	if err != nil {
		return nil, err
	}
	best, err := formula.BestPolicy(terms, barrier, 0)
	if err != nil {
		return nil, err
	}
	r, err := price(ctx, row.Problem, j.Settings)
	tried := picture.Series{Name: "V(N), the best of N levels"}
	for n := fewest; n <= most && err == nil; n++ {
		var policy formula.Policy
		policy, err = formula.BestPolicy(terms, barrier, n)
		tried.Add(float64(n), policy.Price)
	}
	level := func(y float64) []picture.Point { return []picture.Point{{X: fewest, Y: y}, {X: most, Y: y}} }
	return picture.Chart{
		Heading: j.heading("The lower bound from a constant exercise level"),
		X:       picture.Axis{Label: "exercise levels tried, N"}, Y: picture.Axis{Label: "value"},
		Series: []picture.Series{
			tried,
			{Name: fmt.Sprintf("true price, %.5g", r.Price), Points: level(r.Price), Errors: []float64{r.Error, r.Error}, Stroke: picture.Dashed},
			{Name: fmt.Sprintf("best of all, %.5g at %.5g", best.Price, best.Level), Points: level(best.Price), Stroke: picture.Benchmark},
		},
	}, err
}
