package market

import "math"

// Discount returns the value today of 1 paid for certain at time t.
func (m Market) Discount(t float64) float64 { return math.Exp(-m.Rate.integral(0, t)) }

// Forward returns the mean spot at time t, after any dividend of that date. It takes
// every cash dividend to be paid in full, and leaves out any LocalYield. For a quanto it is
// the forward in the asset's own currency.
func (m Market) Forward(t float64) float64 {
	m = m.atHome()
	forward, from := m.Spot, 0.0
	proportional := m.ProportionalDividendsUntil(t)
	growTo := func(to float64) {
		forward *= math.Exp(m.Rate.integral(from, to) - m.Yield.integral(from, to))
		for from = to; len(proportional) > 0 && proportional[0].Time <= to; proportional = proportional[1:] {
			forward *= 1 - proportional[0].Fraction
		}
	}
	for _, d := range m.DividendsUntil(t) {
		growTo(d.Time)
		forward -= d.Amount
	}
	growTo(t)
	return forward
}

func (c Curve) integral(from, to float64) float64 {
	piece := func(a, b float64) float64 {
		if c.PiecewiseConstant() {
			return c.At((a+b)/2) * (b - a)
		}
		const leastDepth, mostDepth = 4, 40
		return bisect(c.At, a, b, gauss(c.At, a, b), leastDepth, mostDepth)
	}
	sum := 0.0
	for _, t := range c.Dates() {
		if t > from && t < to {
			sum, from = sum+piece(from, t), t
		}
	}
	return sum + piece(from, to)
}

// bisect refines whole, a first integral of f, by halving between least and most times.
func bisect(f func(float64) float64, a, b, whole float64, least, most int) float64 {
	mid := (a + b) / 2
	left, right := gauss(f, a, mid), gauss(f, mid, b)
	if most == 0 || least <= 0 && !(math.Abs(left+right-whole) > 1e-12*max(1, math.Abs(whole))) {
		return left + right
	}
	return bisect(f, a, mid, left, least-1, most-1) + bisect(f, mid, b, right, least-1, most-1)
}

// gauss is the three-point Gauss-Legendre rule.
func gauss(f func(float64) float64, a, b float64) float64 {
	mid, half := (a+b)/2, (b-a)/2
	offset := half * math.Sqrt(0.6)
	return half * (5*f(mid-offset) + 8*f(mid) + 5*f(mid+offset)) / 9
}
