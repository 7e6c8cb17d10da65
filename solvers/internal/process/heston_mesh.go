package process

import (
	"context"
	"math"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/process/internal/leverage"
)

func (heston) Supported() model.Needs { return withAnyFactor | model.Heston | model.Jumps }

// Plane takes the variance v as the factor. Vega is the derivative in √v₀, which moves v₀ by 2√v₀.
func (h heston) Plane(m *model.Model, spots boundary.Interval, budget float64) Plane {
	p, _ := h.variancePlane(m, budget)
	p.Vol, p.Shifts = market.FlatVol(1), map[string]float64{Vega.Name: 2 * math.Sqrt(h.V0)}
	p.Domain = truncateHeavy(m, spots, budget, momentTail(m, h.cumulant, -1), momentTail(m, h.cumulant, 1))
	return p
}

// variancePlane returns the part of a plane that describes dv = κ(θ − v)dt + ξ√v dZ, and a typical value of √v.
func (h heston) variancePlane(m *model.Model, budget float64) (_ Plane, typical float64) {
	const usualLines, leastVol, mostChance = 10, 1e-4, 1e-4
	memory := m.Horizon // the integral of exp(−κt) over the life
	if h.Kappa != 0 {
		memory = -math.Expm1(-h.Kappa*m.Horizon) / h.Kappa
	}
	typical = max(math.Sqrt((h.V0*memory+h.Theta*(m.Horizon-memory))/m.Horizon), leastVol)
	highest := math.Sqrt(max(h.V0, h.V0+(h.Theta-h.V0)*h.Kappa*memory))
	// √v spreads like an Ornstein-Uhlenbeck process with the volatility ξ/2. The top of the mesh absorbs
	// nothing, so getting there costs little, and it can be a deviation nearer than the chance alone allows.
	z := math.Sqrt(-2*math.Log(min(budget/m.Size, mostChance))) - 1
	top := max(highest+z*h.Xi/2*math.Sqrt(memory), 1.5*highest, typical)
	return Plane{
		Terms: adi.Factor{
			Scale:       func(v float64) float64 { return v },
			Diffusion:   func(v float64) float64 { return h.Xi * h.Xi * v / 2 },
			Drift:       func(v float64) float64 { return h.Kappa * (h.Theta - v) },
			Correlation: h.Rho,
		},
		Today: h.V0, VolRatio: h.Xi, Lines: usualLines,
		Nodes: func(lines, level int) []float64 { return varianceNodes(math.Sqrt(h.V0), typical, top, lines, level) },
	}, typical
}

// varianceNodes returns the variances (width·sinh(j·spacing))², given today's, a typical and the highest value of √v. The
// cells shrink quadratically toward 0, as package adi needs, and today's variance is on a node unless it is almost 0.
func varianceNodes(today, typical, top float64, lines, level int) []float64 {
	width, last := typical, float64(lines)-0.5
	spacing := math.Asinh(top/width) / last
	if node := math.Round(math.Asinh(today/width) / spacing); node > 0 {
		// Bisect for the spacing that gets to the top with today's variance on that node.
		short := func(spacing float64) bool { return today*math.Sinh(last*spacing) < top*math.Sinh(node*spacing) }
		spacing, _ = pricing.Bisect(spacing/2, spacing*2, 20, short)
		width = today / math.Sinh(node*spacing)
	}
	y := make([]float64, lines<<level)
	for j := range y {
		root := width * math.Sinh(math.Ldexp(float64(j)*spacing, -level))
		y[j] = root * root
	}
	return y
}

// cumulant returns ln E[(S/F)^p] at a time, for the forward F, or +Inf once that moment has
// exploded (Andersen and Piterbarg 2007). It is A + B·V0, where A′ = κθB and
// B′ = p(p − 1)/2 − (κ − ρξp)B + ξ²B²/2.
func (h heston) cumulant(p, t float64) float64 {
	const leastXi = 1e-4 // at which the division by ξ² is still exact enough
	xi := max(h.Xi, leastXi)
	beta := h.Kappa - h.Rho*xi*p
	square := beta*beta - xi*xi*p*(p-1)
	d := max(math.Sqrt(math.Abs(square)), 1e-9/t)
	var even, odd, growth float64 // cosh(dt/2) and sinh(dt/2)/d, both over exp(growth)
	if square >= 0 {
		odd, growth = -math.Expm1(-d*t)/(2*d), d*t/2
		even = 1 - d*odd
	} else if odd, even = math.Sincos(d * t / 2); d*t >= 2*math.Pi {
		return math.Inf(1)
	} else {
		odd /= d
	}
	below := even + beta*odd
	if !(below > 0) {
		return math.Inf(1)
	}
	return h.Kappa*h.Theta/(xi*xi)*(beta*t-2*(growth+math.Log(below))) + h.V0*p*(p-1)*odd/below
}

func (lsv) Supported() model.Needs { return withAnyFactor | model.Heston | model.Leverage }

// Plane uses the domain of the target volatility, since the leverage function gives the spot the same law.
//
// The leverage function changes as fast as the variance forgets where it was. Given the spot, the variance is of the order of
// 1 − ρ² times its mean, and moves that far in a time of itself over ξ². The fit's misses are of the order of the squared
// step times the number of such times in the life, which sets the pace. Its constants change only which level meets a tolerance.
func (l lsv) Plane(m *model.Model, spots boundary.Interval, budget float64) Plane {
	const share, least, most = 0.4, 2, 8
	h := l.variance
	p, typical := h.variancePlane(m, budget)
	p.Vol, p.Domain = m.Market.Vol, Truncate(m, spots, budget)
	p.Pace = min(max(share*h.Xi/typical*math.Sqrt(m.Horizon/(1-h.Rho*h.Rho)), least), most)
	p.Fitted = "the leverage function"
	p.Fit = func(ctx context.Context, job *adi.Job, everyStep bool) (pde.Equation, [][]float64, error) {
		return leverage.Fit(ctx, m, h.V0, job, everyStep)
	}
	return p
}
