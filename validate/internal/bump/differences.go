package bump

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/validate/internal/shape"
)

// Widest is the largest bump, as a share of an input's scale. Two such bumps stay well within the scale.
const Widest = 0.2

// Point has the prices of a plan's Rest with an input moved By some amount. A formula has one price. A simulation
// has one for each of several independent seeds, which are the same at every point (common random numbers).
type Point struct {
	By     float64
	Prices []float64
}

// Pricer is the price as a function of an input.
type Pricer struct {
	// Base has the prices with nothing moved.
	Base []float64
	// At returns the point at a move, or at one that is close to it.
	At func(in Input, by float64) (Point, error)
	// Bump is the size of a move, as a share of the input's scale.
	Bump float64
	// Jitter bounds the part of a price's error that may differ from one point to the next, as rounding does.
	// Bias bounds the part that changes only over an input's scale, as that of a simulation's time steps does.
	Jitter, Bias float64
}

// BumpFor returns the bump that balances a second difference's truncation error, which goes as bump², against
// the jitter that it amplifies, which goes as 1/bump².
func (p *Plan) BumpFor(jitter float64) float64 { return min(math.Pow(jitter/p.Size, 0.25), Widest) }

// Derivative is a derivative and a cautious estimate of its error.
type Derivative struct{ Value, Error float64 }

// Stencils returns the sets of moves that stay where the price is smooth, the best first. Each has its nearest moves first.
func (p *Plan) Stencils(in Input, bump float64) (stencils [][]float64) {
	const clearance = 0.9 // of the distance to a kink
	r := p.rooms[in]
	h := bump * r.scale
	if h == 0 || in == Spot && min(r.below, r.above) == 0 {
		return nil
	}
	// A one-sided difference is so much the noisier that a central one is better even at a quarter of the width.
	if narrow := min(h, clearance*min(r.below, r.above)/2); narrow >= h/4 {
		stencils = append(stencils, []float64{-narrow, narrow, -2 * narrow, 2 * narrow})
	}
	n := 3.0
	if in == Spot {
		n++ // for gamma
	}
	for _, step := range [...]float64{min(2*h, clearance*r.above) / n, -min(2*h, clearance*r.below) / n} {
		if step != 0 {
			stencils = append(stencils, []float64{step, 2 * step, 3 * step, 4 * step}[:int(n)])
		}
	}
	slices.SortStableFunc(stencils, func(a, b []float64) int {
		return cmp.Compare(min(math.Abs(b[0]), h/4), min(math.Abs(a[0]), h/4))
	})
	return stencils
}

var errNearBoundary = errors.New("the spot is too near an exercise boundary")

// Along returns the first two derivatives by an input. Its error wraps [solvers.ErrNotApplicable].
//
// Gamma jumps at an exercise boundary, so no stencil may span one. A price that equals the exercise value within its
// error may be on either side, so it is differenced only if the prices all around it are exercised too.
func (p *Plan) Along(in Input, f Pricer) (first, second Derivative, err error) {
	exercised := func(at Point) bool { return p.exercised(in, at.By, stat.Mean(at.Prices, nil), f.Jitter+f.Bias) }
	base := Point{0, f.Base}
	err = fmt.Errorf("the price may have a kink at today's %v", in)
	for _, moves := range p.Stencils(in, f.Bump) {
		points := []Point{base}
		for _, by := range moves {
			var at Point
			if at, err = f.At(in, by); err == nil && exercised(at) != exercised(base) {
				err = errNearBoundary
			}
			if err != nil {
				break
			}
			points = append(points, at)
		}
		if err == nil {
			return p.derivative(in, f, points, 1), p.derivative(in, f, points, 2), nil
		}
		if exercised(base) {
			break
		}
	}
	return first, second, shape.Refuse("its prices cannot be differenced: %v", err)
}

// derivative returns that of the polynomial through some points, which for a central stencil is Richardson's
// extrapolation from two widths. Its error has four parts:
//
//   - truncation: twice what the outermost points add to the derivative;
//   - jitter, times the sum of the absolute weights;
//   - bias, over the input's scale, or in proportion to the price if that is more;
//   - the spread between seeds, at the confidence of three standard errors.
func (p *Plan) derivative(in Input, f Pricer, points []Point, order int) Derivative {
	inner := len(points) - 1
	if points[1].By*points[2].By < 0 {
		inner--
	}
	all, fewer := weights(points, order), weights(points[:inner], order)
	each, added := make([]float64, len(f.Base)), 0.0
	for seed := range each {
		changes := list.Map(points, func(at Point) float64 { return at.Prices[seed] - f.Base[seed] })
		each[seed] = floats.Dot(all, changes)
		added += (each[seed] - floats.Dot(fewer, changes[:inner])) / float64(len(each))
	}
	d := Derivative{stat.Mean(each, nil), 2*math.Abs(added) + floats.Norm(all, 1)*f.Jitter}
	if f.Bias > 0 {
		share := f.Bias / max(math.Abs(stat.Mean(f.Base, nil)), f.Bias)
		d.Error += max(float64(order)*f.Bias/math.Pow(p.rooms[in].scale, float64(order)), share*math.Abs(d.Value))
	}
	if n := float64(len(each)); n > 1 {
		d.Error += distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(distuv.UnitNormal.CDF(3)) * stat.StdDev(each, nil) / math.Sqrt(n)
	}
	return d
}

// weights returns the weight of each point in a derivative at 0 of the polynomial through them all.
func weights(points []Point, order int) []float64 {
	moves := slices.Sorted(slices.Values(list.Map(points, func(at Point) float64 { return at.By })))
	return list.Map(points, func(at Point) float64 {
		unit := make([]float64, len(moves))
		unit[slices.Index(moves, at.By)] = 1
		value, slope, curvature := grid.Interpolate(moves, unit, 0, len(moves))
		return [...]float64{value, slope, curvature}[order]
	})
}
