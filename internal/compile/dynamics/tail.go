package dynamics

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Tail bounds the chance that the log spot ever gets some distance from its forward, on one side.
type Tail func(distance float64) float64

// heavyTails is a stochastic volatility under which the spot spreads very differently than under its local volatility.
type heavyTails interface {
	// tail returns the tail above a spot (sign 1) or below it (sign −1), up to a horizon, if there is no carry.
	tail(spot, horizon, sign float64) Tail
	// median returns the median volatility at a time, as a share of the local one.
	median(t float64) float64
}

// heavyTails returns the market's model, or nil if its local volatility is a fair guide to how far the spot moves.
func (d *Dynamics) heavyTails() heavyTails {
	if s, ok := d.Market.Vol.SABR(); ok {
		return sabr(s)
	}
	return nil
}

// Tail returns the tail above a spot (sign 1) or below it (sign −1), or nil if the local volatility is a fair guide to it.
func (d *Dynamics) Tail(from, sign float64) Tail {
	if tails := d.heavyTails(); tails != nil {
		return tails.tail(from*math.Exp(-d.Moments.Decay), d.Horizon, sign) // the volatility is highest where the forward is lowest
	}
	return nil
}

// deviations returns the z for which a Brownian motion gets z standard deviations away as seldom as the spot gets to a distance.
func (t Tail) deviations(distance float64) float64 {
	return -mathext.NormalQuantile(min(max(t(max(distance, 0)), 1e-300), 1) / 2)
}

// carry returns how far the log forward rises (sign 1) or falls (sign −1) at most.
func (s *Moments) carry(sign float64) float64 {
	if sign > 0 {
		return s.Growth
	}
	return s.Decay
}
