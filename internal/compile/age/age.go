// Package age brings a contract from its trade date to today. It replays the contract's own states and functions on past
// closes, in the order of events of package products, and restates what is left with today as time 0.
package age

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/scope"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/time/timeline"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// Day is the length of a day, in years. A time takes the close that is nearest to it, if that is within half a day.
const Day = 1.0 / 365

// longWeekend is the longest usual gap between closes.
const longWeekend = 4.5 * Day

// History is what is known of the time from a trade date to today. Its times are in years from the trade date.
type History struct {
	// Age is the time now, and Today the middle of today. A payment is still to be made unless it was due before Due.
	Age, Today, Due float64
	// Times are those of the closes, which ascend. Series has the closes of each of the market's assets, or of its only one.
	Times  []float64
	Series []Series
	// Blind says that there are no closes. No trigger then fired before today, and the contract's start and memory are today's.
	Blind bool
	// Name returns what a message calls a time.
	Name func(t float64) string
}

// Series has an asset's closes, highs and lows, by time. A price that is not known is 0, and any of the three may be nil.
type Series struct{ Close, High, Low []float64 }

// Event is something that has happened to a contract.
type Event struct {
	// Kind is "trigger", "coupon" or "payoff". Trigger is the place in the list of the State, from 1, or else 0.
	State, Kind string
	Trigger     int
	// A coupon accrued from From to Time. Any other event has the two equal.
	From, Time float64
	// Amount is the cash that it fixed, which is due at the time Due. Unpaid says that the aged contract still has it to pay.
	Amount, Due float64
	Unpaid      bool
}

// Aged is a contract as it stands today.
type Aged struct {
	Contract products.Contract
	// Ended says that it has nothing left but any cash that is unpaid.
	Ended  bool
	Events []Event
	// Origins has that of each state, by its name.
	Origins map[string]Origin
	// Notices say what had to be assumed.
	Notices []string
}

// Origin says what a state of an aged contract was in the original one.
type Origin struct {
	State string
	// Numbers has the place that each trigger had in the list, from 1. That is 0 for one that pays cash which is fixed but unpaid.
	Numbers []int
}

// Contract ages a valid contract, whose times count from its trade date, in today's market. Choices are taken as not made.
func Contract(c products.Contract, m market.Market, h History) (Aged, error) {
	line := timeline.New(c.Expiry)
	if line.Same(h.Age, c.Expiry) {
		h.Age = c.Expiry
	}
	if h.Blind && c.Expiry < min(h.Due, h.Age) {
		return Aged{}, fmt.Errorf("expiry: %s is before today, %s", h.Name(c.Expiry), h.Name(h.Age))
	}
	r := &replay{History: &h, Line: line, evaluator: newEvaluator(c, m)}
	r.values, r.at.spots = scope.Scope(c.Variables()).Today(), r.unknown()
	today := point{spots: list.Map(m.Assets, func(a market.Asset) float64 { return a.Spot })}
	if len(m.Assets) == 0 {
		today.spots = []float64{m.Spot}
	}
	r.run(c.Start, today)
	if r.err != nil {
		return Aged{}, r.err
	}
	aged, err := r.restate(m)
	return aged, cmp.Or(r.err, err)
}

// run replays the days from the trade date, and then what has already happened today.
func (r *replay) run(start *products.State, today point) {
	if r.Blind {
		r.now = min(r.Due, r.Age)
	}
	r.begin(start)
	var sinceTheClose extremes
	for row, t := range r.Times {
		if t < -Day/2 || t >= r.Today+Day/2 {
			continue
		}
		closes, reach := r.row(row)
		if t >= r.Today-Day/2 {
			sinceTheClose = reach
			continue
		}
		for i, x := range closes.spots {
			if !known(x) && (known(reach.lows.spots[i]) || known(reach.highs.spots[i])) && r.going() {
				r.err = fmt.Errorf("fixings: %s has a high or a low, but no close", r.Name(t))
			}
		}
		if slices.ContainsFunc(closes.spots, known) {
			r.day(t, r.endOf(row), closes, reach)
		}
	}
	if today.today = true; sinceTheClose.lows.spots == nil {
		sinceTheClose = extremes{point{spots: r.unknown()}, point{spots: r.unknown()}}
	}
	r.day(min(r.Today, r.Age), r.Age, today, sinceTheClose)
	r.accrue(r.Age)
	r.flushCoupon()
}

// endOf returns the time up to which a row's close serves.
func (r *replay) endOf(row int) float64 {
	end := min(r.Times[row]+Day/2, r.Today-Day/2)
	if row+1 < len(r.Times) {
		end = min(end, (r.Times[row]+r.Times[row+1])/2)
	}
	return end
}

// row returns the closes of one time, and the lows and highs.
func (r *replay) row(row int) (closes point, _ extremes) {
	prices := func(of func(Series) []float64) point {
		return point{spots: list.Map(r.Series, func(s Series) float64 {
			if of(s) == nil || of(s)[row] == 0 {
				return math.NaN()
			}
			return of(s)[row]
		})}
	}
	return prices(func(s Series) []float64 { return s.Close }),
		extremes{prices(func(s Series) []float64 { return s.Low }), prices(func(s Series) []float64 { return s.High })}
}

func (r *replay) unknown() []float64 {
	return slices.Repeat([]float64{math.NaN()}, max(len(r.assets), 1))
}

func known(x float64) bool { return !math.IsNaN(x) }
