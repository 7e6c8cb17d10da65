package formula

import (
	"cmp"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// HeynenKat returns the price of a European partial-time barrier option, with a
// rebate (Heynen and Kat 1994). It is exact for a constant or exponential barrier
// whose window begins today (their type A) or ends at expiry: type B1 for a touch
// barrier, B2 for an up or down one. It does not apply to a window strictly inside
// the option's life, nor to a late knock-out with a rebate if μ² + 2rσ² < 0.
func HeynenKat(t Terms, k Knock, b boundary.Barrier, rebate float64) (float64, error) {
	h, err := t.barrier(b)
	switch err = cmp.Or(t.validate(), err); {
	case err != nil:
		return 0, err
	case h.Open > 0 && h.Close < t.Expiry:
		return 0, shape.Refuse("Heynen and Kat's formula needs a window that begins today or ends at expiry")
	case h.Open > 0:
		return t.barrierOption(k, rebate, h, t.lateHit(h))
	case h.Close == t.Expiry || h.after(law.Passage{}).Length() == 0:
		return t.barrierOption(k, rebate, h, t.passing(h.after(law.Passage{})))
	}
	return t.barrierOption(k, rebate, h, t.earlyHit(h))
}

// earlyHit is the event that a barrier fires before its window closes. At the close, the motion is either
// beyond the barrier or is the reflection of a path that is.
func (t Terms) earlyHit(b barrier) hit {
	return hit{
		chance: func(w law.Motion, r law.Range) float64 {
			return w.ImageTwice(0, 0, b.Close, law.Beyond(b.place, b.place), t.Expiry, r) +
				w.ImageTwice(0, 2*b.place, b.Close, law.Beyond(b.place, -b.place), t.Expiry, r)
		},
		touch: func(w law.Motion) (float64, error) { return w.Touch(t.Rate, b.Close, law.Passage{Level: b.place}), nil },
	}
}

// lateHit is the event that a barrier fires as its window opens, or later.
func (t Terms) lateHit(b barrier) hit {
	late, fired := law.Late{Open: b.Open, First: b.place, Last: b.place, Sides: []float64{-1, 1}}, law.Range{}
	switch b.kind {
	case boundary.Up:
		late.Sides, fired = []float64{-1}, law.Beyond(b.place, 1)
	case boundary.Down:
		late.Sides, fired = []float64{1}, law.Beyond(b.place, -1)
	}
	later := t.passingLate(late)
	return hit{
		chance: func(w law.Motion, r law.Range) float64 {
			return w.ImageTwice(0, 0, b.Open, fired, t.Expiry, r) + later.chance(w, r)
		},
		touch: func(w law.Motion) (float64, error) {
			touch, err := later.touch(w)
			return math.Exp(-t.Rate*b.Open)*w.Image(0, b.Open, fired) + touch, err
		},
	}
}

// passingLate returns the event that a late passage is complete by expiry.
func (t Terms) passingLate(p law.Late) hit {
	return hit{
		chance: func(w law.Motion, r law.Range) float64 { return w.LateMass(0, p, t.Expiry, r) },
		touch: func(w law.Motion) (float64, error) {
			tilted, logScale, ok := w.Undiscounted(t.Rate, p.Last)
			if !ok {
				return 0, errComplex
			}
			return tilted.LateMass(logScale, p, t.Expiry, law.Everywhere()), nil
		},
	}
}

var errComplex = shape.Refuse("at this negative rate the closed form for a payment at a late barrier is complex")
