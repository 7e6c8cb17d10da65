package axis

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/internal/compile/expression"
)

const (
	// beside is the gap between a break and the pieces on either side of it, relative to the local scale.
	beside = 1e-10
	// rounding is the relative distance within which two ways of computing one value agree.
	rounding = 1e-13
)

// stretch maps a range onto 0 to 1 by an inverse sinh, so that nodes are closest in its likely part. It
// maps the logarithm if the range stays as far from 0 as that of a lognormal variable.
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

// gap returns the distance within which the axis treats another value as equal to this one.
func (s stretch) gap(value float64) float64 {
	scale := s.width
	if s.log {
		scale *= value
	}
	return max(beside*scale, 100*rounding*math.Abs(value))
}

// distinct sorts some values, and merges those between which no piece of the axis would fit.
func (s stretch) distinct(values []float64) []float64 {
	slices.Sort(values)
	return slices.CompactFunc(values, func(a, b float64) bool { return math.Abs(a-b) <= 4*s.gap(a) })
}

// logarithmic reports whether the variable is positive, and spread evenly over several orders of magnitude.
func (p *Plan) logarithmic() (wide bool) {
	const ratio = 1000
	for state, held := range p.possible.held {
		for period, values := range held {
			if values.Lo < values.Hi && !(values.Lo > 0) {
				return false
			}
			wide = wide || values.Lo < values.Hi && values.Hi > ratio*values.Lo && p.stretch(state, period).log
		}
	}
	return wide
}

// uneven reports whether polynomial interpolation in the variable itself would fail, however the nodes are
// spaced. It fails if the nodes cover too many orders of magnitude. It also fails if later dates multiply the variable
// by a factor that varies widely with the spot, as in a product, since values in one cell may then end far apart.
func (p *Plan) uneven() bool {
	const mostScales, mostSpread = 24, 3 // in natural logarithms
	spread := 0.0
	for period := len(p.dates) - 2; period >= 0; period-- {
		most := 0.0
		for _, r := range p.likely.readings[2*period+2] {
			if r.role == assignment {
				most = max(most, factorSpread(r))
			}
		}
		spread += most
		for state, held := range p.possible.held {
			if s := p.stretch(state, period); held[period].Lo < held[period].Hi && !s.log && (spread > mostSpread || s.total > mostScales) {
				return true
			}
		}
	}
	return false
}

// factorSpread returns the logarithm of the ratio between the greatest and the least slope that an assignment has in
// the variable, across its spots. Spots at which it does not depend on the variable are left out.
func factorSpread(r reading) float64 {
	const cells = 8
	values, slopes := r.box[alongVariable], empty
	from := across(values, 0.4871) // not a round number, so unlikely to be at a kink
	step := nearby * (values.Hi - values.Lo)
	for i := 0; i <= cells && step > 0; i++ {
		spot := across(r.box[alongSpot], float64(i)/cells)
		f := along(r.f, r.box.At(alongSpot, spot), alongVariable)
		if rise := math.Abs(f(from+step) - f(from)); rise > 100*rounding*math.Abs(f(from)) {
			slopes = expression.Hull(slopes, expression.Only(rise))
		}
	}
	if slopes.Lo > slopes.Hi {
		return 0
	}
	return math.Log(slopes.Hi / slopes.Lo)
}
