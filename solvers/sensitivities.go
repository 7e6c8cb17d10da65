package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Sensitivity has the Slope of a price along [market.Market.Shifted], at a shift of 0, and a cautious estimate of its SlopeError.
// For a spot it also has the Curvature, and its CurvatureError. They are then the spot times delta, and its square times gamma.
// Err, unless it is nil, says why there is none.
type Sensitivity pricing.Sensitivity

// Sensitivities prices a problem with its Greeks, and finds its sensitivity to each of some inputs of the market. Like the
// Greeks, they are those of the contract once today's triggers have fired. Each input has its own Sticky, and that of the settings is not used.
//
// A method finds them on the price's own meshes or paths if it can, and otherwise by pricing again. If it has no Greeks for
// the problem, the result has none and its message says why. There are no sensitivities if the result has failed.
func Sensitivities(ctx context.Context, p Problem, inputs []market.Input, s Settings) (Result, []Sensitivity) {
	if err := cmp.Or(s.Validate(), p.Validate()); err != nil {
		return failure(err), nil
	}
	s.Greeks, s.Sticky, s.Profile, s.Boundaries, s.Surface = true, market.StickyLocalVol, false, false, false
	all := make([]Sensitivity, len(inputs))
	for i, in := range inputs {
		_, all[i].Err = p.Market.Shifted(in, 0)
	}
	r := priceChosen(p, nil, func(today *settle.Settlement) Result {
		own := slices.Clone(all)
		r := Result{Status: OK, Greeks: new(Greeks), GreekErrors: new(Greeks)}
		if today.Rest.Start != nil {
			r = sensitivitiesOf(ctx, Problem{today.Rest, p.Market}, inputs, s, own)
		}
		r.sensitivities = list.Map(own, func(x Sensitivity) pricing.Sensitivity { return pricing.Sensitivity(x) })
		return withPayments(r, today, p, inputs)
	})
	if r.Err != nil {
		return r, nil
	}
	all, r.sensitivities = list.Map(r.sensitivities, func(x pricing.Sensitivity) Sensitivity { return Sensitivity(x) }), nil
	return r, all
}

// sensitivitiesOf prices a settled problem, and fills in each of the sensitivities that has no error yet.
func sensitivitiesOf(ctx context.Context, whole Problem, inputs []market.Input, s Settings, all []Sensitivity) Result {
	p, scale := whole, 1.0
	if single, ok := multiasset.AsSingle(p.Contract, p.Market); ok {
		p, scale = Problem{single.Contract, single.Market}, single.Scale
	}
	// The method is asked for those of the inputs that its Greeks do not give.
	asked, places := &pricing.Risks{Market: p.Market, Horizon: p.Contract.Expiry}, map[market.Input]int{}
	for i, in := range inputs {
		in, read := asRead(in, whole, severalAssets(p))
		if _, twice := places[in]; read && !twice && all[i].Err == nil && in != (market.Input{Kind: market.Vol}) && in != (market.Input{Kind: market.Rate}) {
			places[in], asked.Inputs = len(asked.Inputs), append(asked.Inputs, in)
		}
	}
	s.risks = asked
	r, _ := Price(ctx, p.Contract, p.Market, s) // the result holds any error
	s.Greeks, s.risks = false, nil
	again := repricer{Risks: asked, base: r, contract: p.Contract, price: func(m market.Market) (float64, error) {
		r, err := Price(ctx, p.Contract, m, s)
		return r.Price, err
	}}
	if errors.Is(r.Err, ErrNotApplicable) {
		again.refusal = r.Err
		if r, _ = Price(ctx, p.Contract, p.Market, s); r.Err == nil {
			r.Message, again.base = strings.TrimPrefix(r.Message+"; "+again.refusal.Error(), "; "), r
		}
	}
	for i := 0; i < len(inputs) && r.Err == nil; i++ {
		in, read := asRead(inputs[i], whole, severalAssets(p))
		switch k, known := places[in]; {
		case !read || all[i].Err != nil:
		case known && r.sensitivities != nil && !errors.Is(r.sensitivities[k].Err, pricing.ErrReprice):
			all[i] = Sensitivity(r.sensitivities[k])
		default:
			all[i] = again.sensitivity(in)
		}
	}
	r.rescale(scale)
	return r
}

// asRead returns an input without the assets that a problem does not read, and reports whether anything is left of it.
// It names no asset if the problem is priced on one.
func asRead(in market.Input, p Problem, several bool) (_ market.Input, ok bool) {
	var covered []string
	for _, i := range multiasset.Read(p.Contract, p.Market) {
		if name := p.Market.Assets[i].Name; in.Covers(name) {
			covered = append(covered, name)
		}
	}
	switch {
	case in.Kind == market.Correlation:
		return in, len(covered) > 1
	case in.Asset == "":
	case len(covered) == 0:
		return in, false
	case !several:
		in.Asset, in.Other = "", ""
	case len(covered) == 1:
		in.Asset, in.Other = covered[0], ""
	}
	return in, true
}

// withStickyGreeks is [PriceAll] for settings that ask for Greeks, with another Sticky than the default.
func withStickyGreeks(ctx context.Context, problems []Problem, s Settings) []Result {
	in := market.Input{Kind: market.Spot, Sticky: s.Sticky}
	s.Sticky, s.Workers = market.StickyLocalVol, s.workers()
	results := PriceAll(ctx, problems, s)
	inParallel(len(problems), s, func(i int, each Settings) {
		p, r := problems[i], &results[i]
		if r.Err != nil || !(&pricing.Risks{Market: p.Market, Horizon: p.Contract.Expiry}).Sticks(in) {
			return
		}
		again, found := Sensitivities(ctx, p, []market.Input{in}, each)
		if again.Err != nil {
			*r = again
			return
		}
		x, spot := found[0], settle.Spot(p.Contract, p.Market)
		if r.GreekErrors = cmp.Or(r.GreekErrors, new(Greeks)); x.Err != nil {
			*r = failure(fmt.Errorf("greeks: %w", x.Err))
			return
		}
		r.Greeks.Delta, r.Greeks.Gamma, r.GreekErrors.Delta, r.GreekErrors.Gamma = x.Slope/spot, x.Curvature/(spot*spot), x.SlopeError/spot, x.CurvatureError/(spot*spot)
	})
	return results
}
