package corpus

import (
	"math"
	"math/cmplx"
	"slices"
)

// dynamics is what a market has beyond curves. Each of the functions named under… gives a recipe
// some, and says what the recipe may then ask of its world.
type dynamics struct {
	merton merton
	kou    kou
	heston *heston
	// quotes are implied vols. With them, heston is the variance behind a leverage function.
	quotes []quote
	// hazard is nil unless there is default, which takes the share drop of the spot.
	hazard *curve
	drop   float64
	quanto *quanto
	// restate, if it is not nil, spells a world as a market of several assets whose underlying moves as its spot does.
	restate func(w *world, vol string, more []string) string
	// composite says that the spot is made of several assets, and so cannot pay cash.
	composite bool
}

type (
	merton struct{ intensity, mean, spread float64 }
	kou    struct{ intensity, upChance, up, down float64 }
	heston struct{ v0, kappa, theta, xi, rho float64 }
	quanto struct{ rate, vol, correlation float64 }
	quote  struct{ expiry, vol float64 }
)

// underMerton adds normal jumps. The recipe may go back from date to date, but watch no level between them.
func underMerton(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.limitDeviation(0.6)
		d.merton = merton{rounded(d.scale(0.1, 2)/d.expiry, 4), rounded(d.deviation*d.between(-1, 0.5), 3), rounded(d.deviation*d.between(0.1, 0.8), 3)}
		return r(d)
	}
}

// underKou adds exponential jumps. The recipe may ask only for the law of one sum of moves.
func underKou(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.limitDeviation(0.5)
		size := func() float64 { return rounded(d.deviation*d.between(0.1, 0.7), 3) }
		d.kou = kou{rounded(d.scale(0.1, 5)/d.expiry, 4), d.between(0.1, 0.7), size(), size()}
		return r(d)
	}
}

// underHeston makes the variance stochastic, for up to three years. Feller's condition fails in
// about two draws of three. The recipe may ask only for the law of one sum of moves.
func underHeston(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.limitLife(3)
		d.vol = d.scale(0.12, 0.5)
		d.limitDeviation(0.6)
		d.heston = &heston{rounded(d.vol*d.vol, 3), d.scale(0.5, 5), rounded(d.vol*d.vol*d.scale(0.5, 2), 3), d.between(0.1, 1), d.between(-0.9, 0.4)}
		return r(d)
	}
}

// underLeverage fits a stochastic variance to implied vols that are flat in the strike. The spot
// is then lognormal at each time (Gyöngy 1986), and the recipe may ask only for those laws. A
// bump of the spot or the time leaves the leverage function as it is, and so loses them.
func underLeverage(r recipe) recipe {
	return underHeston(underQuotes(func(d *draw) (string, float64) {
		d.lacks(delta, gamma)
		return r(d)
	}))
}

// underQuotes gives the volatility by implied vols that are flat in the strike. The recipe may watch no level between dates.
func underQuotes(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.lacks(theta)
		before, total := 0.0, 0.0
		for _, tick := range slices.Compact(append(d.dates(2), d.ticks)) {
			t := d.time(tick)
			before, total = t, total+(t-before)*d.vol*d.vol*d.scale(0.6, 1.6)
			d.quotes = append(d.quotes, quote{t, rounded(math.Sqrt(total/t), 6)})
		}
		return r(d)
	}
}

// underHazard adds default with no recovery. The file's rate and yield are those that leave the
// world's own discount and drift until default, so any recipe without a lag keeps its price.
func underHazard(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.drawDefault()
		return r(d)
	}
}

// underQuanto puts the asset in a foreign currency. The file's yield is the one that leaves the world's own drift.
func underQuanto(r recipe) recipe {
	return func(d *draw) (string, float64) {
		d.quanto = d.currency()
		return r(d)
	}
}

func (d *draw) currency() *quanto {
	return &quanto{d.between(-0.01, 0.08), d.between(0.05, 0.2), d.between(-0.9, 0.9)}
}

