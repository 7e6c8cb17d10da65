package formula

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// BivariateNormal returns P(X < a, Y < b) for standard normals with correlation
// rho, to 1e-15. It integrates Plackett's identity, after reducing a strong
// correlation to two weak ones. Like the functions of package math, it returns
// NaN if an argument is NaN or rho is outside [−1, 1].
func BivariateNormal(a, b, rho float64) float64 {
	if !(math.Abs(rho) <= 1) || math.IsNaN(a) || math.IsNaN(b) {
		return math.NaN()
	}
	return numeric.Bivariate(a, b, rho)
}

// BlackScholes returns the price of the European option (Black and Scholes 1973;
// Merton 1973). It is exact.
func BlackScholes(t Terms) (float64, error) {
	if err := t.validate(); err != nil {
		return 0, err
	}
	return finite(t.european(t.Spot, t.Expiry))
}

// OneTouch returns the value of 1 paid when the barrier is hit, if that is by
// expiry (Reiner and Rubinstein 1991; Dai and Kwok 2004, eq. 15). It is exact for
// a constant or exponential barrier watched throughout. Where μ² + 2rσ² < 0 the
// closed form is complex, and the first-passage density is integrated instead.
// The type and strike are not used.
func OneTouch(t Terms, b boundary.Barrier) (float64, error) { return t.touch(b, t.Rate) }

// HitProbability returns the risk-neutral probability that the barrier is hit by
// expiry (AitSahlia, Imhof and Lai 2004, eq. 17). It is exact for a constant or
// exponential barrier watched throughout. The type and strike are not used.
func HitProbability(t Terms, b boundary.Barrier) (float64, error) { return t.touch(b, 0) }

func (t Terms) touch(b boundary.Barrier, rate float64) (float64, error) {
	h, err := t.lifelong(b)
	if err = cmp.Or(t.validateMarket(), err); err != nil {
		return 0, err
	}
	return finite(t.law().Cash().Relative(h.Growth).Touch(rate, t.Expiry, h.after(law.Passage{})))
}

// ReinerRubinstein returns the price of any of the eight European barrier
// options, with a rebate (Reiner and Rubinstein 1991; the down-and-in put is
// AitSahlia, Imhof and Lai 2004, eq. 14, whose exponents should be 2λ/σ² + 2 and
// 2λ/σ²). It is exact for a barrier watched throughout, which may be constant or,
// by a change of frame, exponential.
func ReinerRubinstein(t Terms, k Knock, b boundary.Barrier, rebate float64) (float64, error) {
	h, err := t.lifelong(b)
	if err = cmp.Or(t.validate(), err); err != nil {
		return 0, err
	}
	return t.barrierOption(k, rebate, h, t.passing(h.after(law.Passage{})))
}

// DoubleBarrier returns the price of a European option that is knocked in or out
// by the first of a down and an up barrier, with a rebate, as a series of images
// (Kunitomo and Ikeda 1992). It is exact for barriers that are watched throughout
// and are constant or grow alike.
func DoubleBarrier(t Terms, k Knock, lower, upper boundary.Barrier, rebate float64) (float64, error) {
	lo, errLower := t.lifelong(lower)
	hi, errUpper := t.lifelong(upper)
	switch err := cmp.Or(t.validate(), errLower, errUpper); {
	case err != nil:
		return 0, err
	case lo.kind != boundary.Down || hi.kind != boundary.Up || lo.Growth != hi.Growth:
		return 0, shape.Refuse("a double barrier needs a down and an up barrier that grow alike")
	case lo.level >= hi.level:
		return 0, fmt.Errorf("barrier: the corridor is inverted: lower level %v is not below upper level %v", lo.level, hi.level)
	case lo.place >= 0 || hi.place <= 0:
		return t.barrierOption(k, rebate, lo, t.passing(law.Passage{}))
	}
	w := t.law().Cash()
	down, ok := w.Exit(law.Passage{}, lo.place, hi.place, t.Expiry)
	if !ok {
		return 0, shape.Refuse("%w", law.ErrNarrow)
	}
	up, _ := w.Exit(law.Passage{}, hi.place, lo.place, t.Expiry)
	return t.barrierOption(k, rebate, lo, t.passing(append(down, up...)...))
}

// hit is the event that a barrier fires by expiry. Its functions take the motion relative to the barrier.
type hit struct {
	// chance is its probability, with the motion in a range at expiry.
	chance func(law.Motion, law.Range) float64
	// touch is the value of 1 paid as it happens.
	touch func(law.Motion) (float64, error)
}

// passing returns the event that the passages are complete by expiry.
func (t Terms) passing(series ...law.Passage) hit {
	return hit{
		chance: func(w law.Motion, r law.Range) float64 { return w.Mass(t.Expiry, r, series...) },
		touch:  func(w law.Motion) (float64, error) { return w.Touch(t.Rate, t.Expiry, series...), nil },
	}
}

// barrierOption returns the price of the European option that an event knocks in
// or out.
func (t Terms) barrierOption(k Knock, rebate float64, b barrier, event hit) (float64, error) {
	if !numeric.Finite(rebate) {
		return 0, fmt.Errorf("rebate: must be finite, not %v", rebate)
	}
	m, shift := t.law(), b.Growth*t.Expiry
	in := m.Option(t.sign(), t.Spot, t.Strike, t.Expiry, func(w law.Motion, r law.Range) float64 {
		return event.chance(w.Relative(b.Growth), law.Range{Lo: r.Lo - shift, Hi: r.Hi - shift})
	})
	switch k {
	case In:
		return finite(in + m.Claim(rebate, 0, t.Expiry, func(w law.Motion) float64 {
			return max(0, 1-event.chance(w.Relative(b.Growth), law.Everywhere()))
		}))
	case Out:
		out := max(0, t.european(t.Spot, t.Expiry)-in)
		if rebate == 0 {
			return finite(out)
		}
		touch, err := event.touch(m.Cash().Relative(b.Growth))
		if err != nil {
			return 0, err
		}
		return finite(out + rebate*touch)
	}
	return 0, errors.New("knock: must be In or Out")
}
