package solvers

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/breaks"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
)

// survey finds the kinks and jumps that a contract's functions do not declare.
type survey struct {
	domain       boundary.Interval
	spot, expiry float64
}

// The cells at which a function is scanned.
const (
	scanSpots = 4096
	scanTimes = 2048
	scanTurns = 256
)

// The shares of the life at which a function of time is scanned in the spot. They are
// unlikely to be dates.
const (
	scanEarly = 0.61
	scanLate  = 0.93
)

// declare gives every function of the fields its breaks and dates.
func (s survey) declare(fields []pde.Field) {
	for i := range fields {
		f := &fields[i]
		if _, known := f.Final.Breaks(); !known {
			f.Final = f.Final.WithBreaks(s.inSpot(f.Final.At, s.expiry)...)
		}
		s.complete(&f.Source)
		f.Floor, f.Ceiling = s.completeObstacle(f.Floor), s.completeObstacle(f.Ceiling)
		for j := range f.Links {
			s.complete(&f.Links[j].Value)
			s.complete(&f.Links[j].Barrier.Level)
		}
	}
}

func (s survey) completeObstacle(o *boundary.Obstacle) *boundary.Obstacle {
	if o == nil {
		return nil
	}
	if value := o.Value; s.complete(&value) {
		return &boundary.Obstacle{Value: value, Dates: o.Dates}
	}
	return o
}

// complete reports whether it had to search f.
func (s survey) complete(f *boundary.Func) bool {
	_, breaksKnown := f.Breaks()
	if !breaksKnown {
		*f = f.WithBreaks(s.lasting(f.At, f.VariesInTime())...)
	}
	_, datesKnown := f.Dates()
	if !datesKnown {
		*f = f.WithDates(s.dates(f.At, f.VariesInSpace())...)
	}
	return !breaksKnown || !datesKnown
}

// lasting returns the breaks in the spot that stay in place as time passes.
func (s survey) lasting(f func(x, t float64) float64, ofTime bool) []float64 {
	found := s.inSpot(f, s.expiry*scanLate)
	if ofTime {
		return common(found, s.inSpot(f, s.expiry*scanEarly))
	}
	return found
}

func (s survey) inSpot(f func(x, t float64) float64, t float64) []float64 {
	// The scan is in a logarithm that stays above 1, for the sake of its rounding.
	base := s.domain.Lo / math.E
	found := breaks.Find(func(z float64) float64 { return f(base*math.Exp(z), t) }, 1, math.Log(s.domain.Hi/base), scanSpots)
	for i, z := range found {
		found[i] = base * math.Exp(z)
	}
	return found
}

// dates returns the times at which f breaks: if it varies with the spot, at two
// neighbouring spots alike, since a kink that only passes by is no date.
func (s survey) dates(f func(x, t float64) float64, ofSpot bool) []float64 {
	at := func(spot float64) []float64 {
		return breaks.Find(func(t float64) float64 { return f(spot, t) }, 0, s.expiry, scanTimes)
	}
	if !ofSpot {
		return at(s.spot)
	}
	var all []float64
	for _, spot := range [...]float64{math.Sqrt(s.domain.Lo * s.spot), s.spot, math.Sqrt(s.domain.Hi * s.spot)} {
		all = append(all, common(at(spot), at(spot*1.001))...)
	}
	return all
}

// turns returns the times at which the value on a level breaks: when exercise there
// begins or ceases to pay, and when it crosses another level.
func (s survey) turns(fields []pde.Field) []float64 {
	var all []float64
	var fixed, moving []boundary.Func
	for i := range fields {
		f := &fields[i]
		for j := range f.Links {
			l := &f.Links[j]
			b := &l.Barrier
			if b.Discrete() {
				continue
			}
			if f.Floor.Continuous() && (b.Level.VariesInTime() || l.Value.VariesInTime() || f.Floor.Value.VariesInTime()) {
				start, end := b.Window.Bounds(s.expiry)
				onLevel := func(t float64) float64 { return max(f.Floor.Value.At(b.Level.At(0, t), t), l.Value.At(0, t)) }
				all = append(all, breaks.Find(onLevel, start, end, scanTurns)...)
			}
			if b.Level.VariesInTime() {
				moving = append(moving, b.Level)
			} else if len(fixed) < mostPoints {
				fixed = append(fixed, b.Level)
			}
		}
	}
	moving = moving[:min(len(moving), mostPoints)]
	for i, a := range moving {
		for _, b := range slices.Concat(fixed, moving[:i]) {
			all = append(all, breaks.Find(func(t float64) float64 { return max(a.At(0, t), b.At(0, t)) }, 0, s.expiry, scanTurns)...)
		}
	}
	return all
}

// volBreaks returns the spots at which a local volatility breaks at all times.
func (s survey) volBreaks(vol market.Volatility) []float64 {
	if !vol.VariesWithSpot() {
		return nil
	}
	return s.lasting(vol.At, true)
}

// marketDates returns the times at which a market breaks.
func (s survey) marketDates(m market.Market) []float64 {
	var all []float64
	for _, c := range [...]market.Curve{m.Rate, m.Yield} {
		if all = append(all, c.Dates()...); !c.PiecewiseConstant() && len(c.Dates()) == 0 {
			all = append(all, s.dates(func(_, t float64) float64 { return c.At(t) }, false)...)
		}
	}
	if all = append(all, m.Vol.Dates()...); !m.Vol.PiecewiseConstant() && len(m.Vol.Dates()) == 0 {
		all = append(all, s.dates(m.Vol.At, m.Vol.VariesWithSpot())...)
	}
	return all
}

// lastChances returns the spots at which exercise begins to beat what a clock pays
// as it runs out.
func (s survey) lastChances(f *pde.Field, l *pde.Link) []float64 {
	if !f.Floor.Continuous() || !(l.Barrier.Parisian > 0) || l.To != pde.Nowhere {
		return nil
	}
	t := s.expiry * scanEarly
	found := s.inSpot(func(x, t float64) float64 { return max(f.Floor.Value.At(x, t), l.Value.At(x, t)) }, t)
	return slices.DeleteFunc(found, func(x float64) bool { return !l.Barrier.Reached(x, t) })
}

func common(a, b []float64) []float64 {
	return slices.DeleteFunc(a, func(x float64) bool {
		return !slices.ContainsFunc(b, func(y float64) bool { return math.Abs(x-y) <= 1e-9*math.Abs(x) })
	})
}
