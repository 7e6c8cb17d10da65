package corpus

import "math"

// The Greeks, in the order of solvers.Greeks.
const (
	delta = iota
	gamma
	theta
	vega
	rho
	greekCount
)

// Greek is a sensitivity, within Accuracy of the truth. Accuracy is +Inf if it is not known.
type Greek struct{ Value, Accuracy float64 }

// Known reports whether anything is known of g.
func (g Greek) Known() bool { return g.Accuracy < math.Inf(1) }

// bump moves the market in which a case is valued, and leaves its file as it is.
type bump struct{ spot, time, vol, rate float64 }

// lacks notes the Greeks for which a recipe's price does not hold in the bumped market.
func (d *draw) lacks(greeks ...int) {
	for _, g := range greeks {
		d.lacking[g] = true
	}
}

// Greeks returns delta, gamma, theta, vega and rho for the case of the given number, by
// differences of its true price. That takes up to 17 prices.
func (f Family) Greeks(number int) (greeks [greekCount]Greek) {
	d, _ := f.begin(number)
	file, price := f.draw(d)
	noise := f.accuracy * max(d.size(), math.Abs(price))
	unknown := Greek{Accuracy: math.Inf(1)}
	// along differentiates by one bump, whose scale is a move over which the price changes much.
	along := func(greek int, scale float64, by func(float64) bump) (slope, curvature Greek) {
		s := stencil{step: scale / 1000, prices: [5]float64{2: price}}
		for _, i := range [...]int{0, 1, 3, 4} {
			if d.lacking[greek] {
				return unknown, unknown
			}
			bumped, _ := f.begin(number)
			bumped.bump = by(float64(i-2) * s.step)
			var same string
			if same, s.prices[i] = f.draw(bumped); same != file {
				return unknown, unknown
			}
		}
		return s.derivatives(noise, scale)
	}
	spread := min(d.deviation, 1)
	greeks[delta], greeks[gamma] = along(delta, d.spot*spread, func(h float64) bump { return bump{spot: h} })
	if d.lacking[gamma] {
		greeks[gamma] = unknown
	}
	greeks[theta], _ = along(theta, d.expiry/10, func(h float64) bump { return bump{time: h} })
	greeks[vega], _ = along(vega, d.vol, func(h float64) bump { return bump{vol: h} })
	// However short the life, early exercise turns on how the rate stands to the yield.
	greeks[rho], _ = along(rho, min(spread/d.expiry, 0.2), func(h float64) bump { return bump{rate: h} })
	return greeks
}

// stencil is a price at five evenly spaced values of an input.
type stencil struct {
	step   float64
	prices [5]float64
}

// derivatives extrapolates the central differences over one step and two. Their disagreement
// bounds the error of that. The prices' own error, noise, varies smoothly over the scale but for rounding.
func (s stencil) derivatives(noise, scale float64) (slope, curvature Greek) {
	const rounding = 1e-14
	p, h := s.prices, s.step
	extrapolate := func(near, far, floor float64) Greek { return Greek{near + (near-far)/3, math.Abs(near-far) + floor} }
	floor := 10*noise/scale + rounding*math.Abs(p[2])/h
	return extrapolate((p[3]-p[1])/(2*h), (p[4]-p[0])/(4*h), floor),
		extrapolate((p[3]-2*p[2]+p[1])/(h*h), (p[4]-2*p[2]+p[0])/(4*h*h), floor/h)
}
