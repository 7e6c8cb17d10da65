package solvers

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// spread is how the logarithm of the spot moves up to expiry.
type spread struct {
	deviation  float64 // of the diffusion at today's spot
	fall, rise float64 // the farthest that the drift goes each way
	growth     float64 // the largest discount factor
	dividends  float64 // their sum
}

// leastDeviation keeps a mesh from collapsing when there is no volatility.
const leastDeviation = 1e-7

// eachMoment divides the time to expiry into short spans on which the market is
// smooth, and gives the middle and the length of each.
func eachMoment(m market.Market, expiry float64, do func(t, dt float64)) {
	if _, _, _, flat := m.AsBlackScholes(0); flat {
		do(expiry/2, expiry)
		return
	}
	const spans = 32
	ends := slices.Concat(m.Rate.Dates(), m.Yield.Dates(), m.Vol.Dates())
	for i := 1; i <= spans; i++ {
		ends = append(ends, expiry*float64(i)/spans)
	}
	slices.Sort(ends)
	start := 0.0
	for _, end := range ends {
		if end > start && end <= expiry {
			do((start+end)/2, end-start)
			start = end
		}
	}
}

func measure(m market.Market, expiry float64) (s spread, err error) {
	var variance, carry, discount float64
	eachMoment(m, expiry, func(t, dt float64) {
		if err == nil {
			err = checkMarket(m, m.Spot, t)
		}
		rate, vol := m.Rate.At(t), m.Vol.At(m.Spot, t)
		variance += vol * vol * dt
		carry += (rate - m.Yield.At(t)) * dt
		discount -= rate * dt
		s.fall, s.rise, s.growth = max(s.fall, variance/2-carry), max(s.rise, carry-variance/2), max(s.growth, discount)
	})
	s.deviation, s.growth = max(math.Sqrt(variance), leastDeviation), math.Exp(s.growth)
	for _, d := range m.DividendsUntil(expiry) {
		s.dividends += d.Amount
	}
	if err == nil && !(s.deviation <= 10 && s.fall+s.rise <= 100 && s.growth <= 1e20) {
		err = fmt.Errorf("vol, rate, yield: too large for a mesh over %v years: the log spot spreads by %.3g and drifts by %.3g",
			expiry, s.deviation, max(s.fall, s.rise))
	}
	return s, err
}

// reach is the range of spots that a mesh covers, and a bound on what is lost by
// stopping there: the chance of getting to an end, times the most at stake there.
type reach struct {
	boundary.Interval
	truncation float64
}

// findReach returns a range about the given spots that loses no more than budget,
// or else as little as the range of floating point allows.
func findReach(m market.Market, expiry float64, s spread, states []*products.State, spots boundary.Interval, budget float64) reach {
	stakeAt := func(spot float64) float64 { return atStake(states, spot, expiry, 0, expiry) }
	stake := max(m.Spot, stakeAt(m.Spot))
	// end finds one end, its distance in deviations growing with what is at stake.
	end := func(from, drift, sign float64) (x, loss float64) {
		z, covered, most := 0.0, 0.0, stake
		for range 8 {
			// The chance of passing z deviations is below exp(−z²/2)·0.8/z.
			enough := math.Sqrt(2 * math.Log(max(100, most*s.growth*0.4/budget)))
			if enough <= z {
				break
			}
			z = enough + 0.02
			x, covered = walk(m, expiry, s, from, drift, sign, z)
			most = max(most, stakeAt(x))
		}
		loss = most * math.Erfc(z/math.Sqrt2)
		if covered < z {
			// The spot may well get to this end, where the mesh goes straight on. The bend
			// of the stakes beyond it is what that misses.
			beyond := func(e float64) float64 { return stakeAt(x * math.Exp(sign*e)) }
			loss += math.Abs(beyond(2)-beyond(1)-(beyond(1)-beyond(0))*math.Exp(sign)) * math.Erfc(covered/math.Sqrt2)
		}
		return x, loss * s.growth
	}
	// Where drift dominates, the added diffusion of a coarse mesh needs room too.
	room := 0.0
	if drift := s.fall + s.rise; drift > 2*s.deviation {
		room = min(drift-2*s.deviation, 1) / 2
	}
	lo, lossBelow := end(spots.Lo, s.fall+room, -1)
	lo = max(lo-s.dividends, min(lo, s.dividends)/64)
	if s.dividends > 0 {
		dropped, _ := walk(m, expiry, s, max(spots.Lo-s.dividends, lo), s.fall+room, -1, 4)
		lo = min(lo, dropped)
	}
	stake = max(stake, stakeAt(lo))
	hi, lossAbove := end(spots.Hi, s.rise+room, 1)
	return reach{boundary.Interval{Lo: lo, Hi: hi}, lossBelow + lossAbove}
}

// walk returns the spot that lies a drift and z deviations from another, and the
// deviations that it covered: fewer, if a local volatility grows too fast.
func walk(m market.Market, expiry float64, s spread, from, drift, sign, z float64) (spot, covered float64) {
	if !m.Vol.VariesWithSpot() {
		return from * math.Exp(sign*min(drift+z*s.deviation, 200)), z
	}
	// Under local volatility, count deviations as they are along the way, with one
	// to spare for the drift that its slope adds.
	const (
		stride   = 0.25
		farthest = 16
	)
	distance := drift
	for covered < z+1 && distance < farthest {
		here, variance := from*math.Exp(sign*distance), 0.0
		eachMoment(m, expiry, func(t, dt float64) { variance += math.Pow(m.Vol.At(here, t), 2) * dt })
		if !finite(variance) {
			break // and the solver says where
		}
		deviation := max(math.Sqrt(variance), s.deviation/2)
		step := min(stride*deviation, 1)
		distance, covered = distance+step, covered+step/deviation
	}
	return from * math.Exp(sign*max(distance, s.deviation)), covered
}

// atStake returns the size of the largest amount that the states name at a spot:
// their payoffs, and what else they pay at the given times.
func atStake(states []*products.State, spot, expiry float64, times ...float64) float64 {
	most := 0.0
	see := func(amount float64) {
		if amount = math.Abs(amount); amount > most && finite(amount) {
			most = amount
		}
	}
	for _, s := range states {
		see(s.Payoff.At(spot, expiry))
		for _, t := range times {
			see(s.Coupon.At(spot, t) * expiry)
			if s.Exercise != nil {
				see(s.Exercise.Value.At(spot, t))
			}
			for i := range s.Triggers {
				see(s.Triggers[i].Pay.At(spot, t))
			}
		}
	}
	return most
}
