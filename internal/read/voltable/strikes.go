package voltable

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/read/tabular"
	"github.com/tripline-quant/tripline/market"
)

// strikeQuotes reads entries that have strikes, or else a term structure.
func (r *reading) strikeQuotes(entries []*entry) ([]market.Quote, error) {
	bare, err := r.strikes(entries)
	if err != nil {
		return nil, err
	}
	if entries, err = r.vols(entries); err != nil {
		return nil, err
	}
	entries = r.outOfTheMoney(entries)
	guessed, err := r.settleUnit(entries, false)
	if err != nil {
		return nil, err
	}
	if err := r.checkNotDeltas(entries, bare); err != nil {
		return nil, err
	}
	if err := CheckStrikes(bare, r.Market.Spot); err != nil {
		return nil, err
	}
	entries = r.withoutWildWings(entries)
	if err := guessed.check(entries); err != nil {
		return nil, err
	}
	if r.Convention != (market.SmileConvention{}) {
		r.Notify("the quotes are not by delta, so smile_convention is not used")
	}
	return list.Map(r.merged(entries), func(e *entry) market.Quote { return e.Quote }), nil
}

// strikes sets each entry's Strike, and returns those that are amounts.
func (r *reading) strikes(entries []*entry) (amounts []float64, _ error) {
	const largestMultiple = 10 // of the spot; a moneyness whose median is larger is a percent
	var plain []*entry
	for _, e := range entries {
		f := e.strike
		if p, ok := pillarOf(f.Text); f.Column == 0 {
			continue
		} else if f.Unit == ofTheForward {
			return nil, f.Errorf("give strikes as amounts or in percent of the spot, not by forward")
		} else if ok && p.kind == atm {
			e.Strike = r.Market.Spot
			continue
		}
		x, bare, err := r.Ratio(f)
		switch e.Strike = x; {
		case err != nil:
			return nil, err
		case x <= 0:
			return nil, f.Errorf("must be positive, not %s", f.Text)
		case bare:
			plain = append(plain, e)
		default:
			e.Strike *= r.Market.Spot
		}
	}
	if len(plain) == 0 {
		return nil, nil
	}
	typical := median(list.Map(plain, func(e *entry) float64 { return e.Strike }))
	for _, e := range plain {
		switch unit := e.strike.Unit; {
		case unit == relative && typical < largestMultiple:
			e.Strike *= r.Market.Spot
		case unit == relative:
			e.Strike *= r.Market.Spot / 100
		case unit == thousandths && typical > math.Sqrt(1000)*r.Market.Spot:
			r.Notify("the strikes are read as thousandths")
			e.Strike /= 1000
		default:
			amounts = append(amounts, e.Strike)
		}
	}
	return amounts, nil
}

// median returns the middle value, or the lower of the two.
func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[(len(x)-1)/2] }

// CheckStrikes refuses absolute strikes that are more likely percents or multiples of the spot, because they lie around
// 100 or 1 and are all on one side of the spot.
func CheckStrikes(strikes []float64, spot float64) error {
	if len(strikes) == 0 {
		return nil
	}
	lo, hi := slices.Min(strikes), slices.Max(strikes)
	if around := func(x float64) bool { return lo <= x && x <= hi }; lo < hi && !around(spot) && (around(100) || around(1)) {
		return fmt.Errorf("the strikes, %v to %v, are all to one side of the spot, %v: if they are relative to it, write them as in 90%%, or name them moneyness", lo, hi, spot)
	}
	return nil
}

// checkNotDeltas refuses the bare labels of a matrix if they look like deltas, as 10, 25, 50, 75 and 90 do, unless the
// market shows them to be strikes: they lie on both sides of the spot, and each has a price at the last expiry.
func (r *reading) checkNotDeltas(entries []*entry, labels []float64) error {
	const step, wing, middle, mostDeviations = 5, 25, 45, 4
	labels = slices.Compact(slices.Sorted(slices.Values(labels)))
	if r.namesStrikes || len(labels) < 3 {
		return nil
	}
	lo, hi, scale := labels[0], labels[len(labels)-1], 1.0
	if hi < 1 {
		scale = 100
	}
	if lo*scale > wing || hi*scale < middle || hi*scale >= 100 || slices.ContainsFunc(labels, func(x float64) bool { return math.Abs(math.Remainder(x*scale, step)) > 1e-9 }) {
		return nil
	}
	all := byExpiry(entries)
	last := all[len(all)-1]
	spread := r.level(last) * math.Sqrt(last[0].Expiry)
	if spot := r.Market.Spot; r.Convention == (market.SmileConvention{}) && lo < spot && spot < hi && math.Log(spot/lo) < mostDeviations*spread {
		return nil
	}
	return tabular.AtLine(entries[0].strike.Line, errors.New(fmt.Sprintf("the labels %v to %v look like deltas, not strikes: ", lo, hi)+
		`write deltas as 10P, 25P, ATM, 25C and 10C with a smile_convention, or put "expiry \ strike" in the corner`))
}
