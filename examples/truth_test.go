package examples_test

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

// This file values the examples that no paper has, with no mesh, tree or sample.

// motion is the logarithm of the spot under Black and Scholes.
type motion struct{ rate, yield, vol float64 }

func (m motion) drift() float64             { return m.rate - m.yield - m.vol*m.vol/2 }
func (m motion) discount(t float64) float64 { return math.Exp(-m.rate * t) }

func (m motion) after(t, from float64) distuv.Normal {
	return distuv.Normal{Mu: from + m.drift()*t, Sigma: m.vol * math.Sqrt(t)}
}

// surviving is the density of the paths from x to y that do not touch level.
func (m motion) surviving(t, x, y, level float64) float64 {
	return m.after(t, x).Prob(y) * -math.Expm1(-2*(x-level)*(y-level)/(m.vol*m.vol*t))
}

// onTouch is the worth of f(t), paid at the time t of the first move by a distance.
func (m motion) onTouch(distance, until float64, f func(t float64) float64) float64 {
	return integral(0, until, func(t float64) float64 {
		return math.Abs(distance) / t * m.after(t, 0).Prob(distance) * m.discount(t) * f(t)
	})
}

func (m motion) call(spot, strike, t float64) float64 {
	x := m.after(t, math.Log(spot/strike))
	return spot*math.Exp(-m.yield*t)*x.Survival(-x.Sigma*x.Sigma) - strike*m.discount(t)*x.Survival(0)
}

const nodes = 160

func integral(from, to float64, f func(float64) float64) float64 {
	return quad.Fixed(f, from, to, nodes, quad.Legendre{}, 0)
}

func rule(from, to float64) (x, weight []float64) {
	x, weight = make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(x, weight, from, to)
	return x, weight
}

func knockInKnockOut() float64 {
	m := motion{0.05, 0.02, 0.25}
	down, strike, up := math.Log(90), math.Log(100), math.Log(130)
	return m.onTouch(down-strike, 1, func(t float64) float64 {
		call := integral(strike, up, func(y float64) float64 { return (math.Exp(y) - 100) * m.surviving(1-t, down, y, up) })
		return m.discount(1-t)*call + m.onTouch(up-down, 1-t, func(float64) float64 { return 2 })
	})
}

// resetWarrant adds to a call what each reset gains.
func resetWarrant() float64 {
	m := motion{0.04, 0.03, 0.35}
	gain := func(from, to float64) float64 {
		return m.onTouch(math.Log(to/100), 0.25, func(t float64) float64 { return m.call(to, to, 1-t) - m.call(to, from, 1-t) })
	}
	return m.call(100, 100, 1) + gain(100, 90) + gain(90, 80)
}

func rangeAccrual() float64 {
	m := motion{0.04, 0.01, 0.2}
	return 100*m.discount(2) + integral(0, 2, func(t float64) float64 {
		return 8 * m.discount(t) * (m.after(t, 0).CDF(math.Log(1.15)) - m.after(t, 0).CDF(math.Log(0.85)))
	})
}

// autocallable steps back a quarter at a time through the transition densities. It
// keeps the value at risk, and what safety adds to that above the barrier.
func autocallable() float64 {
	const quarter = 0.25
	m, barrier := motion{0.04, 0.02, 0.25}, math.Log(0.7)
	above, weightAbove := rule(barrier, 0)
	below, weightBelow := rule(-3, barrier)
	x, weight := slices.Concat([]float64{0}, above, below), slices.Concat([]float64{0}, weightAbove, weightBelow)
	atRisk, safety := make([]float64, len(x)), make([]float64, 1+len(above))
	for i := range x {
		if atRisk[i] = 100 * math.Exp(x[i]); i < len(safety) {
			safety[i] = 100 - atRisk[i]
		}
	}
	for t := 2.0; t > 0; t -= quarter {
		laterRisk, laterSafety := slices.Clone(atRisk), slices.Clone(safety)
		for i := range x {
			law := m.after(quarter, x[i])
			risk, safe := 100*(1+0.09*t)*law.Survival(0), 0.0
			for j := range x {
				if risk += weight[j] * law.Prob(x[j]) * laterRisk[j]; max(i, j) < len(safety) {
					safe += weight[j] * m.surviving(quarter, x[i], x[j], barrier) * laterSafety[j]
				}
			}
			if atRisk[i] = m.discount(quarter) * risk; i < len(safety) {
				safety[i] = m.discount(quarter) * safe
			}
		}
	}
	return atRisk[0] + safety[0]
}

