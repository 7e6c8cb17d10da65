package law

import (
	"errors"
	"math"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Passage is the event that the motion visits some levels in order, the last of which is Level. By the
// reflection principle, the time that this takes without drift depends only on the length of that route. The
// zero Passage is complete at the start.
type Passage struct {
	Level float64
	// Detour is how much longer the route is than the straight way to Level.
	Detour float64
	// Negative marks a term that is subtracted in a series of images.
	Negative bool
}

// Length returns the length of the route.
func (p Passage) Length() float64 { return math.Abs(p.Level) + p.Detour }

// Sign returns the sign of the term.
func (p Passage) Sign() float64 {
	if p.Negative {
		return -1
	}
	return 1
}

// Then returns the route continued to level.
func (p Passage) Then(level float64) Passage {
	overshoot := max(0, p.Level-max(0, level), min(0, level)-p.Level)
	return Passage{level, p.Detour + 2*overshoot, p.Negative}
}

// Start returns the image point: the one on the given side of Level whose distance from it is the route's
// length.
func (p Passage) Start(side float64) float64 {
	return (p.Level + side*math.Abs(p.Level)) + side*p.Detour
}

// MaxImages bounds the length of a series of images.
const MaxImages = 20_000

// ErrNarrow is the error for a series that would need more than [MaxImages] terms.
var ErrNarrow = errors.New("the corridor is too narrow for a series of images")

// Exit returns the series of images for the event that the motion, after p,
// reaches level before it reaches other, which may be infinite. It leaves out
// the terms that cannot matter by horizon, and fails if too many do.
func (w Motion) Exit(p Passage, level, other, horizon float64) (series []Passage, ok bool) {
	radius := Cutoff * w.Vol * math.Sqrt(horizon)
	width := math.Abs(level - other)
	if radius > MaxImages*width {
		return nil, false
	}
	back := 2 * math.Abs(other-p.Level)
	for direct := p.Then(level); direct.Detour <= radius; direct.Detour += 2 * width {
		series = append(series, direct)
		if direct.Detour+back <= radius {
			series = append(series, Passage{level, direct.Detour + back, !direct.Negative})
		}
	}
	return series, true
}

// Mass returns the probability that a passage is complete by time t and the
// motion is then in r, summed over the series.
func (w Motion) Mass(t float64, r Range, series ...Passage) float64 {
	sum := 0.0
	for _, p := range series {
		if p.Length() == 0 {
			sum += p.Sign() * w.Image(0, t, r)
			continue
		}
		sum += p.Sign() * (w.Image(p.Start(-1), t, r.Intersect(Beyond(p.Level, 1))) +
			w.Image(p.Start(1), t, r.Intersect(Beyond(p.Level, -1))))
	}
	return sum
}

// Density returns the density at t of the time of passage, summed over the series.
func (w Motion) Density(t float64, series ...Passage) float64 {
	deviation, sum := w.Vol*math.Sqrt(t), 0.0
	for _, p := range series {
		longer := p.Detour * (p.Detour + 2*math.Abs(p.Level)) / (2 * deviation * deviation)
		sum += p.Sign() * p.Length() * math.Exp(numeric.LogPDF((p.Level-w.Drift*t)/deviation)-longer)
	}
	return sum / (deviation * t)
}

// Touch returns the value of a unit paid at the time of passage, if that is by
// horizon, summed over the series.
func (w Motion) Touch(rate, horizon float64, series ...Passage) float64 {
	sum := 0.0
	for _, p := range series {
		tilted, logScale, ok := w.Undiscounted(rate, p.Level)
		switch {
		case p.Length() == 0:
			sum += p.Sign()
		case horizon == 0:
		case ok:
			for _, side := range [...]float64{-1, 1} {
				lo, hi := tilted.standard(p.Start(side), horizon, Beyond(p.Level, -side))
				sum += p.Sign() * numeric.Between(logScale+tilted.LogWeight(p.Start(side)), lo, hi)
			}
		default:
			value, _ := numeric.IntegrateTime(func(t float64) float64 { return math.Exp(-rate*t) * w.Density(t, p) },
				horizon, w.Breakpoints(p.Length(), horizon), numeric.Rounding)
			sum += value
		}
	}
	return sum
}

// Breakpoints returns the times at which to split a quadrature up to horizon. They resolve the peak of the
// first-passage density at the given distance, which is early if diffusion dominates and narrow if drift
// does.
func (w Motion) Breakpoints(distance, horizon float64) []float64 {
	const earliest = 1e-40 // of the horizon
	var breaks []float64
	speed := math.Abs(w.Drift)
	diffusing := distance * distance / (w.Vol * w.Vol)
	if first := diffusing / 8; first > 0 {
		for t := max(first, earliest*horizon); t < horizon/8; t *= 16 {
			breaks = append(breaks, t)
		}
	}
	if arrival := distance / speed; arrival < diffusing/8 {
		deviation := w.Vol * math.Sqrt(arrival) / distance
		for _, k := range [...]float64{-Cutoff, -3, 0, 3, Cutoff} {
			breaks = append(breaks, arrival*math.Exp(k*deviation))
		}
	} else if fading := 16 * w.Vol * w.Vol / (speed * speed); fading < horizon {
		breaks = append(breaks, fading, 8*fading)
	}
	return breaks
}

// Late is a passage that is watched only from time Open > 0. The motion starts then on one of the given
// Sides of First (1 above, −1 below), and reaches First and then Last.
type Late struct {
	Open, First, Last float64
	Sides             []float64
}

// LateMass returns exp(logScale) times the probability that p is complete by
// time t and the motion is then in r.
func (w Motion) LateMass(logScale float64, p Late, t float64, r Range) (sum float64) {
	for _, from := range p.Sides {
		// The route is unfolded into a straight line on one side of its end.
		endingOn := func(side float64) float64 {
			edge := p.Last + side*math.Abs(p.Last-p.First)
			if side*(p.First-p.Last) >= 0 {
				edge = p.First
			}
			return w.ImageTwice(logScale, edge-side*from*p.First, p.Open, Beyond(edge, side), t, r.Intersect(Beyond(p.Last, -side)))
		}
		sum += endingOn(-1) + endingOn(1)
	}
	return sum
}

// LateDensity returns the density, at time open + wait, of the motion's first
// exit through level from the corridor between level and other, given no watch
// before open > 0. It counts only paths that are inside the corridor at open.
func (w Motion) LateDensity(open, wait, level, other float64) float64 {
	inward := math.Copysign(1, other-level)
	width, depth := math.Abs(other-level), -inward*level
	if math.IsInf(width, 0) {
		return w.lateImage(open, wait, level, depth, Range{0, width})
	}
	sum := 0.0
	for k := 0.0; k <= Cutoff*w.Vol*math.Sqrt(wait); k += 2 * width {
		sum += w.lateImage(open, wait, level, k+depth, Range{k, k + width}) -
			w.lateImage(open, wait, level, k+2*width-depth, Range{k + width, k + 2*width})
	}
	return sum
}

// lateImage is one term of LateDensity. The length of the route at time open is
// normal around centre, and counts only within lengths.
func (w Motion) lateImage(open, wait, level, centre float64, lengths Range) float64 {
	t := open + wait
	deviation := w.Vol * math.Sqrt(t)
	logWeight := numeric.LogPDF((level-w.Drift*t)/deviation) - (centre-level)*(centre+level)/(2*deviation*deviation)
	mean, bridgeDeviation := centre*wait/t, w.Vol*math.Sqrt(open*wait/t)
	lo, hi := (lengths.Lo-mean)/bridgeDeviation, (lengths.Hi-mean)/bridgeDeviation
	length := mean*numeric.Between(logWeight, lo, hi) +
		bridgeDeviation*(math.Exp(logWeight+numeric.LogPDF(lo))-math.Exp(logWeight+numeric.LogPDF(hi)))
	return length / (deviation * wait)
}
