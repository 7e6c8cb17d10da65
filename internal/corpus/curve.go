package corpus

import (
	"math"
	"slices"
	"sort"
)

// curve is a function of time, as a file spells it and as it is.
type curve struct {
	text string
	at   func(t float64) float64
	// knots divide time into spans that Gauss's rule integrates to rounding.
	knots []float64
}

func flat(value float64) curve {
	return curve{text: spell("%v", value), at: func(float64) float64 { return value }}
}

func (c curve) times(factor float64) curve {
	if c.knots == nil {
		return flat(factor * c.at(0))
	}
	return curve{spell("%v * (%s)", factor, c.text), func(t float64) float64 { return factor * c.at(t) }, c.knots}
}

func (c curve) squared() curve {
	return curve{spell("(%s)^2", c.text), func(t float64) float64 { v := c.at(t); return v * v }, c.knots}
}

func (c curve) plus(other curve) curve {
	return curve{c.text + " + " + other.text, func(t float64) float64 { return c.at(t) + other.at(t) }, slices.Concat(c.knots, other.knots)}
}

// raised returns c plus an amount, spelt as c is.
func (c curve) raised(by float64) curve {
	return curve{c.text, func(t float64) float64 { return c.at(t) + by }, c.knots}
}

// stepped returns a curve, with no spelling, that has each value up to its end and the last one after that.
func stepped(ends, values []float64) curve {
	return curve{at: func(t float64) float64 { return values[sort.SearchFloat64s(ends[:len(ends)-1], t)] }, knots: ends}
}

// integral returns the integral of c from today.
func (c curve) integral(horizon float64) func(t float64) float64 {
	if c.knots == nil {
		return func(t float64) float64 { return c.at(0) * t }
	}
	ends, sums := []float64{0}, []float64{0}
	for _, knot := range slices.Sorted(slices.Values(c.knots)) {
		if last := len(ends) - 1; knot > ends[last] && knot < horizon {
			ends, sums = append(ends, knot), append(sums, sums[last]+integrate(c.at, ends[last], knot, nil))
		}
	}
	return func(t float64) float64 {
		i := max(sort.SearchFloat64s(ends, t)-1, 0)
		return sums[i] + integrate(c.at, ends[i], t, nil)
	}
}

// shape draws a positive function of time that is mostly near 1.
func (d *draw) shape() curve {
	if d.chance(0.25) {
		return d.steps()
	}
	c := oneOf(d, (*draw).decay, (*draw).hump, (*draw).squareRoot, (*draw).hyperbola, (*draw).logistic, (*draw).lateRise)(d)
	a := d.between(-0.6, 1.5)
	if d.chance(0.3) {
		a = d.scale(0.01, 3)
	}
	return flat(1).plus(c.times(a))
}

// shapeOrFlat is shape with the given chance, and otherwise 1.
func (d *draw) shapeOrFlat(chance float64) curve {
	if d.chance(chance) {
		return d.shape()
	}
	return flat(1)
}

// brief draws a time from a five-hundredth of the life to all of it.
func (d *draw) brief() float64 { return rounded(d.expiry*d.scale(0.002, 1), 3) }

func (d *draw) decay() curve {
	w := d.brief()
	return curve{spell("exp(-t / %v)", w), func(t float64) float64 { return math.Exp(-t / w) }, about(0, w)}
}

func (d *draw) lateRise() curve {
	w := d.brief()
	return curve{spell("exp((t - expiry) / %v)", w), func(t float64) float64 { return math.Exp((t - d.expiry) / w) }, about(d.expiry, w)}
}

func (d *draw) hump() curve {
	tick, w := d.within(), rounded(d.brief()/2, 3)
	c := d.time(tick)
	return curve{spell("exp(-((t - %s) / %v)^2)", d.date(tick), w), func(t float64) float64 { return math.Exp(-(t - c) * (t - c) / (w * w)) }, about(c, w)}
}

func (d *draw) logistic() curve {
	tick, w := d.within(), rounded(max(d.brief()/2, d.expiry/500), 3)
	c := d.time(tick)
	return curve{spell("1 / (1 + exp((t - %s) / %v))", d.date(tick), w), func(t float64) float64 { return 1 / (1 + math.Exp((t-c)/w)) }, about(c, w)}
}

func (d *draw) squareRoot() curve {
	text, power := "sqrt(t / expiry)", 0.5
	if d.chance(0.3) {
		power = d.between(0.2, 1.5)
		text = spell("(t / expiry)^%v", power)
	}
	return curve{text, func(t float64) float64 { return math.Pow(t/d.expiry, power) }, toward(0, d.expiry, 36)}
}

func (d *draw) hyperbola() curve {
	w := d.brief()
	return curve{spell("1 / (1 + t / %v)", w), func(t float64) float64 { return 1 / (1 + t/w) }, toward(0, d.expiry, 10)}
}

// steps draws a function with a jump or a kink.
func (d *draw) steps() curve {
	tick, a := d.within(), d.between(0.4, 2)
	c := d.time(tick)
	if d.chance(0.3) {
		return curve{spell("1 + %v * max(t - %s, 0) / expiry", a, d.date(tick)), func(t float64) float64 { return 1 + a*max(t-c, 0)/d.expiry }, []float64{c}}
	}
	return d.step(tick, a, 1)
}

// step is one value up to a date and another after it. The date belongs to either.
func (d *draw) step(tick int, before, after float64) curve {
	c, closed := d.time(tick), d.chance(0.5)
	text := spell(oneOf(d, "(t < %[1]s ? %[2]v : %[3]v)", "(t >= %[1]s ? %[3]v : %[2]v)"), d.date(tick), before, after)
	if closed {
		text = spell(oneOf(d, "(t <= %[1]s ? %[2]v : %[3]v)", "(t > %[1]s ? %[3]v : %[2]v)"), d.date(tick), before, after)
	}
	return curve{text, func(t float64) float64 {
		if t < c || t == c && closed {
			return before
		}
		return after
	}, []float64{c}}
}