func (d *draw) drawDefault() {
	d.hazard, d.drop = new(d.shapeOrFlat(0.3).times(d.scale(0.002, 0.08))), oneOf(d, 1, 0, d.between(0, 1))
}

// terms spells the dynamics, but for the volatility.
func (y dynamics) terms() (terms []string) {
	if j := y.merton; j.intensity > 0 {
		terms = append(terms, spell("jumps: {intensity: %v, mean: %v * 100%%, vol: %v * 100%%}", j.intensity, j.mean, j.spread))
	}
	if j := y.kou; j.intensity > 0 {
		terms = append(terms, spell("jumps: {intensity: %v, up_probability: %v, up_mean: %v, down_mean: %v}", j.intensity, j.upChance, j.up, j.down))
	}
	if h := y.heston; h != nil {
		terms = append(terms, spell("heston: {v0: %v, kappa: %v, theta: %v, xi: %v, rho: %v}", h.v0, h.kappa, h.theta, h.xi, h.rho))
	}
	if q := y.quanto; q != nil {
		terms = append(terms, spell("quanto: {rate: %v, vol: %v, correlation: %v}", q.rate, q.vol, q.correlation))
	}
	if y.hazard != nil {
		terms = append(terms, percent("hazard", y.hazard.text), spell("default_drop: %v", y.drop))
	}
	quotes := make([]string, len(y.quotes))
	for i, q := range y.quotes {
		quotes[i] = spell("[%v, %v]", q.expiry, q.vol)
	}
	return append(terms, list("implied_vols", quotes...))
}

// quotedVol returns the volatility whose total variance is linear between the quotes, each raised by an amount.
func (y dynamics) quotedVol(raised float64) curve {
	var ends, vols []float64
	before, total := 0.0, 0.0
	for _, q := range y.quotes {
		next := (q.vol + raised) * (q.vol + raised) * q.expiry
		ends, vols = append(ends, q.expiry), append(vols, math.Sqrt((next-total)/(q.expiry-before)))
		before, total = q.expiry, next
	}
	return stepped(ends, vols)
}

// jumpCumulant returns ln E[exp(zX)] for what a year's jumps, with their drift, add to the log spot.
func (y dynamics) jumpCumulant(z complex128) complex128 {
	m, k := y.merton, y.kou
	raw := func(z complex128) (sum complex128) {
		if m.intensity > 0 {
			sum += re(m.intensity) * (cmplx.Exp(z*(re(m.mean)+z*re(m.spread*m.spread/2))) - 1)
		}
		return sum + re(k.intensity)*(re(k.upChance)/(1-z*re(k.up))+re(1-k.upChance)/(1+z*re(k.down))-1)
	}
	if m.intensity+k.intensity == 0 {
		return 0
	}
	return raw(z) - z*raw(1)
}

// riccati returns a and b such that E[exp(zX + later·v)] is exp(a + b·v₀), where X is the move of the
// log forward over a time in which the variance goes from v₀ to v. They solve
//
//	b′ = z(z − 1)/2 − (κ − ρξz)b + ξ²b²/2,   a′ = κθb,
//
// in the form whose logarithm keeps to its principal branch (Albrecher, Mayer, Schoutens and Tistaert 2007).
func (h *heston) riccati(z, later complex128, t float64) (a, b complex128) {
	xi2, beta := re(h.xi*h.xi), re(h.kappa)-re(h.rho*h.xi)*z
	d := cmplx.Sqrt(beta*beta - xi2*z*(z-1))
	limit, decay := (beta-d)/xi2, cmplx.Exp(-d*re(t))
	below := 1 - xi2*(later-limit)*(1-decay)/(2*d)
	return re(h.kappa*h.theta) * (limit*re(t) - 2*cmplx.Log(below)/xi2), limit + (later-limit)*decay/below
}

func re(x float64) complex128 { return complex(x, 0) }
