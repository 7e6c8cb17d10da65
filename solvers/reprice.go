package solvers

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// repricer finds the sensitivities of a settled problem that its method has not.
type repricer struct {
	*pricing.Risks
	contract products.Contract
	base     Result
	refusal  error // why that has no Greeks
	price    func(market.Market) (float64, error)
}

// sensitivity takes one from the Greeks if it can, and otherwise from prices in shifted markets.
func (r *repricer) sensitivity(in market.Input) pricing.Sensitivity {
	const mostSampled = 24 // buckets, each of which takes four simulations
	g, e, spot := r.base.Greeks, cmp.Or(r.base.GreekErrors, new(Greeks)), r.Market.Spot
	switch {
	case in.Kind == market.Spot && g == nil:
		return pricing.Sensitivity{Err: r.refusal}
	case in.Kind == market.Spot && len(r.Market.Assets) == 0 && !r.Sticks(in):
		return pricing.Sensitivity{Slope: spot * g.Delta, SlopeError: spot * e.Delta, Curvature: spot * spot * g.Gamma, CurvatureError: spot * spot * e.Gamma}
	case in == market.Input{Kind: market.Vol} && g != nil:
		return pricing.Sensitivity{Slope: g.Vega, SlopeError: e.Vega}
	case in == market.Input{Kind: market.Rate} && g != nil:
		return pricing.Sensitivity{Slope: g.Rho, SlopeError: e.Rho}
	case in.Time > 0 && r.base.sampled && list.Count(r.Inputs, func(in market.Input) bool { return in.Time > 0 }) > mostSampled:
		return pricing.Sensitivity{Err: pricing.ErrTooMany}
	}
	d := differences{price: r.price, exercised: never, base: r.base.Price}
	h, side := r.bump(in, &d)
	for _, way := range [...]float64{1, -1} {
		if _, err := r.Market.Shifted(in, -2*way*h); err != nil && side == 0 {
			side = way
		}
	}
	return d.sensitivity(h, side, r.Market, in)
}

// bump returns the shift of an input and any side that it must keep to, and sets the noise in the prices.
func (r *repricer) bump(in market.Input, d *differences) (h, side float64) {
	const usualVol = 0.2
	size, deviation, vol := math.Abs(r.base.Price)+1, usualVol, usualVol
	compiled, err := model.Compile(r.contract, r.Market) // which refuses several assets
	if err == nil && !compiled.Over() {
		size, deviation, vol = compiled.Size, min(max(compiled.Moments.Deviation, 0.01), 1), max(r.Market.Vol.At(r.Market.Spot, 0), 0.01)
	}
	d.noise, h = r.base.Error+roundingShare*size, bumpShare(r.base.Error, size*deviation)*r.Unit(in)
	switch {
	case in.Kind == market.Spot && err == nil && !compiled.Over():
		h, side = spotBump(compiled, h*deviation*r.Market.Spot)
		return h / r.Market.Spot, side
	case in.Kind == market.Spot:
		return h * deviation, 0
	case in.Kind == market.Vol:
		return h * vol, 0
	case in.Kind == market.Correlation:
		return h, 0
	case in.Kind == market.Hazard: // a function of the spot may be 0 somewhere
		return h / 20, 1
	}
	return h / 20, 0
}

func never(_, _ float64) bool { return false }

// sensitivity returns the derivatives along the shifts of an input, in steps of h.
func (d *differences) sensitivity(h, side float64, m market.Market, in market.Input) pricing.Sensitivity {
	first, second := d.along(h, side, m, func(m market.Market, by float64) market.Market {
		shifted, err := m.Shifted(in, by)
		if d.err = cmp.Or(d.err, err); err != nil {
			return m
		}
		return shifted
	})
	if in.Kind != market.Spot {
		second = derivative{}
	}
	return pricing.Sensitivity{Slope: first.value, SlopeError: first.err, Curvature: second.value, CurvatureError: second.err, Err: d.err}
}
