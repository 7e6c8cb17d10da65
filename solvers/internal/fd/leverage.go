package fd

import (
	"context"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
)

// leveraged is the equation of a local-stochastic volatility L(S, t)·√v at v = 1. With σ the target's local
// volatility, L² = σ²/E[v | S] gives the spot the law that it has under σ alone (Gyöngy 1986).
type leveraged struct {
	*equation // the target's
	// means holds E[v | S] at the spots, for each of the steps that end at the times.
	spots, times []float64
	means        [][]float64
}

func (l *leveraged) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	l.equation.Coefficients(t, x, diffusion, drift, decay)
	mean := l.means[min(sort.SearchFloat64s(l.times, t), len(l.times)-1)]
	for i, spot := range x {
		if i < len(l.spots) && spot == l.spots[i] {
			diffusion[i] /= mean[i]
			continue
		}
		within, _, _ := grid.Interpolate(l.spots, mean, min(max(spot, l.spots[0]), l.spots[len(l.spots)-1]), 2)
		diffusion[i] /= within
	}
}

func (*leveraged) Steady() bool { return false }

// surviving is an equation in which default takes mass away.
type surviving struct {
	pde.Equation
	hazard boundary.Func
}

func (s surviving) Coefficients(t float64, x, diffusion, drift, decay []float64) {
	s.Equation.Coefficients(t, x, diffusion, drift, decay)
	for i := 0; i < len(x) && s.hazard != (boundary.Func{}); i++ {
		decay[i] += s.hazard.At(x[i], t)
	}
}

// leverageFit steps the joint density of spot and variance forward, by the transpose of the pricing scheme, and reads
// E[v | S] off it (Wyns and in 't Hout 2016). It uses the mesh and the steps of the solve that it serves. Summed over the
// variances, its equation is then the target's on that mesh, and what error is left shrinks as the mesh is refined.
type leverageFit struct {
	leveraged
	plan      *plan
	variances []float64
	// joint is the density under the leverage function, and local that of the spot under the target.
	joint, local *adi.Density
	// mean is the latest E[v | S]. For a strike at each spot, miss is the price of a call under the fit less that under the target.
	mean, miss []float64
	// spread is half the variance of the spot over the present step, under the target.
	spread, scratch []float64
}

// fitLeverage returns the equation with which to solve a job on a level, and what its calls miss by.
func (pl *plan) fitLeverage(ctx context.Context, target *equation, job *pde.Job, level int) (_ pde.Equation, missed misses, _ error) {
	f := &leverageFit{leveraged: leveraged{equation: target, spots: job.Mesh.AppendNodes(nil)}, plan: pl, variances: pl.variance.nodes(level)}
	if err := f.start(); err != nil {
		return nil, nil, err
	}
	for i := range job.Times.Periods() {
		p := job.Times.Period(i)
		for j := p.Steps; j > 0; j-- {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			from, to := adi.StepTime(p, j), adi.StepTime(p, j-1)
			if f.step(from, to); !european(pl.model) {
				missed = missed.with(f.miss, (to-from)/pl.model.Horizon)
			}
		}
		f.payDividends(p.End)
	}
	return &f.leveraged, missed.with(f.miss, 1), nil
}

// start puts all the mass at today's spot and variance.
func (f *leverageFit) start() (err error) {
	one, zero := func(float64) float64 { return 1 }, func(float64) float64 { return 0 }
	if f.local, err = adi.NewDensity(adi.Factor{Scale: one, Diffusion: zero, Drift: zero}, f.spots, []float64{0, 1}); err != nil {
		return err
	}
	if f.joint, err = adi.NewDensity(factorOf(f.plan.variance.Heston), f.spots, f.variances); err != nil {
		return err
	}
	n, v0 := len(f.spots), f.plan.variance.V0
	f.mean, f.miss, f.spread, f.scratch = slices.Repeat([]float64{v0}, n), make([]float64, n), make([]float64, n), make([]float64, n)
	i, weights := f.cubicAt(f.market.Spot)
	j, above := across(f.variances, v0)
	for k, share := range weights {
		f.local.Line(0)[i+k], f.joint.Line(j)[i+k], f.joint.Line(j + 1)[i+k] = share, share*(1-above), share*above
	}
	return nil
}

