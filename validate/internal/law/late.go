package law

import (
	"math"

	"github.com/tripline-quant/tripline/validate/internal/numeric"
)

// Late is a passage that begins only at time Open > 0: from the given Side of
// First (1 above, −1 below) the motion reaches First, and then Last.
type Late struct{ Open, Side, First, Last float64 }

// LateMass returns exp(logScale) times the probability that p is complete by
// time t and the motion is then in r.
func (w Motion) LateMass(logScale float64, p Late, t float64, r Range) float64 {
	onward, sum := math.Abs(p.Last-p.First), 0.0
	for _, side := range [...]float64{-1, 1} {
		// The route is unfolded into a straight line on one side of its end.
		edge := p.Last + side*onward
		if side*(p.First-p.Last) >= 0 {
			edge = p.First
		}
		sum += w.ImageTwice(logScale, edge-side*p.Side*p.First, p.Open, Beyond(edge, side), t, r.Meet(Beyond(p.Last, -side)))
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
