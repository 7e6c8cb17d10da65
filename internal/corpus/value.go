package corpus

import "slices"

// value is a function of the spot.
type value struct {
	at func(spot float64) float64
	// Between its breaks it is as smooth as a normal density in the log spot whose deviation
	// is smoothOver.
	breaks     []float64
	smoothOver float64
}

// formula returns a value that is made of low powers of the spot between its breaks.
func formula(at func(spot float64) float64, breaks ...float64) value { return value{at, breaks, 0.5} }

func constant(amount float64) value { return formula(func(float64) float64 { return amount }) }

func combine(a, b value, op func(a, b float64) float64) value {
	breaks := slices.Concat(a.breaks, b.breaks)
	slices.Sort(breaks)
	return value{func(s float64) float64 { return op(a.at(s), b.at(s)) }, slices.Compact(breaks), min(a.smoothOver, b.smoothOver)}
}

func (v value) plus(other value) value {
	return combine(v, other, func(a, b float64) float64 { return a + b })
}

func (v value) times(factor float64) value {
	return value{func(s float64) float64 { return factor * v.at(s) }, v.breaks, v.smoothOver}
}

// unless returns v, but fired on a level and beyond it: above if sign is 1, below if −1.
func (v value) unless(sign, level float64, fired value) value {
	return value{func(s float64) float64 {
		if sign*(s-level) >= 0 {
			return fired.at(s)
		}
		return v.at(s)
	}, slices.Concat(v.breaks, fired.breaks, []float64{level}), min(v.smoothOver, fired.smoothOver)}
}

// shifted returns the function that is v at the spot less an amount.
func (v value) shifted(amount float64) value {
	breaks := make([]float64, len(v.breaks))
	for i, x := range v.breaks {
		breaks[i] = x + amount
	}
	return value{func(s float64) float64 { return v.at(max(s-amount, 1e-100)) }, breaks, v.smoothOver / 2}
}