// cubicAt returns the weights of cubic interpolation at a spot, and the first of their nodes. Masses in those shares stand for one there.
func (f *leverageFit) cubicAt(spot float64) (first int, weights [4]float64) {
	first = min(max(grid.Locate(f.spots, spot)-1, 0), len(f.spots)-len(weights))
	for k := range weights {
		var unit [len(weights)]float64
		unit[k] = 1
		weights[k], _, _ = grid.Interpolate(f.spots[first:][:len(unit)], unit[:], spot, len(unit))
	}
	return first, weights
}

// across returns the cell that holds x, and how far across it x is.
func across(nodes []float64, x float64) (cell int, share float64) {
	cell = grid.Locate(nodes, x)
	return cell, (x - nodes[cell]) / (nodes[cell+1] - nodes[cell])
}

// step moves both densities. The joint one goes first with E[v | S] from the step before, and then again with what that found.
func (f *leverageFit) step(from, to float64) {
	hazard := f.plan.model.Hazard
	f.equation.Coefficients((from+to)/2, f.spots, f.spread, f.scratch, f.scratch)
	for i := range f.spread {
		f.spread[i] *= to - from
	}
	f.local.Step(surviving{f.equation, hazard}, from, to)
	f.times, f.means = append(f.times, to), append(f.means, nil)
	for pass := range 2 {
		if f.means[len(f.means)-1] = f.mean; pass > 0 {
			f.joint.Undo()
		}
		f.joint.Step(surviving{&f.leveraged, hazard}, from, to)
		f.mean = f.conditionalMean()
	}
	f.measure()
}

// measure sets the misses.
func (f *leverageFit) measure() {
	mass, _ := f.moments(f.joint.Line)
	above, local := 0.0, f.local.Line(0)
	for i := len(f.spots) - 2; i >= 0; i-- {
		above += mass[i+1] - local[i+1]
		f.miss[i] = f.miss[i+1] + above*(f.spots[i+1]-f.spots[i])
	}
}

// moments returns the sums over the variances, at each spot, of some masses and of those times the variance.
func (f *leverageFit) moments(line func(j int) []float64) (mass, variance []float64) {
	mass, variance = make([]float64, len(f.spots)), make([]float64, len(f.spots))
	for j, v := range f.variances {
		for i, p := range line(j)[:len(mass)] {
			mass[i], variance[i] = mass[i]+p, variance[i]+p*v
		}
	}
	return mass, variance
}

// payDividends moves the masses down by any dividend at a time, and keeps their mean. It is the transpose
// of cubic interpolation, which leaves no ripples where the cells differ.
func (f *leverageFit) payDividends(t float64) {
	m, kept, cash := f.plan.model, 1.0, 0.0
	for _, p := range m.Market.ProportionalDividends {
		if m.Same(p.Time, t) {
			kept *= 1 - p.Fraction
		}
	}
	for _, c := range m.Market.Dividends {
		if m.Same(c.Time, t) {
			cash += c.Amount
		}
	}
	if kept == 1 && cash == 0 {
		return
	}
	firsts, weights := make([]int, len(f.spots)), make([][4]float64, len(f.spots))
	for i, spot := range f.spots {
		firsts[i], weights[i] = f.cubicAt(max(kept*spot-cash, f.spots[0]))
	}
	f.eachLine(func(line []float64) {
		before := slices.Clone(line)
		clear(line)
		for i, p := range before {
			for k, weight := range weights[i] {
				line[firsts[i]+k] += weight * p
			}
		}
	})
	f.measure()
}

// eachLine changes the masses of both densities along the spot.
func (f *leverageFit) eachLine(change func(masses []float64)) {
	change(f.local.Line(0))
	for j := range f.variances {
		change(f.joint.Line(j))
	}
}
