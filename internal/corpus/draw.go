package corpus

import (
	"math"
	"math/rand/v2"
	"slices"
)

// draw is the random source of one case, and the scales that all its terms share.
type draw struct {
	*rand.Rand
	spot, notional float64
	// The life is a whole number of ticks, which are days or months.
	ticks   int
	perYear float64
	expiry  float64
	// vol is the usual volatility, and deviation that of the log spot at expiry.
	vol, deviation float64
	dynamics
	// underlying is what S means if there are several assets.
	underlying string
	// The price is that under bump, unless that is one of a Greek that is lacking.
	bump    bump
	lacking [greekCount]bool
}

func newDraw(family, number uint64) *draw {
	d := &draw{Rand: rand.New(rand.NewPCG(family, number)), spot: 100, notional: 1}
	if d.chance(0.6) {
		d.spot = d.scale(1e-3, 1e6)
	}
	if d.chance(0.3) {
		d.notional = d.scale(1e-2, 1e7)
	}
	d.ticks, d.perYear = int(d.scale(2, 731)), 365
	if d.chance(0.6) {
		d.ticks, d.perYear = int(d.scale(2, 361)), 12
	}
	d.expiry = d.time(d.ticks)
	d.vol = d.scale(0.04, 0.9)
	d.limitDeviation(1.5)
	return d
}

// limitDeviation lowers the volatility, if need be, to keep the deviation within most.
func (d *draw) limitDeviation(most float64) {
	d.vol = rounded(min(d.vol, most/math.Sqrt(d.expiry)), 3)
	d.deviation = d.vol * math.Sqrt(d.expiry)
}

// limitLife folds a life of more than some years into that range. Call limitDeviation after it.
func (d *draw) limitLife(years float64) {
	d.ticks = min(d.ticks, 2+d.ticks%int(years*d.perYear-1))
	d.expiry = d.time(d.ticks)
}

func (d *draw) size() float64 { return d.spot * d.notional }

func (d *draw) time(tick int) float64 { return float64(tick) / d.perYear }

func (d *draw) chance(p float64) bool { return d.Float64() < p }

func (d *draw) sign() float64 { return float64(2*d.IntN(2) - 1) }

// between draws a number of four digits evenly from a range.
func (d *draw) between(lo, hi float64) float64 { return rounded(lo+(hi-lo)*d.Float64(), 4) }

// scale draws a number of four digits whose logarithm is even over a range.
func (d *draw) scale(lo, hi float64) float64 { return rounded(lo*math.Pow(hi/lo, d.Float64()), 4) }

func oneOf[T any](d *draw, choices ...T) T { return choices[d.IntN(len(choices))] }

// away returns the spot that lies some deviations above today's.
func (d *draw) away(deviations float64) float64 {
	return rounded(d.spot*math.Exp(deviations*d.deviation), 6)
}

// strike draws a place within two deviations of the spot, and at times the spot itself.
func (d *draw) strike() float64 {
	if d.chance(0.15) {
		return d.spot
	}
	return d.away(d.between(-2, 2))
}

// cash draws an amount comparable with an option's value.
func (d *draw) cash() float64 { return rounded(d.size()*min(d.deviation, 0.5)*d.between(0.05, 1), 4) }

// dates draws from one to most ascending ticks after today, evenly spaced if it can
// and chance wills. No two are within a hundredth of the life, or that near its ends.
func (d *draw) dates(most int) []int {
	n := 1 + d.IntN(min(most, d.ticks))
	var ticks []int
	if stride := d.ticks / n; d.chance(0.5) && 100*(d.ticks%n) >= d.ticks*min(d.ticks%n, 1) {
		for i := range n {
			ticks = append(ticks, (i+1)*stride)
		}
		return ticks
	}
	for len(ticks) == 0 {
		for range n {
			tick := 1 + d.IntN(d.ticks)
			near := func(other int) bool { return 100*max(tick-other, other-tick) < d.ticks }
			if !slices.ContainsFunc(ticks, near) && !near(0) && (tick == d.ticks || !near(d.ticks)) {
				ticks = append(ticks, tick)
			}
		}
	}
	slices.Sort(ticks)
	return ticks
}

// within draws a tick strictly inside the life.
func (d *draw) within() int { return 1 + d.IntN(d.ticks-1) }

// some returns a random part of a list, in order, and never none of it.
func some[T any](d *draw, all []T) []T {
	if d.chance(0.4) {
		return all
	}
	part := slices.DeleteFunc(slices.Clone(all), func(T) bool { return d.chance(0.5) })
	if len(part) == 0 {
		return []T{oneOf(d, all...)}
	}
	return part
}
