package corpus

import "math"

// wedgeBarrier watches the worse or the better of two assets continuously, from above or below. It pays cash if the
// level is never met, and otherwise a share of that underlying or nothing.
func wedgeBarrier(d *draw) (string, float64) {
	d.limitDeviation(0.6)
	rate, _ := d.rates()
	sign, way, correlation := d.sign(), d.sign(), d.correlation(-0.95, 0.99)
	// The drifts are those of two independent motions that each move less than a deviation, as inWedge needs.
	u, v := d.between(-0.7, 0.7), d.between(-0.7, 0.7)
	drifts := []float64{u, correlation*u + math.Sqrt(1-correlation*correlation)*v}
	p := pairOf(d.assets(2, sign, flat(rate), func() (yield, vol curve) {
		own, drift := d.ownVol(), drifts[0]*min(0.3, 1/math.Sqrt(d.expiry))
		drifts = drifts[1:]
		return flat(rounded(rate-own*own/2-own*drift, 4)), flat(own)
	}), correlation)
	level, cash, shares := d.away(way*d.between(0.1, 1.2)), d.cash(), oneOf(d, 0, d.notional)
	share := formula(func(s float64) float64 { return shares * s })
	price := p.onExtreme(sign, share) + p.inWedge(sign, way, level, func(s float64) float64 { return cash - shares*s })
	var then, touched string
	if shares > 0 {
		then, touched = "then: touched", state("touched", term("payoff", "%v * S", shares))
	}
	d.underlying = extremeOf(sign, p.a, p.b)
	return d.file(p.market(), state("safe", term("payoff", "%v", cash), list("triggers", mapping(term(side(way), "%v", level), then))), touched), price
}

// inWedge returns today's value of a smooth payoff on the better (sign 1) or the worse (−1) of two assets in a flat
// market, which is lost if that meets a level above (way 1) or below (−1).
//
// In deviations, the assets are r·sin θ and r·sin(α − θ) short of the level, where cos α = −ρ and (r, θ) is a Brownian
// motion in the plane. It survives in a wedge. If that has the angle β, and φ is measured from its side, the density
// without drift is (Iyengar 1985)
//
//	(2r/β) exp(−(r² + r₀²)/2) Σ sin(νφ) sin(νφ₀) I_ν(r·r₀),   ν = π/β, 2π/β, …
//
// Girsanov's weight adds the drift. It magnifies the sum's rounding, so the drift must be small.
func (p pair) inWedge(sign, way, level float64, payoff func(spot float64) float64) (sum float64) {
	const reach = 8 // deviations
	meanA, varianceA := p.a.moments(0, p.a.expiry)
	meanB, varianceB := p.b.moments(0, p.a.expiry)
	unitA, unitB, alpha := -way*math.Sqrt(varianceA), -way*math.Sqrt(varianceB), math.Acos(-p.correlation)
	inPlane := func(a, b float64) (x, y float64) {
		return (b/unitB - p.correlation*a/unitA) / math.Sin(alpha), a / unitA
	}
	x0, y0 := inPlane(math.Log(p.a.spot/level), math.Log(p.b.spot/level))
	driftX, driftY := inPlane(meanA, meanB)
	first, last := 0.0, alpha
	if sign != way { // both assets must be beyond the level
		first, last = alpha-math.Pi, math.Pi
	}
	r0, order, start := math.Hypot(x0, y0), math.Pi/(last-first), math.Atan2(y0, x0)-first
	diagonal := math.Atan2(math.Sin(alpha), unitA/unitB-p.correlation)
	eachNode(max(r0-reach-1, 0), r0+reach+1, toward(0, 1, 8), 2, func(r, dr float64) {
		var terms []float64
		for nu := order; nu < 12+reach*math.Sqrt(r*r0); nu += order {
			terms = append(terms, math.Sin(nu*start)*scaledBessel(nu, r*r0))
		}
		radial := dr * 2 * r / (last - first) * math.Exp(-(r-r0)*(r-r0)/2)
		eachNode(first, last, []float64{diagonal}, 2/(1+math.Sqrt(r*r0)), func(angle, weight float64) {
			x, y := r*math.Cos(angle)-x0, r*math.Sin(angle)-y0
			if math.Hypot(x-driftX, y-driftY) < reach {
				extreme := sign * max(sign*unitA*r*math.Sin(angle), sign*unitB*r*math.Sin(alpha-angle))
				girsanov := math.Exp(driftX*(x-driftX/2) + driftY*(y-driftY/2))
				sum += radial * weight * sineSeries(terms, order*(angle-first)) * girsanov * payoff(level*math.Exp(extreme))
			}
		})
	})
	return p.a.discount(0, p.a.expiry) * sum
}

// sineSeries returns Σ terms[n − 1]·sin(nx), by Clenshaw's recurrence.
func sineSeries(terms []float64, x float64) float64 {
	twice, sum, later := 2*math.Cos(x), 0.0, 0.0
	for n := len(terms) - 1; n >= 0; n-- {
		sum, later = terms[n]+twice*sum-later, sum
	}
	return sum * math.Sin(x)
}

// scaledBessel returns exp(−x)·I_ν(x), from the terms of its power series that are near the largest.
func scaledBessel(nu, x float64) (sum float64) {
	peak, reach := (math.Hypot(nu, x)-nu)/2, tail*math.Sqrt(x)/2+10
	k := math.Floor(max(peak-reach, 0))
	first, _ := math.Lgamma(k + 1)
	second, _ := math.Lgamma(k + nu + 1)
	for term := math.Exp((2*k+nu)*math.Log(x/2) - x - first - second); k < peak+reach; k++ {
		sum += term
		term *= x * x / (4 * (k + 1) * (k + nu + 1))
	}
	return sum
}
