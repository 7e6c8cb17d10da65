package figure

import (
	"context"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/cmd/tripline/internal/picture"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/formula"
)

// knockIn reads a problem as the contract of the papers.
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

// drawReflection is figure 2 of Dai and Kwok (2004), for any knock-in.
func drawReflection(ctx context.Context, j *job) (picture.Picture, error) {
	const fewest, most, stride = 20, 1000, 9 // an odd stride shows both odd and even trees
	chart := picture.Chart{X: picture.Axis{Label: "binomial steps"}, Y: picture.Axis{Label: "absolute error (%)", Log: true}}
	var exact truth
	err := j.eachRow(ctx, 1, func(row Row) error {
		terms, barrier, err := knockIn(row.Problem)
		if err != nil {
			return err
		}
		if barrier.Kind == boundary.Touch {
			return refusal("a plain tree steps over a level that must be touched")
		}
		if drift := math.Abs(terms.Rate-terms.Yield) * math.Sqrt(terms.Expiry/fewest); !(drift < terms.Vol) {
			return refusal("the drift outruns the volatility, so the tree has no probabilities")
		}
		if exact, err = j.truthOf(ctx, row.Problem); err != nil {
			return err
		}
		if !(exact.Price > exact.Error) {
			return refusal("the price is too near 0 for an error in percent")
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
				return err
			}
			_, in := plainTree(terms, barrier, steps)
			reflected.Points = append(reflected.Points, picture.Point{X: float64(steps), Y: percent(e.Price)})
			whole.Points = append(whole.Points, picture.Point{X: float64(steps), Y: percent(in)})
		}
		chart.Series = []picture.Series{reflected, whole}
		return nil
	})
	chart.Heading = j.heading("Two uses of a Cox-Ross-Rubinstein tree", exact.String())
	return chart, err
}

// plainTree prices an American option and its knock-in as the paper does, on a tree
// that sees the barrier only at its nodes. The trees of package solvers place it
// between them, and so lack the fault that the figure shows.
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

// drawPolicy is figure 5 of Jun and Ku (2012), for any knock-in that their bound takes.
func drawPolicy(ctx context.Context, j *job) (picture.Picture, error) {
	const fewest, most = 5, 100
	chart := picture.Chart{X: picture.Axis{Label: "exercise levels tried, N"}, Y: picture.Axis{Label: "value"}}
	err := j.eachRow(ctx, 1, func(row Row) error {
		terms, barrier, err := knockIn(row.Problem)
		if err != nil {
			return err
		}
		best, err := formula.BestPolicy(terms, barrier, 0)
		if err != nil {
			return err
		}
		r, err := price(ctx, row.Problem, j.Settings)
		if err != nil {
			return err
		}
		tried := picture.Series{Name: "V(N), the best of N levels"}
		for n := fewest; n <= most; n++ {
			policy, err := formula.BestPolicy(terms, barrier, n)
			if err != nil {
				return err
			}
			tried.Points = append(tried.Points, picture.Point{X: float64(n), Y: policy.Price})
		}
		level := func(y float64) []picture.Point { return []picture.Point{{X: fewest, Y: y}, {X: most, Y: y}} }
		chart.Series = []picture.Series{
			tried,
			{Name: fmt.Sprintf("true price, %.5g", r.Price), Points: level(r.Price), Stroke: picture.Dashed},
			{Name: fmt.Sprintf("best of all, %.5g at %.5g", best.Price, best.Level), Points: level(best.Price), Stroke: picture.Guide},
		}
		return nil
	})
	chart.Heading = j.heading("The lower bound from a constant exercise level")
	return chart, err
}
