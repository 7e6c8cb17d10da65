package market

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/list"
)

// span is a height that holds after one time, and up to and at another.
type span struct{ from, to, height float64 }

// Buckets divides an input of a valid market into parts, whose shifts add up to its own until a horizon. It returns
// none if the input has no parts, or is that of more than one asset.
//
//   - A volatility has a bucket for each quote, or else for each step of its curve.
//   - A rate has one for each time of its curve. That moves the zero rate at the time if the curve was made of zero
//     rates or discount factors, and otherwise the forward rate up to it.
//   - A yield has one for each dividend until the horizon, which moves the yield since the dividend before. The last also
//     moves it from then on. With no such dividend, its buckets are like a rate's.
func (m Market) Buckets(in Input, horizon float64) []Input {
	all := []Market{m}
	if len(m.Assets) > 0 {
		all = nil
		for i, a := range m.Assets {
			if in.Covers(a.Name) {
				all = append(all, m.Alone(i))
			}
		}
	}
	reach := horizon // of the forwards on which a fitted volatility depends
	for _, alone := range all {
		if s := alone.Vol.Smile(); s != nil {
			reach = max(reach, s.quotes[len(s.quotes)-1].Expiry)
		}
	}
	switch {
	case in.number > 0:
	case in.Kind == Rate:
		return m.Rate.buckets(in, reach)
	case len(all) != 1:
	case in.Kind == Vol:
		return all[0].Vol.buckets(in, horizon)
	case in.Kind == Yield || in.Kind == Dividends:
		if dates := all[0].dividendDates(horizon); len(dates) > 0 || in.Kind == Dividends {
			return steps(in, dates, horizon)
		}
		return all[0].Yield.buckets(in, reach)
	}
	return nil
}

func (m Market) dividendDates(horizon float64) (dates []float64) {
	for _, d := range m.DividendsUntil(horizon) {
		if d.Amount > 0 {
			dates = append(dates, d.Time)
		}
	}
	for _, d := range m.ProportionalDividendsUntil(horizon) {
		if d.Fraction > 0 {
			dates = append(dates, d.Time)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(dates)))
}

func (v Volatility) buckets(in Input, horizon float64) (all []Input) {
	if s := v.Smile(); s != nil {
		for i, q := range s.quotes {
			in.number, in.Time, in.Strike = i+1, q.Expiry, q.Strike
			all = append(all, in)
		}
		return all
	}
	if v.local != nil {
		return nil
	}
	return v.term.buckets(in, horizon)
}

func (c Curve) buckets(in Input, horizon float64) []Input {
	if c.term == nil || c.term.f != nil {
		return nil
	}
	dates := c.term.dates
	all := steps(in, dates, horizon)
	for i := range all {
		// The integral up to this time rises by the shift times the time, and the integrals up to the others stay.
		if b, t := &all[i], dates[i]; c.term.quoted != nil {
			if b.spans[0].height = t / (t - b.spans[0].from); i+1 < len(dates) {
				b.spans[1] = span{t, dates[i+1], -t / (dates[i+1] - t)}
			}
			if i+2 == len(dates) {
				b.spans[1].to = math.Inf(1)
			}
		}
	}
	return all
}

// steps returns a bucket for the span up to each of the ascending dates, if that begins before the horizon. The last span never ends.
func steps(in Input, dates []float64, horizon float64) (all []Input) {
	for i, from := 0, 0.0; i < len(dates) && from < horizon; i, from = i+1, dates[i] {
		if in.number, in.Time, in.spans[0] = i+1, dates[i], (span{from, dates[i], 1}); i+1 == len(dates) {
			in.spans[0].to = math.Inf(1)
		}
		if math.IsInf(in.Time, 1) {
			in.Time = horizon
		}
		all = append(all, in)
	}
	return all
}

// after returns c after a move of all of it, or of a bucket.
func (c Curve) after(by move) Curve {
	if by.number == 0 {
		return c.Shifted(by.by)
	}
	at := func(t float64) float64 {
		value := c.At(t)
		for _, s := range by.spans {
			if t <= s.to && (t > s.from || s.from == 0) {
				value += by.by * s.height
			}
		}
		return value
	}
	dates := slices.Concat(c.Dates(), []float64{by.Time, by.spans[0].from, by.spans[1].to})
	dates = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(dates))), func(t float64) bool { return t <= 0 || math.IsInf(t, 1) })
	if !c.PiecewiseConstant() {
		return CurveOf(boundary.OfTime(at).WithDates(dates...).WithFeatures(c.Func().Features()))
	}
	if last := dates[len(dates)-1]; at(2*last) != at(last) {
		dates = append(dates, 2*last)
	}
	return Stepped(list.Map(dates, func(t float64) Step { return Step{t, at(t)} })...)
}
