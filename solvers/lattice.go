package solvers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

// solveOnTree is the Solve of both lattice methods.
func solveOnTree(ctx context.Context, tree lattice.Tree, p Problem, s Settings) (Result, error) {
	if s.Nodes > 0 && s.Steps == 0 {
		return Result{}, fmt.Errorf("%w: nodes: a tree is sized by its steps alone", ErrNotApplicable)
	}
	rest, cash := p.Contract.Settled(p.Market.Spot)
	if rest.Start == nil && finite(cash) {
		return Result{Price: cash, Status: OK}, nil
	}
	if !finite(cash) {
		rest, cash = p.Contract, 0 // the tree will name the state at fault
	}
	problem := lattice.Problem{Start: treeLayers(rest), Horizon: rest.Expiry, Process: treeProcess(p.Market, rest.Expiry)}
	var found lattice.Result
	var err error
	if s.Steps > 0 {
		found, err = tree.Solve(ctx, problem, s.Steps)
	} else {
		found, err = tree.Refine(ctx, problem, s.Tolerance)
	}
	if err != nil {
		return Result{}, treeError(err, p.Market)
	}
	r := Result{
		Price: cash + found.Value, Error: found.Error, Status: OK,
		Work: Work{Nodes: found.Nodes, Steps: found.Steps, NodeSteps: found.NodeSteps},
	}
	if s.Steps == 0 && r.Error > s.Tolerance {
		r.Status = Inexact
		r.Message = fmt.Sprintf("the tolerance %.3g was not reached within the work limit, at %d steps", s.Tolerance, found.Steps)
	}
	if s.Greeks && found.Slopes != nil {
		if r.Greeks, err = firstPassageGreeks(ctx, tree, problem, found); err != nil {
			return Result{}, treeError(err, p.Market)
		}
	}
	return r, nil
}

// treeLayers returns the start of a graph with one layer for each state of c.
func treeLayers(c products.Contract) *lattice.Layer {
	states := c.States()
	layers := make([]lattice.Layer, len(states))
	for i, s := range states {
		layers[i] = lattice.Layer{Name: s.Name, Terminal: s.Payoff, Source: s.Coupon, Lower: s.Exercise, Upper: s.Cap}
		for _, t := range s.Triggers {
			link := lattice.Link{Barrier: t.Barrier, Add: t.Pay}
			if t.Then != nil {
				link.To = &layers[slices.Index(states, t.Then)]
			}
			layers[i].Links = append(layers[i].Links, link)
		}
	}
	return &layers[len(layers)-1]
}

func treeProcess(m market.Market, expiry float64) lattice.Process {
	p := lattice.Process{
		X:      m.Spot,
		Rate:   treeCurve(m.Rate.At, m.Rate),
		Growth: treeCurve(func(t float64) float64 { return m.Rate.At(t) - m.Yield.At(t) }, m.Rate, m.Yield),
		Vol:    treeVol(m.Vol),
	}
	for _, d := range m.DividendsUntil(expiry) {
		p.Drops = append(p.Drops, lattice.Drop(d))
	}
	return p
}

// treeCurve wraps a function of time that is made of the given curves.
func treeCurve(at func(t float64) float64, curves ...market.Curve) boundary.Func {
	var dates []float64
	flat := true
	for _, c := range curves {
		if !c.PiecewiseConstant() && len(c.Dates()) == 0 {
			return boundary.OfTime(at)
		}
		_, isFlat := c.AsFlat()
		flat, dates = flat && isFlat, append(dates, c.Dates()...)
	}
	if flat {
		return boundary.Constant(at(0))
	}
	return boundary.OfTime(at).WithDates(dates...)
}

func treeVol(v market.Volatility) boundary.Func {
	var f boundary.Func
	switch vol, flat := v.AsFlat(); {
	case flat:
		return boundary.Constant(vol)
	case !v.VariesWithSpot():
		f = boundary.OfTime(func(t float64) float64 { return v.At(0, t) })
	case v.PiecewiseConstant():
		return boundary.OfSpace(func(spot float64) float64 { return v.At(spot, 0) })
	default:
		f = boundary.OfSpaceTime(v.At)
	}
	if v.PiecewiseConstant() || len(v.Dates()) > 0 {
		return f.WithDates(v.Dates()...)
	}
	return f
}

// treeError restates an error of the lattice in the words of contracts.
func treeError(err error, m market.Market) error {
	if errors.Is(err, lattice.ErrUnsupported) {
		return fmt.Errorf("%w: %w", ErrNotApplicable, err)
	}
	bad, ok := errors.AsType[*lattice.ValueError](err)
	if !ok {
		return err
	}
	field := map[string]string{
		"Terminal": "payoff", "Source": "coupon", "Lower": "exercise", "Upper": "cap",
		"Level": "level", "Add": "pay", "Rate": "rate", "Growth": "rate", "Vol": "vol",
	}[bad.Field]
	value, place := bad.Value, fmt.Sprintf("spot %.6g and time %.6g", bad.X, bad.T)
	switch bad.Field {
	case "Level", "Add":
		field, place = fmt.Sprintf("trigger %d: %s", bad.Link+1, field), fmt.Sprintf("time %.6g", bad.T)
	case "Rate", "Growth":
		if value, place = m.Rate.At(bad.T), fmt.Sprintf("time %.6g", bad.T); finite(value) {
			field, value = "yield", m.Yield.At(bad.T)
		}
	}
	if bad.Layer != nil {
		field = fmt.Sprintf("state %q: %s", bad.Layer.Name, field)
	}
	return fmt.Errorf("%s: cannot be %v, as it is at %s", field, value, place)
}

// firstPassageGreeks completes the delta and gamma of the first-passage sum. The
// contract is only waiting, so theta follows from the pricing equation; vega and
// rho are central differences on trees of the same size.
func firstPassageGreeks(ctx context.Context, tree lattice.Tree, p lattice.Problem, at lattice.Result) (*Greeks, error) {
	spot, rate, growth, vol := p.Process.X, p.Process.Rate.At(0, 0), p.Process.Growth.At(0, 0), p.Process.Vol.At(0, 0)
	g := &Greeks{Delta: at.Slopes.First, Gamma: at.Slopes.Second}
	g.Theta = rate*at.Value - growth*spot*g.Delta - vol*vol*spot*spot*g.Gamma/2
	slope := func(dVol, dRate float64) (float64, error) {
		sum := 0.0
		for _, sign := range [...]float64{1, -1} {
			p.Process.Vol = boundary.Constant(vol + sign*dVol)
			p.Process.Rate, p.Process.Growth = boundary.Constant(rate+sign*dRate), boundary.Constant(growth+sign*dRate)
			bumped, err := tree.Solve(ctx, p, at.Steps)
			if err != nil {
				return 0, err
			}
			sum += sign * bumped.Value
		}
		return sum / (2 * (dVol + dRate)), nil
	}
	var err error
	if g.Vega, err = slope(vol/200, 0); err != nil {
		return nil, err
	}
	g.Rho, err = slope(0, vol/500/max(1, p.Horizon))
	return g, err
}
