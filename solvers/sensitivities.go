package solvers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// Sensitivity has the derivatives of a price along [market.Market.Shifted] at a shift of 0, each with a cautious estimate of its error.
type Sensitivity struct {
	// Slope is the first derivative. For a spot, that is the spot times delta.
	Slope, SlopeError float64
	// Curvature is only for a spot, and is its square times gamma. For a pair, it is the product of the two times their cross-gamma.
	Curvature, CurvatureError float64
	// Err, unless it is nil, says why there is none.
	Err error
}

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
	r := priceChosen(p, nil, func(today *settle.Settlement) Result {
		r := Result{Status: OK, Greeks: new(Greeks), GreekErrors: new(Greeks), sensitivities: make([]pricing.Sensitivity, len(inputs))}
		if today.Rest.Start != nil {
			r = sensitivitiesOf(ctx, Problem{today.Rest, p.Market}, inputs, s)
		}
		return withPayments(r, today, p, inputs)
	})
	var all []Sensitivity
	for i, x := range r.sensitivities {
		_, err := p.Market.Shifted(inputs[i], 0)
		all = append(all, Sensitivity{x.Slope, x.SlopeError, x.Curvature, x.CurvatureError, cmp.Or(err, x.Err)})
	}
	r.sensitivities = nil
	return r, all
}

// sensitivitiesOf prices a settled problem, with its sensitivity to each input.
func sensitivitiesOf(ctx context.Context, whole Problem, inputs []market.Input, s Settings) Result {
	p, scale, read := whole, 1.0, multiasset.Read(whole.Contract, whole.Market)
	if single, ok := multiasset.AsSingle(p.Contract, p.Market); ok {
		p, scale = Problem{single.Contract, single.Market}, single.Scale
	}
	// The method is asked for those of the inputs that its Greeks do not give.
	s.risks = &pricing.Risks{Market: p.Market, Horizon: p.Contract.Expiry}
	again, places := repricer{Risks: s.risks, contract: p.Contract}, map[market.Input]int{}
	each := func(of func(market.Input) pricing.Sensitivity) []pricing.Sensitivity {
		return list.Map(inputs, func(in market.Input) pricing.Sensitivity {
			if in, matters := asRead(in, whole.Market, read, severalAssets(p)); matters {
				return pricing.WithMixed(in, of)
			}
			return pricing.Sensitivity{}
		})
	}
	each(func(in market.Input) (none pricing.Sensitivity) {
		if _, twice := places[in]; !twice && in != (market.Input{Kind: market.Vol}) && in != (market.Input{Kind: market.Rate}) {
			places[in], s.risks.Inputs = len(s.risks.Inputs), append(s.risks.Inputs, in)
		}
		return none
	})
	r, _ := Price(ctx, p.Contract, p.Market, s) // the result holds any error
	if s.Greeks, s.risks = false, nil; errors.Is(r.Err, ErrNotApplicable) {
		again.refusal = r.Err
		if r, _ = Price(ctx, p.Contract, p.Market, s); r.Err == nil {
			r.Message = strings.TrimPrefix(r.Message+"; "+again.refusal.Error(), "; ")
		}
	}
	if r.Err != nil {
		return r
	}
	again.base, again.price = r, func(m market.Market) (float64, error) {
		r, err := Price(ctx, p.Contract, m, s)
		return r.Price, err
	}
	own := r.sensitivities
	r.sensitivities = each(func(in market.Input) pricing.Sensitivity {
		if k, asked := places[in]; asked && own != nil && !errors.Is(own[k].Err, pricing.ErrReprice) {
			return own[k]
		}
		return again.sensitivity(in)
	})
	r.rescale(scale)
	return r
}

// asRead reports whether an input is valid and can move a contract that reads some of a market's assets. It
// returns it with no asset named if the contract is priced on one.
func asRead(in market.Input, m market.Market, read []int, several bool) (_ market.Input, ok bool) {
	covered, needed := list.Count(read, func(i int) bool { return in.Covers(m.Assets[i].Name) }), 0
	switch _, err := m.Shifted(in, 0); {
	case err != nil:
		return in, false
	case in.Kind == market.Correlation, in.Kind == market.Spot && in.Other != "":
		needed = 2
	case in.Asset != "":
		needed = 1
	}
	if !several {
		in.Asset, in.Other = "", ""
	}
	return in, covered >= needed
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
