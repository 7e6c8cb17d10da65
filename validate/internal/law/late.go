package law

import (
	"math"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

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
			return w.ImageTwice(logScale, edge-side*from*p.First, p.Open, Beyond(edge, side), t, r.Meet(Beyond(p.Last, -side)))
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