// convertible uses that, with no dividend, the holder never converts unless called,
// and that the issuer calls as soon as it may. The bond is then a share, a put that
// the Parisian trigger knocks out, and coupons until that happens. The trigger's
// Laplace transform is from Chesney, Jeanblanc and Yor (1997).
func convertible() float64 {
	const spot, face, coupon, expiry, stay = 90, 100, 2, 3, 30.0 / 365
	m := motion{0.04, 0, 0.3}
	x, weight := rule(0, 14)
	psi := func(z complex128) (sum complex128) {
		for i := range x {
			sum += complex(weight[i]*x[i], 0) * cmplx.Exp(z*complex(x[i]*math.Sqrt(stay), 0)-complex(x[i]*x[i]/2, 0))
		}
		return sum
	}
	inVols := func(x float64) complex128 { return complex(x/m.vol, 0) }
	drift, level, strike := inVols(m.drift()), inVols(math.Log(130.0/spot)), inVols(math.Log(100.0/spot))
	rate, vol := complex(m.rate, 0), complex(m.vol, 0)
	return m.call(spot, face, expiry) + face*m.discount(expiry) + invertLaplace(expiry, func(s complex128) complex128 {
		theta := cmplx.Sqrt(2*(s+rate) + drift*drift)
		fires, power := cmplx.Exp(-theta*level)/psi(theta), theta+drift
		knockedIn := fires * cmplx.Exp(power*strike-theta*level) * psi(-theta) / theta * face * (1/power - 1/(power+vol))
		return coupon*(1-fires*cmplx.Exp(drift*level)*psi(drift))/(s+rate)/s - knockedIn
	})
}

// makeWholeConvertible uses that, with no dividend, the holder never converts early. The bond is then its payments, weighted by
// the law of the takeover's time. The integrals are split at the table's dates and prices.
func makeWholeConvertible() float64 {
	const spot, face, coupon, takeovers, expiry = 80, 100, 2, 0.05, 3
	m, prices := motion{0.04, 0, 0.3}, []float64{60, 80, 100, 130, 170, 250}
	shares := [][]float64{{0.40, 0.25, 0.16, 0.08, 0.03, 0}, {0.40, 0.23, 0.13, 0.06, 0.02, 0}, {0.40, 0.20, 0.09, 0.03, 0.01, 0}, {0.40, 0.15, 0, 0, 0, 0}}
	byYear := make([]interp.PiecewiseLinear, len(shares))
	for i := range byYear {
		if err := byYear[i].Fit(prices, shares[i]); err != nil {
			panic(err)
		}
	}
	takeover := func(t float64) (mean float64) {
		year, law := int(t), m.after(t, math.Log(spot))
		converted := func(s float64) float64 {
			return s * (1 + (float64(year+1)-t)*byYear[year].Predict(s) + (t-float64(year))*byYear[year+1].Predict(s))
		}
		par := 0.0 // the spot at which converting is worth the face
		for step := 64.0; step > 1e-13; step /= 2 {
			if converted(par+step) < face {
				par += step
			}
		}
		ends := []float64{-9, 9}
		for _, s := range append([]float64{par}, prices...) {
			ends = append(ends, min(max((math.Log(s)-law.Mu)/law.Sigma, -9), 9))
		}
		slices.Sort(ends)
		for i := range ends[1:] {
			mean += integral(ends[i], ends[i+1], func(z float64) float64 {
				return max(face, converted(math.Exp(law.Mu+law.Sigma*z))) * distuv.UnitNormal.Prob(z)
			})
		}
		return mean
	}
	price := math.Exp(-takeovers*expiry) * (m.call(spot, face, expiry) + face*m.discount(expiry))
	for year := 0.0; year < expiry; year++ {
		price += integral(year, year+1, func(t float64) float64 {
			return math.Exp(-takeovers*t) * m.discount(t) * (coupon + takeovers*takeover(t))
		})
	}
	return price
}

// invertLaplace is the Euler algorithm of Abate and Whitt (1995).
func invertLaplace(t float64, transform func(complex128) complex128) (f float64) {
	const damping, terms, averaged = 24, 60, 15
	sum, sign := 0.0, 0.5
	for j := range terms + averaged + 1 {
		sum += sign * real(transform(complex(damping/(2*t), math.Pi*float64(j)/t)))
		if sign = -math.Copysign(1, sign); j >= terms {
			f += sum * float64(combin.Binomial(averaged, j-terms)) / (1 << averaged)
		}
	}
	return f * math.Exp(damping/2) / t
}
