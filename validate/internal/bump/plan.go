// Package bump finds Greeks from prices alone, by finite differences with an estimate of their error. It
// does not use the pricing equation, so it serves any model, and its theta is independent of the PDE's.
package bump

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Input is what a Greek is a derivative by.
type Input uint8

// The inputs. Time passes with the spot and any second factor held.
const (
	Spot Input = iota
	Time
	Vol
	Rate
)

// Inputs lists them all.
var Inputs = [...]Input{Spot, Time, Vol, Rate}

func (in Input) String() string { return [...]string{"spot", "time", "volatility", "rate"}[in] }

// Plan says how far each input of a problem may be moved while its price stays smooth.
type Plan struct {
	// Rest is the problem once today's triggers have fired, and Paid is what they pay.
	Rest solvers.Problem
	Paid float64
	// Size is about how much the price changes over the scale of an input.
	Size float64

	model  *model.Model
	start  *model.State
	sticky market.Sticky
	rooms  [len(Inputs)]room
}

// room is the neighbourhood of an input. The price bends over a distance of about scale, and is smooth
// only for moves of less than below and above.
type room struct{ scale, below, above float64 }

// unsmooth has the features whose kinks in today's spot cannot be located.
const unsmooth = model.MovingAverage | model.PathCondition | model.RunningExtreme | model.ContinuousCondition

// NewPlan returns the plan for a valid problem, or an error that wraps [solvers.ErrNotApplicable].
func NewPlan(p solvers.Problem, sticky market.Sticky) (*Plan, error) {
	if len(p.Market.Assets) > 0 {
		return nil, shape.Refuse("prices are differenced only on one asset")
	}
	today, err := settle.Today(p.Contract, p.Market)
	if err != nil || today.Rest.Start == nil || today.Pending() || p.Contract.Expiry == 0 {
		return nil, shape.Refuse("prices are not differenced if the contract ends today, or has a choice or a lagged payment today")
	}
	m, err := model.Compile(today.Rest, p.Market)
	if err != nil {
		return nil, shape.Refuse("%w", err)
	}
	if err := m.Check("a difference of prices", ^unsmooth); err != nil {
		return nil, err
	}
	plan := &Plan{Rest: solvers.Problem{Contract: today.Rest, Market: p.Market}, Paid: today.Paid, model: m, start: m.StartToday(), sticky: sticky}
	for _, t := range plan.start.Triggers {
		if t.By != products.Automatic && !t.Barrier.Discrete() {
			return nil, shape.Refuse("prices are not differenced while the %v may choose at any time", t.By)
		}
	}
	deviation, far := min(max(m.Moments.Deviation, 1e-3), 1), math.Inf(1)
	plan.Size = m.Size * deviation
	plan.rooms = [...]room{
		Spot: plan.spotRoom(deviation),
		Time: {plan.timeScale(), 0, far},
		Vol:  {deviation / math.Sqrt(m.Horizon), m.Market.Vol.At(p.Market.Spot, 0), far},
		Rate: {deviation / m.Horizon, far, far},
	}
	if plan.stationary() {
		plan.rooms[Time].below = far
	}
	if slices.ContainsFunc(today.Rest.States(), func(s *products.State) bool { return s.Exercise != nil || s.Cap != nil }) {
		// Early exercise begins or ceases to pay at a rate of 0, so the price is singular there.
		plan.rooms[Rate].scale = min(plan.rooms[Rate].scale, math.Abs(p.Market.Rate.At(m.Horizon/2)))
	}
	return plan, nil
}

// holdsLeverage reports whether delta and gamma hold a leverage function fixed that any move of the spot would calibrate again.
// They do so unless they hold implied volatilities. With no volatility of variance, that function does not depend on today's spot.
func (p *Plan) holdsLeverage() bool {
	given := p.Rest.Market.Vol
	_, leveraged := given.LeverageTarget()
	variance, _ := given.Heston()
	return leveraged && variance.Xi > 0 && p.sticky == market.StickyLocalVol
}

