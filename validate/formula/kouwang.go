package formula

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/validate/internal/numeric"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// KouOneTouch is [OneTouch] under Kou's jumps, which may carry the spot past the
// barrier. It inverts the Laplace transform of the passage time (Kou and Wang 2003,
// theorem 3.1). The rate, yield and volatility are constant, and the last positive.
func KouOneTouch(b boundary.Barrier, expiry float64, m market.Market) (Estimate, error) {
	return kouTouch(b, expiry, m, true)
}

// KouHitProbability is [HitProbability] under Kou's jumps, found as [KouOneTouch] is.
func KouHitProbability(b boundary.Barrier, expiry float64, m market.Market) (Estimate, error) {
	return kouTouch(b, expiry, m, false)
}

func kouTouch(b boundary.Barrier, expiry float64, m market.Market, discounted bool) (Estimate, error) {
	diffusion := m
	diffusion.Jumps = market.Jumps{}
	rate, yield, vol, constant := diffusion.AsBlackScholes(expiry)
	size, kou := m.Jumps.Size.(market.Kou)
	h, err := Terms{Spot: m.Spot, Expiry: expiry}.lifelong(b)
	if err = cmp.Or(m.Validate(), err); err != nil {
		return Estimate{}, err
	}
	if !kou || !constant || vol == 0 {
		return Estimate{}, shape.Refuse("Kou and Wang's formula needs Kou's jumps, a constant rate and yield, a constant positive volatility and no dividends")
	}
	p := kouPassage{
		level: h.place, drift: rate - yield - vol*vol/2 - m.Jumps.Compensator() - h.Growth, variance: vol * vol,
		toward: jumpSide{m.Jumps.Intensity * size.UpProbability, size.UpMean},
		away:   jumpSide{m.Jumps.Intensity * (1 - size.UpProbability), size.DownMean},
	}
	if h.kind == boundary.Down {
		p.level, p.drift, p.toward, p.away = -p.level, -p.drift, p.away, p.toward
	}
	e := Estimate{Exact: true, Formula: "Kou-Wang one-touch"}
	if !discounted {
		rate = 0
	}
	if p.level <= 0 {
		e.Price = 1
	} else if expiry > 0 {
		// A negative rate is taken out of the function inverted, which must stay bounded.
		shift := max(0, -rate)
		value, bound := numeric.InvertLaplace(func(s complex128) complex128 {
			return p.transform(s+complex(shift+rate, 0)) / (s + complex(shift, 0))
		}, expiry)
		e.Price, e.Error = max(0, value)*math.Exp(shift*expiry), bound*math.Exp(shift*expiry)
	}
	_, err = finite(e.Price)
	return e, err
}

// kouPassage is the time τ at which a jump diffusion from 0 first passes a level above.
type kouPassage struct {
	level, drift, variance float64
	toward, away           jumpSide
}

// jumpSide is the exponential jumps in one direction.
type jumpSide struct{ intensity, mean float64 }

// transform returns E[exp(−sτ)]. It comes from the roots with a positive real part of
//
//	drift·β + variance·β²/2 + Σ intensity·(±mean·β)/(1 ∓ mean·β) = s.
//
// There are two, or one if no jump goes toward the level.
func (p kouPassage) transform(s complex128) complex128 {
	equation, denominator := numeric.Polynomial{-s, complex(p.drift, 0), complex(p.variance/2, 0)}, numeric.Polynomial{1}
	for _, side := range []jumpSide{p.toward, {p.away.intensity, -p.away.mean}} {
		if side.intensity > 0 {
			pole, jumps := numeric.Polynomial{1, complex(-side.mean, 0)}, numeric.Polynomial{0, complex(side.intensity*side.mean, 0)}
			equation, denominator = equation.Times(pole).Plus(denominator.Times(jumps)), denominator.Times(pole)
		}
	}
	roots := equation.Roots()
	slices.SortFunc(roots, func(a, b complex128) int { return cmp.Compare(real(b), real(a)) })
	decay := func(root complex128) complex128 { return cmplx.Exp(-root * complex(p.level, 0)) }
	if p.toward.intensity == 0 {
		return decay(roots[0])
	}
	a, b, mean := roots[1], roots[0], complex(p.toward.mean, 0)
	return ((1-mean*a)*b*decay(a) - (1-mean*b)*a*decay(b)) / (b - a)
}
