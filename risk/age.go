package risk

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

// Fixing is a past close, at a Time in years from the trade date. Asset is empty unless the market has several.
// High and Low are those since the close before, or 0 if they are not known.
type Fixing struct {
	Time             float64
	Asset            string
	Close, High, Low float64
}

// Event is something that has happened to a trade. Its times are in years from the trade date.
//
// Kind is "trigger", "payoff", or "coupon" for one that accrued from From to Time. Trigger is the place in the list of
// the State, from 1. Amount is the cash that the event fixed, which is Due at that time. If it is Unpaid, it is part of the aged price.
type Event age.Event

// Past is what a replay has found.
type Past struct {
	Events []Event
	// Notices say what had to be assumed, such as that a level was not reached between two closes.
	Notices []string
}

// Age returns a problem some years after its trade date. The contract's times count from the trade date, and the market is today's.
//
// The contract is replayed on the fixings, with no right or choice used. An observation takes the nearest close within half a day,
// or today's spot if it falls today. It is an error if there is none. If fixings is nil, no trigger is taken to have fired,
// and the contract's start and variables are today's. In the result, time 0 is today.
func Age(p solvers.Problem, years float64, fixings []Fixing) (solvers.Problem, Past, error) {
	if err := p.Validate(); err != nil {
		return p, Past{}, err
	}
	if !(years >= 0) || math.IsInf(years, 0) {
		return p, Past{}, fmt.Errorf("years: must be finite and not negative, not %v", years)
	}
	h := age.History{Age: years, Today: years, Due: years - age.Day/2, Blind: fixings == nil, Name: func(t float64) string { return fmt.Sprintf("time %.6g", t) }}
	if err := tabulate(&h, fixings, p.Market); err != nil {
		return p, Past{}, fmt.Errorf("fixings: %w", err)
	}
	aged, err := age.Contract(p.Contract, p.Market, h)
	if err != nil {
		return p, Past{}, err
	}
	p.Contract = aged.Contract
	return p, Past{list.Map(aged.Events, func(e age.Event) Event { return Event(e) }), aged.Notices}, nil
}

// tabulate gives a history the times and the series of some fixings.
func tabulate(h *age.History, fixings []Fixing, m market.Market) error {
	h.Times = slices.Compact(slices.Sorted(slices.Values(list.Map(fixings, func(f Fixing) float64 { return f.Time }))))
	n := len(h.Times)
	for range max(len(m.Assets), 1) {
		h.Series = append(h.Series, age.Series{Close: make([]float64, n), High: make([]float64, n), Low: make([]float64, n)})
	}
	for _, f := range fixings {
		asset := slices.IndexFunc(m.Assets, func(a market.Asset) bool { return a.Name == f.Asset })
		row, found := slices.BinarySearch(h.Times, f.Time)
		if asset < 0 && (len(m.Assets) > 0 || f.Asset != "") {
			return fmt.Errorf("the market has no asset %q", f.Asset)
		}
		s := h.Series[max(asset, 0)]
		switch {
		case !found || f.Time-f.Time != 0:
			return fmt.Errorf("a time must be finite, not %v", f.Time)
		case s.Close[row] != 0:
			return fmt.Errorf("time %.6g has two closes", f.Time)
		case !(0 <= f.Low && f.Low <= f.Close && 0 < f.Close && f.Close <= cmp.Or(f.High, f.Close)) || math.IsInf(f.Close+f.High, 0):
			return fmt.Errorf("time %.6g: the close must be positive and between any low and high, not %v, %v and %v", f.Time, f.Close, f.Low, f.High)
		}
		s.Close[row], s.High[row], s.Low[row] = f.Close, f.High, f.Low
	}
	return nil
}
