package corpus

import (
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// clauseProblems returns the families that need a clause file or Go.
func clauseProblems() []ProblemFamily {
	return []ProblemFamily{
		{"touch", func(t Terms) solvers.Problem {
			return t.Problem(t.knocked(boundary.Touching(t.away(t.Spot, t.Between(-1, 1))).During(t.Window())))
		}},
		{"nested", func(t Terms) solvers.Problem { return t.Problem(t.option().KnockOut(t.Barrier()).KnockIn(t.Barrier())) }},
		{"dated", func(t Terms) solvers.Problem {
			return t.Problem(t.knocked(t.Barrier().ObservedOn(t.dates(int(t.Between(1, 9)))...)))
		}},
		{"bermudan", func(t Terms) solvers.Problem {
			return t.Problem(t.perhapsKnocked(products.Bermudan(t.Payoff(), t.Expiry, t.dates(int(t.Scale(1, 13)))...)))
		}},
		{"curved", curvedProblem},
		{"game", gameProblem},
		{"convertible", convertibleProblem},
		{"accrual", accrualProblem},
		{"digital", digitalProblem},
		{"autocall", autocallProblem},
		{"term-structure", termStructureProblem},
		{"local-vol", localVolProblem},
	}
}

// curvedProblem has a corridor whose sides wave and grow apart or together.
func curvedProblem(t Terms) solvers.Problem {
	lower, upper := t.barrier(t.Spot, false, t.Between(0.5, 2)), t.barrier(t.Spot, true, t.Between(0.5, 2))
	base, swing, pace := lower.Level.At(0, 0), t.Between(0, 0.3)*t.Vol, t.Between(1, 6)/t.Expiry
	lower.Level = boundary.OfTime(func(at float64) float64 { return base * (1 - swing*math.Sin(pace*at)*math.Sqrt(t.Expiry)) })
	return t.Problem(t.knocked(lower, upper.Growing(t.Between(-0.5, 1)*t.Vol/math.Sqrt(t.Expiry))))
}

func gameProblem(t Terms) solvers.Problem {
	c, payoff, penalty := t.American(), t.Payoff(), t.away(Strike, t.Between(0.02, 0.4))-Strike
	c.Start.Cap = &boundary.Obstacle{Value: boundary.OfSpace(func(s float64) float64 { return payoff.At(s, 0) + penalty })}
	return t.Problem(c)
}

func convertibleProblem(t Terms) solvers.Problem {
	c := products.European(boundary.OfSpace(func(s float64) float64 { return max(s, Strike) }), t.Expiry)
	bond := c.Start
	bond.Exercise, bond.Coupon = &boundary.Obstacle{Value: boundary.Ramp(1, 0)}, boundary.Constant(t.Between(0, 6))
	if bond.Cap = (&boundary.Obstacle{Value: boundary.Constant(t.away(Strike, t.Between(0.2, 1.5)))}); t.Chance(0.5) {
		bond.Cap.Dates = t.dates(4)
	}
	return t.Problem(c)
}

func accrualProblem(t Terms) solvers.Problem {
	c, lo, hi := t.option(), t.away(t.Spot, t.Between(-1.5, 0)), t.away(t.Spot, t.Between(0.1, 1.5))
	c.Start.Coupon = boundary.OfSpace(func(s float64) float64 {
		if s < lo || s > hi {
			return 0
		}
		return 8
	})
	return t.Problem(t.perhapsKnocked(c))
}

func digitalProblem(t Terms) solvers.Problem {
	ramp, style := t.Payoff(), products.American
	if t.Chance(0.4) {
		style = products.European
	}
	payoff := boundary.OfSpace(func(s float64) float64 { return 10 * min(1, math.Ceil(ramp.At(s, 0))) })
	return t.Problem(t.perhapsKnocked(style(payoff, t.Expiry)))
}

func autocallProblem(t Terms) solvers.Problem {
	note := products.European(boundary.OfSpace(func(s float64) float64 { return min(s, Strike) }), t.Expiry)
	redeem := t.barrier(t.Spot, true, t.Between(0, 0.5)).Observed(int(t.Between(2, 12)))
	return t.Problem(note.KnockInWithRebate(Strike, t.barrier(t.Spot, false, t.Between(0.5, 2))).KnockOutWithRebate(1.05*Strike, redeem))
}

func termStructureProblem(t Terms) solvers.Problem {
	p := t.Problem(t.perhapsKnocked(t.option()))
	p.Market.Rate, p.Market.Yield, p.Market.Vol = t.curve(-0.01, 0.1), t.curve(0, 0.06), market.TermVol(t.curve(t.Vol/2, 1.5*t.Vol))
	return p
}

// curve draws a smooth or a stepped curve within a range.
func (t Terms) curve(lo, hi float64) market.Curve {
	a, b := t.Between(lo, hi), t.Between(lo, hi)
	if t.Chance(0.5) {
		return market.Varying(func(at float64) float64 { return b + (a-b)*math.Exp(-3*at/t.Expiry) })
	}
	ends := t.dates(2)
	return market.Stepped(market.Step{Until: ends[0], Value: a}, market.Step{Until: ends[1], Value: b}, market.Step{Until: t.Expiry, Value: t.Between(lo, hi)})
}

func localVolProblem(t Terms) solvers.Problem {
	p, power, fade := t.Problem(t.perhapsKnocked(t.option())), t.Between(-0.7, 0.2), t.Between(0, 0.5)/t.Expiry
	if p.Market.Vol = market.SpotVol(func(s float64) float64 { return t.Vol * math.Pow(s/Strike, power) }); t.Chance(0.5) {
		p.Market.Vol = market.LocalVol(func(s, at float64) float64 { return t.Vol * (1 - fade*at) * (0.6 + 0.8/(1+s*s/(Strike*Strike))) })
	}
	return p
}
