package figure

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/model/multiasset"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// With several assets, a picture against the spot moves them all in proportion, as the Greeks do.

func severalAssets(p solvers.Problem) bool { return len(p.Market.Assets) > 0 }

// size returns the scale of a problem's price.
func size(p solvers.Problem) float64 { return settle.Spot(p.Contract, p.Market) }

// inSpot reports whether S is a spot: that of the one asset, or an underlying that is positive and in proportion to the spots.
func inSpot(p solvers.Problem) bool {
	if !severalAssets(p) {
		return true
	}
	m, err := multiasset.Unsettled(p.Contract, p.Market)
	return err == nil && !slices.ContainsFunc([]float64{0.5, 1, 2}, func(factor float64) bool {
		spots := list.Map(m.Spots(), func(spot float64) float64 { return factor * spot })
		return !(math.Abs(m.Underlying.Value(0, 0, spots, m.Variables.Today())/(factor*m.Spot)-1) < rounding)
	})
}

// spotOf returns today's place on an axis of spots.
func spotOf(p solvers.Problem) float64 {
	if inSpot(p) {
		return size(p)
	}
	return 100
}

func spotAxis(p solvers.Problem) string {
	switch {
	case !severalAssets(p):
		return "spot"
	case inSpot(p):
		return "underlying, with all spots in proportion"
	}
	return "all spots, as % of today's"
}

// moved returns a problem at another place on an axis of spots, given today's.
func moved(p solvers.Problem, from, to float64) solvers.Problem {
	if !severalAssets(p) {
		p.Market.Spot = to
	}
	p.Market.Assets = slices.Clone(p.Market.Assets)
	for i := range p.Market.Assets {
		p.Market.Assets[i].Spot *= to / from
	}
	return p
}

// markets returns the market of each asset.
func markets(m market.Market) (all []market.Market) {
	if len(m.Assets) == 0 {
		return []market.Market{m}
	}
	for i := range m.Assets {
		all = append(all, m.Alone(i))
	}
	return all
}
