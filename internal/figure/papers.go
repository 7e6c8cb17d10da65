package figure

import (
	"cmp"
	"context"
	"fmt"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/book"
	"github.com/tripline-quant/tripline/internal/picture"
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
	const fewest, most, stride = 20, 1000, 7 // an odd stride shows both odd and even trees
	chart := picture.Chart{X: picture.Axis{Label: "binomial steps"}, Y: picture.Axis{Label: "error (%)"}}
	var exact truth
	err := j.eachRow(ctx, 1, func(row book.Row) error {
		terms, barrier, err := knockIn(row.Problem)
		if err != nil {
			return err
		}
		if exact, err = j.truthOf(ctx, row.Problem); err != nil {
			return err
		}
		if !(exact.Price > exact.Error) {
			return refusal("the price is too near 0 for an error in percent")
		}
		reflected := picture.Series{Name: "eq. 14, its American call or put from the tree"}
		whole := picture.Series{Name: "the whole knock-in on the tree", Stroke: picture.Dashed}
		for steps := fewest; steps <= most; steps += stride {
			tree := solvers.Settings{Method: solvers.Binomial{CRR: true, NoSmoothing: true, NoExtrapolation: true}, Steps: steps}
			e, formulaErr := formula.DaiKwokReflection(terms, barrier, formula.ByMethod(ctx, tree))
			r, treeErr := price(ctx, row.Problem, tree)
			if err = cmp.Or(formulaErr, treeErr); err == nil {
				reflected.Points = append(reflected.Points, picture.Point{X: float64(steps), Y: 100 * (e.Price/exact.Price - 1)})
				whole.Points = append(whole.Points, picture.Point{X: float64(steps), Y: 100 * (r.Price/exact.Price - 1)})
			}
		}
		chart.Series = []picture.Series{reflected, whole}
		return err // of the finest tree; a coarse one may be refused
	})
	chart.Heading = j.heading("Two uses of a Cox-Ross-Rubinstein tree", exact.String())
	return chart, err
}

// drawPolicy is figure 5 of Jun and Ku (2012), for any knock-in that their bound takes.
func drawPolicy(ctx context.Context, j *job) (picture.Picture, error) {
	const fewest, most = 5, 100
	chart := picture.Chart{X: picture.Axis{Label: "exercise levels tried, N"}, Y: picture.Axis{Label: "value"}}
	err := j.eachRow(ctx, 1, func(row book.Row) error {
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
		level := func(value float64) []picture.Point {
			return []picture.Point{{X: fewest, Y: value}, {X: most, Y: value}}
		}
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