// spotRoom keeps the spot from the kinks that the price has today. A kink on a later date has been
// smoothed over the distance that the spot diffuses by then, and so limits the scale.
func (p *Plan) spotRoom(deviation float64) room {
	spot, horizon := p.model.Market.Spot, p.model.Horizon
	r := room{deviation * spot, spot, math.Inf(1)}
	kink := func(level float64) {
		if level >= spot {
			r.above = min(r.above, level-spot)
		}
		if level <= spot {
			r.below = min(r.below, spot-level)
		}
	}
	// If the volatility is lower today than on average, so is the diffusion that smooths a near kink.
	const calmest = 0.1 // of the average
	average := deviation / math.Sqrt(horizon)
	vol := min(max(p.model.Market.Vol.At(spot, 0), calmest*average), average)
	smoothed := func(distance float64, dates ...float64) {
		r.scale = min(r.scale, max(distance, vol*spot*math.Sqrt(firstOf(horizon, dates))))
	}
	flows := []boundary.Func{p.start.Coupon, p.model.Market.Default.Hazard}
	for _, t := range p.start.Triggers {
		b, distance := &t.Barrier, 0.0
		if flows = append(flows, b.Intensity); b.HasLevel() {
			level := b.Level.At(0, 0)
			if distance = math.Abs(level - spot); !b.Discrete() && b.Window.Start <= 0 {
				kink(level)
			}
			for _, date := range dividendDates(p.model.Market) {
				smoothed(math.Abs(level-exDividend(p.model.Market, date)), date)
			}
		}
		smoothed(distance, slices.Concat(b.Schedule(horizon), []float64{b.Window.Start, b.Window.End, b.Parisian - b.Elapsed, b.Wait - b.Elapsed})...)
	}
	for _, f := range flows {
		breaks, _ := f.Breaks()
		for _, x := range breaks {
			kink(x)
		}
	}
	for _, right := range [...]*boundary.Obstacle{p.start.Exercise, p.start.Cap} {
		if right == nil {
			continue
		}
		smoothed(0, append(dividendDates(p.model.Market), right.Dates...)...)
		breaks, _ := right.Value.Breaks()
		for _, x := range breaks {
			if right.Continuous() && right.Value.At(x, 0) != 0 { // nobody exercises at a strike
				kink(x)
			}
		}
	}
	return r
}

// Sharp reports whether the price bends over a much shorter distance than the spot diffuses by expiry, as it does beside a level that is observed soon.
func (p *Plan) Sharp() bool {
	const share = 0.1
	return p.rooms[Spot].scale < share*p.model.Moments.Deviation*p.model.Market.Spot
}

// timeScale returns the time to the first date, or less if a moving level would come near the spot by then.
func (p *Plan) timeScale() float64 {
	const halvings = 30
	m := &p.model.Market
	scale := firstOf(p.model.Horizon, slices.Concat(p.model.Dates, m.Rate.Dates(), m.Yield.Dates(), m.Vol.Dates(), dividendDates(*m)))
	for _, t := range p.start.Triggers {
		b := &t.Barrier
		for i := 0; i < halvings && b.HasLevel() && !b.Discrete() && math.Abs(b.Level.At(0, scale)-b.Level.At(0, 0)) > math.Abs(b.Level.At(0, 0)-m.Spot); i++ {
			scale /= 2
		}
	}
	return scale
}

// firstOf returns the first of some dates that is after today, or else the horizon.
func firstOf(horizon float64, dates []float64) float64 {
	for _, t := range dates {
		if t > 0 {
			horizon = min(horizon, t)
		}
	}
	return horizon
}

func dividendDates(m market.Market) (dates []float64) {
	for _, d := range m.Dividends {
		dates = append(dates, d.Time)
	}
	for _, d := range m.ProportionalDividends {
		dates = append(dates, d.Time)
	}
	return dates
}

// exDividend returns today's spot less the dividends up to a date.
func exDividend(m market.Market, date float64) float64 {
	spot := m.Spot
	for _, d := range m.ProportionalDividendsUntil(date) {
		spot *= 1 - d.Fraction
	}
	for _, d := range m.DividendsUntil(date) {
		spot -= d.Amount
	}
	return spot
}

// Moved returns Rest with an input moved as the Greeks of package solvers define it.
func (p *Plan) Moved(in Input, by float64) (moved solvers.Problem, err error) {
	switch moved = p.Rest; in {
	case Spot:
		moved.Market, err = moved.Market.Shifted(market.Input{Kind: market.Spot, Sticky: p.sticky}, by/moved.Market.Spot)
	case Vol:
		moved.Market, err = moved.Market.Shifted(market.Input{Kind: market.Vol}, by)
	case Rate:
		moved.Market, err = moved.Market.Shifted(market.Input{Kind: market.Rate}, by)
	case Time:
		moved, err = p.later(by)
	}
	if err != nil {
		return moved, fmt.Errorf("the %v cannot be moved by %.3g: %w", in, by, err)
	}
	return moved, nil
}

// Distance returns how far another valid problem is from Rest in an input. A shorter expiry counts as a later time.
func (p *Plan) Distance(in Input, to solvers.Problem) float64 {
	from := p.Rest.Market
	switch in {
	case Spot:
		return to.Market.Spot - from.Spot
	case Time:
		return p.Rest.Contract.Expiry - to.Contract.Expiry
	case Vol:
		return to.Market.Vol.At(from.Spot, 0) - from.Vol.At(from.Spot, 0)
	}
	return to.Market.Rate.At(0) - from.Rate.At(0)
}

// exercised reports whether a price of Rest, with an input moved, is within its error of what a right pays today.
func (p *Plan) exercised(in Input, by, price, within float64) bool {
	spot, t := p.Rest.Market.Spot, 0.0
	switch in {
	case Spot:
		spot += by
	case Time:
		t = by
	}
	if _, holds := p.model.Holds(p.start.Cap, 0); holds && price >= p.start.Cap.Value.At(spot, t)-within {
		return true
	}
	if _, holds := p.model.Holds(p.start.Exercise, 0); holds {
		value := p.start.Exercise.Value.At(spot, t)
		return price <= value+within && (value != 0 || p.start.Coupon != boundary.Func{}) // otherwise it is merely out of the money
	}
	return false
}
