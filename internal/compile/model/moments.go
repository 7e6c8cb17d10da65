package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/tripline-quant/tripline/market"
)

// Moments describe the logarithm of the spot up to expiry.
type Moments struct {
	Deviation  float64 // of the diffusion at today's spot
	Fall, Rise float64 // the farthest that the drift goes each way, with proportional dividends
	Discount   float64 // the largest discount factor
	Dividends  float64 // their sum
}

// leastDeviation keeps a mesh from collapsing when there is no volatility.
const leastDeviation = 1e-7

// span is a short time on which the market is smooth.
type span struct{ middle, length float64 }

// spans divides the time to expiry into at least n.
func (m *Model) spans(all []span, n int) []span {
	expiry := m.Horizon
	if _, _, _, flat := m.Market.AsBlackScholes(0); flat {
		return append(all, span{expiry / 2, expiry})
	}
	ends := slices.Concat(m.Market.Rate.Dates(), m.Market.Yield.Dates(), m.Market.Vol.Dates(), m.Knots)
	for i := 1; i <= n; i++ {
		ends = append(ends, expiry*float64(i)/float64(n))
	}
	slices.Sort(ends)
	start := 0.0
	for _, end := range ends {
		if end > start && end <= expiry {
			all, start = append(all, span{(start + end) / 2, end - start}), end
		}
	}
	return all
}

// measure sets Moments.
func (m *Model) measure() (err error) {
	var s Moments
	var variance, carry, discount float64
	compensator := m.Market.Jumps.Compensator()
	for _, span := range m.spans(make([]span, 0, 1), 32) {
		t, dt := span.middle, span.length
		if err == nil {
			err = CheckMarket(&m.Market, m.Market.Spot, t)
		}
		rate, vol := m.Market.Rate.At(t), m.Market.Vol.At(m.Market.Spot, t)
		variance += vol * vol * dt
		carry += (rate - m.Market.Yield.At(t) - compensator + m.Drift.At(m.Market.Spot, t)) * dt
		discount -= rate * dt
		s.Fall, s.Rise, s.Discount = max(s.Fall, variance/2-carry), max(s.Rise, carry-variance/2), max(s.Discount, discount)
	}
	if m.Market.Vol.VariesWithSpot() {
		m.coarse = m.spans(nil, 6)
	}
	s.Deviation, s.Discount = max(math.Sqrt(variance), leastDeviation), math.Exp(s.Discount)
	for _, d := range m.Market.Dividends {
		s.Dividends += d.Amount
	}
	for _, d := range m.Market.ProportionalDividends {
		s.Fall -= math.Log1p(-d.Fraction)
	}
	m.Moments = s
	return err
}

// CheckMarket returns an error if a market's functions cannot be used at a point.
func CheckMarket(m *market.Market, spot, t float64) error {
	switch rate, yield, vol := m.Rate.At(t), m.Yield.At(t), m.Vol.At(spot, t); {
	case !finite(rate):
		return fmt.Errorf("rate: is %v at time %.6g", rate, t)
	case !finite(yield):
		return fmt.Errorf("yield: is %v at time %.6g", yield, t)
	case !finite(vol) || vol < 0:
		return fmt.Errorf("vol: is %v at spot %.6g, time %.6g", vol, spot, t)
	}
	if hazard := m.Default.Hazard.At(spot, t); !finite(hazard) || hazard < 0 {
		return fmt.Errorf("hazard: is %v at spot %.6g, time %.6g", hazard, spot, t)
	}
	return nil
}

// CheckRange returns an error if the spot goes too far for a mesh in floating point.
func (m *Model) CheckRange() error {
	if s := &m.Moments; !(s.Deviation <= 10 && s.Fall+s.Rise <= 100 && s.Discount <= 1e20) {
		return fmt.Errorf("vol, rate, yield: too large for a mesh over %v years: the log spot spreads by %.3g and drifts by %.3g",
			m.Horizon, s.Deviation, max(s.Fall, s.Rise))
	}
	return nil
}

// AfterDividends returns how low dividends take a spot that could else fall to lo.
func (m *Model) AfterDividends(from, lo float64) float64 {
	paid := m.Moments.Dividends
	if paid == 0 {
		return lo
	}
	lo = max(lo-paid, min(lo, paid)/64)
	dropped, _ := m.Away(max(from-paid, lo), -1, 4)
	return min(lo, dropped)
}

// Away returns the spot that lies the drift and z deviations above another (sign 1) or
// below it (sign −1), and the deviations that it covered: fewer, if a local volatility
// grows too fast or jumps go too far.
func (m *Model) Away(from, sign, z float64) (spot, covered float64) {
	s, drift := &m.Moments, m.Moments.Rise
	if sign < 0 {
		drift = s.Fall
	}
	if both := s.Fall + s.Rise; both > 2*s.Deviation {
		drift += min(both-2*s.Deviation, 1) / 2 // room for the added diffusion of a coarse mesh
	}
	const farthestJump = 16
	if margin := m.jumpMargin(sign, z); margin > farthestJump {
		drift, z = drift+farthestJump, min(z, m.jumpDeviations(sign, farthestJump+z*s.Deviation))
	} else {
		drift += margin
	}
	if !m.Market.Vol.VariesWithSpot() {
		return from * math.Exp(sign*min(drift+z*s.Deviation, 200)), z
	}
	// Under local volatility, count deviations as they are along the way, with one
	// to spare for the drift that its slope adds.
	const (
		stride   = 0.25
		farthest = 16
	)
	distance := drift
	for covered < z+1 && distance < farthest {
		deviation := m.deviationAt(from * math.Exp(sign*distance))
		if !finite(deviation) {
			break // and the method says where
		}
		step := min(stride*deviation, 1)
		distance, covered = distance+step, covered+step/deviation
	}
	return from * math.Exp(sign*max(distance, s.Deviation)), covered
}

// DeviationsTo returns how many deviations from one spot another lies at the least, once the
// drift and the dividends have done what they can.
func (m *Model) DeviationsTo(from, to float64) float64 {
	s := &m.Moments
	sign, distance := 1.0, math.Log(to/from)-s.Rise
	if to < from {
		sign, distance = -1, math.Log(max(from-s.Dividends, to)/to)-s.Fall
	}
	if distance > 0 && m.Needs&Jumps != 0 {
		return min(m.jumpDeviations(sign, distance), m.diffusionTo(to, sign, distance))
	}
	return m.diffusionTo(to, sign, distance)
}

// diffusionTo returns the deviations of the diffusion in a distance that ends at a spot.
func (m *Model) diffusionTo(to, sign, distance float64) float64 {
	if distance <= 0 || !m.Market.Vol.VariesWithSpot() {
		return max(distance, 0) / m.Moments.Deviation
	}
	const strides = 16
	deviations := 0.0
	for i := range strides {
		deviations += distance / strides / m.deviationAt(to*math.Exp(-sign*distance*(float64(i)+0.5)/strides))
	}
	if !(deviations > 1) {
		return 0
	}
	return deviations - 1 // as in Away
}

// deviationAt returns the deviation that the local volatility at a spot would give, or half of
// that at today's spot if this is more.
func (m *Model) deviationAt(spot float64) float64 {
	variance := 0.0
	for _, span := range m.coarse {
		vol := m.Market.Vol.At(spot, span.middle)
		variance += vol * vol * span.length
	}
	return max(math.Sqrt(variance), m.Moments.Deviation/2)
}
