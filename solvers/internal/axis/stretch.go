package axis

import "math"

const (
	// beside is the share of the local scale by which the pieces of an axis stand off from a break.
	beside = 1e-10
	// rounding is the relative distance within which two spellings of one value lie.
	rounding = 1e-13
)

// stretch maps a range onto 0 to 1 by an inverse sinh, so that nodes are closest about its likely part. It
// maps the logarithm if the range keeps as clear of 0 as a lognormal's does.
type stretch struct {
	whole                       interval
	log                         bool
	centre, width, first, total float64
}

// newStretch returns the stretch of a whole range, given its likely core and the centre of that. Either may be empty.
func newStretch(whole, core, centre interval) stretch {
	if core = (interval{Lo: max(core.Lo, whole.Lo), Hi: min(core.Hi, whole.Hi)}); core.Lo > core.Hi {
		core = whole
	}
	s := stretch{whole: whole, log: whole.Lo > 0 && whole.Lo/core.Hi > math.Pow(core.Hi/whole.Hi, 4)/100, total: 1}
	lo, hi := s.scaled(core.Lo), s.scaled(core.Hi)
	s.centre, s.width = (lo+hi)/2, max((hi-lo)/2, (s.scaled(whole.Hi)-s.scaled(whole.Lo))/32)
	// The whole range of a normal variable is about three times the core. One with a far longer tail varies on the scale
	// of its centre, which is much less than that of the core.
	const longTail = 10
	if !s.log && whole.Hi-whole.Lo > longTail*(core.Hi-core.Lo) && core.Lo < core.Hi {
		if s.width = (hi - lo) / 2; centre.Lo < centre.Hi {
			s.centre, s.width = across(centre, 0.5), min(s.width, (centre.Hi-centre.Lo)/2*likelyShare/centralShare)
		}
	}
	s.first = s.position(whole.Lo)
	s.total = s.position(whole.Hi)
	return s
}

func (s stretch) scaled(value float64) float64 {
	if s.log {
		return math.Log(value)
	}
	return value
}

func (s stretch) unscaled(x float64) float64 {
	if s.log {
		return math.Exp(x)
	}
	return x
}

func (s stretch) position(value float64) float64 {
	return (math.Asinh((s.scaled(value)-s.centre)/s.width) - s.first) / s.total
}

// within is position for a value that may lie outside the range.
func (s stretch) within(value float64) float64 {
	return s.position(min(max(value, s.whole.Lo), s.whole.Hi))
}

func (s stretch) value(position float64) float64 {
	if s.whole.Lo == s.whole.Hi {
		return s.whole.Lo
	}
	return s.unscaled(s.centre + s.width*math.Sinh(s.first+position*s.total))
}

// gap returns the distance from a value within which the axis does not tell another from it.
func (s stretch) gap(value float64) float64 {
	scale := s.width
	if s.log {
		scale *= value
	}
	return max(beside*scale, 100*rounding*math.Abs(value))
}
