package validate

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"runtime"
	"strings"

	"github.com/tripline-quant/tripline/internal/parallel"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/bump"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// method returns the i-th method, as the caller gave it.
func (p panel) method(i int) solvers.Method {
	if i == 0 {
		return p.first.Method
	}
	return p.others[i-1]
}

// inParallel does n tasks at once, each with its share of the workers.
func (p panel) inParallel(n int, do func(i int, each panel)) {
	workers := cmp.Or(max(p.first.Workers, 0), runtime.GOMAXPROCS(0))
	p.first.Workers = max(1, workers/max(n, 1))
	parallel.For(n, workers, func(i int) { do(i, p) })
}

// by returns the Greeks of the i-th method under some settings: its own, or else differences of its prices.
func (g *greekPanel) by(ctx context.Context, i int, s solvers.Settings) greekResults {
	price := g.price(i)
	if price.Status == solvers.Failed {
		return allAlike(price)
	}
	s.Greeks, s.Sticky, s.Profile, s.Boundaries, s.Surface = true, g.first.Sticky, false, false, false
	r, err := solvers.Price(ctx, g.c.Contract, g.c.Market, s)
	if err == nil && r.Greeks != nil {
		all := ownGreeks(r, price)
		// A tree's own Greeks are differences too, whose bumps may span a kink that is close in time. Its theta is made from them.
		if _, isTree := s.Method.(limitedTree); isTree {
			if plan, unplanned := g.plan(); unplanned == nil && plan.Sharp() {
				maps.Copy(all, differenced(ctx, plan, price, s, bump.Spot, bump.Time))
			}
		}
		return all
	}
	if plan, unplanned := g.plan(); errors.Is(err, solvers.ErrNotApplicable) && unplanned == nil {
		return differenced(ctx, plan, price, s, bump.Inputs[:]...)
	}
	return allAlike(failure(cmp.Or(err, solvers.ErrNotApplicable)))
}

// differenced returns the Greeks by some inputs, from the prices of a method that is not random.
func differenced(ctx context.Context, plan *bump.Plan, price solvers.Result, s solvers.Settings, inputs ...bump.Input) greekResults {
	const nearby = 4 // the most by which the error of a nearby price may exceed that of today's
	s.Greeks = false
	jitter := nearby * (price.Error + numeric.Rounding*plan.Size)
	d := differencer{plan: plan, price: price, each: []solvers.Settings{s}, note: "by differences"}
	return d.greeks(ctx, bump.Pricer{Jitter: jitter}, func(bump.Input) []float64 { return []float64{plan.BumpFor(jitter)} }, inputs)
}

// price returns the price of the i-th method, under the fitted volatility.
func (g *greekPanel) price(i int) solvers.Result {
	price := g.prices[i].Result
	if g.prices[i].misfit {
		price.Status = solvers.OK
	}
	return price
}

func allAlike(price solvers.Result) greekResults {
	r := greekResult{Result: price}
	return greekResults{Delta: r, Gamma: r, Theta: r, Vega: r, Rho: r}
}

// asGreek returns the result of a Greek that comes from a price. It is approximate if that is, but is never a bound.
func asGreek(price solvers.Result, d bump.Derivative, note string) greekResult {
	r := price
	r.Price, r.Error, r.Bound, r.Profile, r.Boundaries, r.Surface = d.Value, d.Error, solvers.NoBound, nil, nil, nil
	if !strings.Contains(r.Message, note) {
		r.Message = strings.TrimPrefix(r.Message+"; "+note, "; ")
	}
	return greekResult{r, d.Noise}
}

// ownGreeks returns the Greeks of a result. Without errors they claim no accuracy.
func ownGreeks(r, price solvers.Result) greekResults {
	if r.Status == solvers.Approximate || r.GreekErrors == nil {
		price.Status = solvers.Approximate
	}
	all := greekResults{}
	for _, m := range allGreeks {
		all[m] = asGreek(price, bump.Derivative{Value: m.of(r.Greeks), Error: m.of(cmp.Or(r.GreekErrors, new(solvers.Greeks)))}, r.Message)
	}
	return all
}

// along returns the results of the Greeks by one input.
func along(plan *bump.Plan, in bump.Input, f bump.Pricer, price solvers.Result, note string, bumps ...float64) greekResults {
	d, err := plan.Along(in, f, bumps...)
	all := greekResults{}
	for _, m := range allGreeks {
		switch {
		case m.input() != in:
		case err != nil:
			all[m] = greekResult{Result: failure(err)}
		case m == Gamma:
			all[m] = asGreek(price, d[1], note)
		default:
			all[m] = asGreek(price, d[0], note)
		}
	}
	return all
}

// differencer finds a method's Greeks from its prices.
type differencer struct {
	plan *bump.Plan
	// price is the one that was checked. each has the settings of each price at a point: one, or one for each seed.
	price solvers.Result
	each  []solvers.Settings
	note  string
}

// greeks returns the Greeks by some inputs, given the errors of a price as a pricer's, and the bumps for each input.
func (d differencer) greeks(ctx context.Context, f bump.Pricer, bumps func(bump.Input) []float64, inputs []bump.Input) greekResults {
	prices := func(p solvers.Problem) (all []float64, _ error) {
		for _, s := range d.each {
			r, err := solvers.Price(ctx, p.Contract, p.Market, s)
			switch {
			case err != nil:
				return nil, err
			case r.Status == solvers.Approximate && d.price.Status != solvers.Approximate:
				return nil, errors.New("a nearby price is only approximate")
			case f.Jitter > 0 && r.Error > f.Jitter:
				return nil, errors.New("a nearby price is much less exact")
			}
			all = append(all, r.Price)
		}
		return all, nil
	}
	f.At = func(in bump.Input, by float64) (at bump.Point, _ error) {
		moved, err := d.plan.Moved(in, by)
		if at.By = by; err == nil {
			at.Prices, err = prices(moved)
		}
		return at, err
	}
	var err error
	if f.Base, err = prices(d.plan.Rest); err != nil {
		return allAlike(failure(shape.Refuse("its prices cannot be differenced: %v", err)))
	}
	all := greekResults{}
	for _, in := range inputs {
		maps.Copy(all, along(d.plan, in, f, d.price, d.note, bumps(in)...))
	}
	return all
}
