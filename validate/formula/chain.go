package formula

import (
	"cmp"
	"errors"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/validate/internal/law"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// HanJeonKang returns the price of an American call or put that is knocked in
// when the barriers have fired in order (Han, Jeon and Kang 2016). Reflection
// removes one link at a time; for S < U,
//
//	chained(S; up U, then down D) = (U/S)^(2μ/σ²) × down-and-in(U²/S; D),
//
// and the last knock-in is priced by [DaiKwok]. It is exact for any number of
// constant barriers watched throughout. The paper's own condition on the last
// barrier is needed only for its Theorem 1.1, [DaiKwokReflection].
func HanJeonKang(t Terms, chain []boundary.Barrier, a American) (Estimate, error) {
	e, err := evaluate(t, a, (*knockIn).best, chain...)
	if err == nil && len(chain) > 1 {
		e.Formula = "Han-Jeon-Kang chain on " + e.Formula
	}
	return e, err
}

// EuropeanChain returns the price of a European option that is knocked in when
// the barriers have fired in order, with a rebate, by the reflections of
// [HanJeonKang]. It is exact for constant barriers watched throughout.
func EuropeanChain(t Terms, chain []boundary.Barrier, rebate float64) (float64, error) {
	route, _, err := t.route(chain)
	if err = cmp.Or(t.validate(), err); err != nil {
		return 0, err
	}
	return t.barrierOption(In, rebate, barrier{}, t.passing(route))
}

// route returns the passage through a chain of barriers, and the spot at its end.
func (t Terms) route(chain []boundary.Barrier) (route law.Passage, level float64, err error) {
	if len(chain) == 0 {
		return route, 0, errors.New("chain: there is no barrier")
	}
	level = t.Spot
	for _, b := range chain {
		h, err := t.lifelong(b)
		if err != nil {
			return route, 0, err
		}
		if h.Growth != 0 {
			return route, 0, shape.Refuse("this formula needs a constant barrier")
		}
		if next := h.after(route); next != route {
			route, level = next, h.level
		}
	}
	return route, level, nil
}
