package solvers_test

import (
	"math"
	"math/rand/v2"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// treeDraw is a random option on a spot of 100, to which each kind adds a clause.
type treeDraw struct {
	solvers.Problem
	rng                 *rand.Rand
	payoff              boundary.Func
	strike, expiry, vol float64
}

func newTreeDraw(kind int, seed uint64) solvers.Problem {
	d := &treeDraw{rng: rand.New(rand.NewPCG(uint64(kind), seed))}
	d.expiry, d.vol = d.scale(0.05, 4), d.scale(0.08, 0.7)
	d.Market = market.BlackScholes(100, d.between(-0.01, 0.1), d.between(-0.01, 0.08), d.vol)
	d.strike = d.level(-1, 1)
	d.payoff = boundary.Ramp(d.sign(), d.strike)
	if d.Contract = products.American(d.payoff, d.expiry); d.rng.IntN(3) == 0 {
		d.Contract = products.European(d.payoff, d.expiry)
	}
	treeKinds[kind].add(d)
	return d.Problem
}

func (d *treeDraw) between(lo, hi float64) float64 { return lo + (hi-lo)*d.rng.Float64() }

func (d *treeDraw) scale(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.rng.Float64()) }

func (d *treeDraw) sign() float64 { return float64(2*d.rng.IntN(2) - 1) }

// level returns a spot from lo to hi standard deviations away.
func (d *treeDraw) level(lo, hi float64) float64 {
	return 100 * math.Exp(d.between(lo, hi)*d.vol*math.Sqrt(d.expiry))
}

func (d *treeDraw) barrier(lo, hi float64) boundary.Barrier {
	if d.sign() > 0 {
		return boundary.UpTo(d.level(lo, hi))
	}
	return boundary.DownTo(d.level(-hi, -lo))
}

// dates returns n ascending times within the life.
func (d *treeDraw) dates(n int) []float64 {
	dates := make([]float64, n)
	for i := range dates {
		dates[i] = d.expiry * (float64(i) + d.between(0.02, 0.98)) / float64(n)
	}
	return dates
}

// knock makes the contract a knock-in or a knock-out, some with a rebate.
func (d *treeDraw) knock(b boundary.Barrier, others ...boundary.Barrier) {
	rebate := max(0, d.between(-6, 4))
	if d.sign() > 0 {
		d.Contract = d.Contract.KnockInWithRebate(rebate, b, others...)
	} else {
		d.Contract = d.Contract.KnockOutWithRebate(rebate, b, others...)
	}
}

func (d *treeDraw) maybeKnock() {
	if d.rng.IntN(3) > 0 {
		d.knock(d.barrier(0.1, 1.5))
	}
}

func (d *treeDraw) curve(lo, hi float64) market.Curve {
	a, b, c := d.between(lo, hi), d.between(lo, hi), d.between(lo, hi)
	if expiry := d.expiry; d.sign() > 0 {
		return market.Varying(func(t float64) float64 { return b + (a-b)*math.Exp(-3*t/expiry) })
	}
	ends := d.dates(2)
	return market.Stepped(market.Step{Until: ends[0], Value: a}, market.Step{Until: ends[1], Value: b}, market.Step{Until: d.expiry, Value: c})
}

