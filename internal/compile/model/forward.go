package model

import (
	"context"

	"github.com/tripline-quant/tripline/internal/compile/dynamics"
	"github.com/tripline-quant/tripline/internal/compile/settle"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// The names in this file forward to those that replace them, until their callers are converted.

type Moments = dynamics.Moments

type Settlement = settle.Settlement

type Firing = settle.Firing

type Nearby = Proxy

func Settle(c products.Contract, m market.Market, choices ...bool) (settle.Settlement, error) {
	return settle.Today(c, m, choices...)
}

func Misfit(m market.Market, expiry float64) (string, bool) { return dynamics.Misfit(m, expiry) }

func AsFitted(ctx context.Context) context.Context { return dynamics.AsFitted(ctx) }

func IsAsFitted(ctx context.Context) bool { return dynamics.IsAsFitted(ctx) }

func CheckMarket(m *market.Market, spot, t float64) error { return dynamics.CheckMarket(m, spot, t) }

func VolAbout(m *market.Market, spot, t float64) (float64, float64) {
	return dynamics.VolAbout(m, spot, t)
}

func (m *Model) Nearby(yield func(*Proxy) bool) { m.Proxies(yield) }

func (m *Model) Places(yield func(Place) bool) { m.Payments().Places(yield) }

func (m *Model) PayoffBound(spot float64) float64 { return m.Payments().Bound(spot) }

func (m *Model) Reach(from, to float64) float64 { return m.HitProbability(from, to) }

func (m *Model) Held(method string, supported, removable Needs) (*Model, error) {
	return m.UnrolledFor(method, supported, removable)
}

func (m *Model) Today() []float64 { return m.Variables.Today() }

func (m *Model) VolJumps() []float64 { return m.Dynamics.VolJumps(m.Knots) }

func (m *Model) Tracks(t *Trigger) bool { return t.Tracks(m.Variables) }

func (m *Model) WithRights(s *State, value, spot, t float64) float64 {
	return s.WithRights(m.Line, value, spot, t)
}

func (m *Model) Expiring(spot float64) float64 { return Expiring(m, spot) }

func (m *Model) MayFireToday(t *Trigger) bool { return MayFireToday(m, t) }

func (m *Model) ChainedDates() ([]float64, bool) { return ChainedDates(m) }

func (m *Model) RememberedBound(spot float64) float64 { return PathBound(m, spot) }

func (m *Model) ResolvingTimes(start, end float64) []float64 { return LevelTimes(m, start, end) }