var treeKinds = []struct {
	name string
	add  func(d *treeDraw)
}{
	{"vanilla", func(*treeDraw) {}},
	{"barrier", func(d *treeDraw) { d.knock(d.barrier(0.05, 2)) }},
	{"near", func(d *treeDraw) { d.knock(d.barrier(0, d.scale(1e-4, 0.1))) }},
	{"touch", func(d *treeDraw) {
		d.knock(boundary.Touching(d.level(-1, 1)).During(d.expiry*max(0, d.between(-0.5, 0.5)), 0))
	}},
	{"double", func(d *treeDraw) { d.knock(boundary.DownTo(d.level(-2, -0.1)), boundary.UpTo(d.level(0.1, 2))) }},
	{"window", func(d *treeDraw) {
		ends := d.dates(2)
		d.knock(d.barrier(-0.3, 1.5).During(ends[0]*float64(d.rng.IntN(2)), ends[1]*float64(d.rng.IntN(2))))
	}},
	{"chain", func(d *treeDraw) {
		d.knock(d.barrier(0.1, 1))
		d.Contract = d.Contract.After(d.barrier(0.05, 0.7), d.barrier(0.05, 0.7))
	}},
	{"nested", func(d *treeDraw) {
		d.Contract = d.Contract.KnockOut(d.barrier(0.5, 2)).KnockIn(d.barrier(0.1, 1))
	}},
	{"moving", func(d *treeDraw) {
		d.knock(d.barrier(0.1, 1.5).Growing(d.between(-1, 1) * d.vol / math.Sqrt(d.expiry)))
	}},
	{"discrete", func(d *treeDraw) { d.knock(d.barrier(-0.1, 1.5).Observed(int(d.scale(1, 100)))) }},
	{"dated", func(d *treeDraw) { d.knock(d.barrier(-0.1, 1.5).ObservedOn(d.dates(1 + d.rng.IntN(8))...)) }},
	{"parisian", func(d *treeDraw) { d.knock(d.barrier(-0.2, 1).Lasting(d.expiry * d.scale(0.02, 0.5))) }},
	{"bermudan", func(d *treeDraw) {
		d.Contract = products.Bermudan(d.payoff, d.expiry, d.dates(1+d.rng.IntN(12))...)
		d.maybeKnock()
	}},
	{"game", func(d *treeDraw) {
		payoff, penalty := d.payoff, (d.level(0.02, 0.4) - 100)
		d.Contract = products.American(payoff, d.expiry)
		d.Contract.Start.Cap = &boundary.Obstacle{Value: boundary.OfSpace(func(s float64) float64 { return payoff.At(s, 0) + penalty })}
	}},
	{"convertible", func(d *treeDraw) {
		face := d.strike
		d.Contract = products.European(boundary.OfSpace(func(s float64) float64 { return max(s, face) }), d.expiry)
		bond := d.Contract.Start
		bond.Exercise, bond.Coupon = &boundary.Obstacle{Value: boundary.Ramp(1, 0)}, boundary.Constant(d.between(0, 6))
		if bond.Cap = (&boundary.Obstacle{Value: boundary.Constant(face * d.level(0.2, 1.5) / 100)}); d.sign() > 0 {
			bond.Cap.Dates = d.dates(4)
		}
	}},
	{"accrual", func(d *treeDraw) {
		lo, hi := d.level(-1.5, 0), d.level(0.1, 1.5)
		d.Contract.Start.Coupon = boundary.OfSpace(func(s float64) float64 {
			if s < lo || s > hi {
				return 0
			}
			return 8
		})
		d.maybeKnock()
	}},
	{"digital", func(d *treeDraw) {
		payoff := d.payoff
		digital := boundary.OfSpace(func(s float64) float64 { return 10 * min(1, math.Ceil(payoff.At(s, 0))) })
		if d.Contract.Start.Payoff = digital; d.Contract.Start.Exercise != nil {
			d.Contract.Start.Exercise.Value = digital
		}
		d.maybeKnock()
	}},
	{"autocall", func(d *treeDraw) {
		note := products.European(boundary.OfSpace(func(s float64) float64 { return min(s, 100) }), d.expiry)
		d.Contract = note.KnockInWithRebate(100, boundary.DownTo(d.level(-2, -0.5))).KnockOutWithRebate(105, boundary.UpTo(d.level(0, 0.5)).Observed(2+d.rng.IntN(10)))
	}},
	{"dividends", func(d *treeDraw) {
		for _, t := range d.dates(1 + d.rng.IntN(4)) {
			d.Market.Dividends = append(d.Market.Dividends, market.Dividend{Time: t, Amount: d.scale(0.2, 5)})
		}
		d.maybeKnock()
	}},
	{"term", func(d *treeDraw) {
		d.Market.Rate, d.Market.Yield, d.Market.Vol = d.curve(-0.01, 0.1), d.curve(0, 0.06), market.TermVol(d.curve(d.vol/2, 1.5*d.vol))
		d.maybeKnock()
	}},
	{"local", func(d *treeDraw) {
		vol, power, fade := d.vol, d.between(-0.7, 0.2), d.between(0, 0.5)/d.expiry
		if d.Market.Vol = market.SpotVol(func(s float64) float64 { return vol * math.Pow(s/100, power) }); d.sign() > 0 {
			d.Market.Vol = market.LocalVol(func(s, t float64) float64 { return vol * (1 - fade*t) * (0.6 + 0.8/(1+s*s/1e4)) })
		}
		d.maybeKnock()
	}},
}
