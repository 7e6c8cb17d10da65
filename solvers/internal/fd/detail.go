package fd

import (
	"context"
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/list"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
)

// mostSurface limits the values in a Surface, by keeping its mesh coarser than the
// price's if need be.
const mostSurface = 1 << 22

// cheapBoundary is the work up to which a boundary gets a finer mesh than the price's,
// since it converges more slowly and is not extrapolated.
const cheapBoundary = 1 << 20

// The relative noise in the end of an exercise region, and in gamma times the spot.
const boundaryNoise, gammaNoise = 1e-4, 1e-8

// Wanted says which details to find, and over which spots.
type Wanted struct {
	Profile, Boundaries, Surface bool
	Span                         boundary.Interval
}

// Detail is what a solve shows beyond its price.
type Detail struct {
	Profile    []pricing.Point
	Boundaries []ExerciseBoundary
	Surface    *Surface
}

// ExerciseBoundary is where the holder exercises in one state. See solvers.ExerciseBoundary.
type ExerciseBoundary struct {
	State string
	Curve boundary.Curve
}

// Surface is the value of the first state by time and spot. See solvers.Surface.
type Surface struct {
	Times, Spots []float64
	Values       [][]float64
}

// Detail solves a model, compiled over the wanted span and today's spot, for the details
// of a price that was found on the given level. They take meshes of their own, so that
// asking for them does not change the price.
func (m Method) Detail(ctx context.Context, task Task, want Wanted, level int) (Detail, error) {
	pl := plan{showsRights: want.Boundaries, cells: 4 * baseAxisCells}
	if err := pl.prepare(m, task, want.Span); err != nil {
		return Detail{}, err
	}
	if level = max(level, refine.LeastLevels); task.Fixed() {
		level = refine.LeastLevels - 1
	} else if want.Boundaries {
		for pl.afford(level+1, cheapBoundary) == nil {
			level++
		}
	}
	for level >= refine.LeastLevels && (pl.afford(level, workLimit) != nil || want.Surface && pl.afford(level, mostSurface*float64(len(pl.model.States))) != nil) {
		level--
	}

	d := newRecorder(&pl, want, level)
	for i := level + 1 - refine.LeastLevels; i < level && want.Profile; i++ {
		if err := pl.inspect(ctx, i, nil, d.sample); err != nil {
			return Detail{}, err
		}
	}
	if err := pl.inspect(ctx, level, d.watch, d.sample); err != nil {
		return Detail{}, err
	}
	return d.finish(task.Fixed()), nil
}

// recorder collects a Detail as time runs back.
type recorder struct {
	Detail
	model   *model.Model
	spots   []float64 // the finest nodes that cover the span
	profile [][3]refine.Series
	fields  []int // of each boundary
}

func newRecorder(pl *plan, want Wanted, level int) *recorder {
	mesh, _ := pl.meshes(level)
	nodes := mesh.AppendNodes(nil)
	d := &recorder{model: pl.model, spots: nodes[grid.Locate(nodes, want.Span.Lo) : grid.Locate(nodes, want.Span.Hi)+2]}
	if want.Profile {
		d.profile = make([][3]refine.Series, len(d.spots))
	}
	if want.Surface {
		d.Surface = &Surface{Spots: d.spots}
	}
	for i, state := range slices.Backward(pl.model.States) {
		if want.Boundaries && state.Exercise != nil {
			d.Boundaries, d.fields = append(d.Boundaries, ExerciseBoundary{State: strings.TrimSpace(state.Name + " " + state.Label)}), append(d.fields, i)
		}
	}
	return d
}

// sample adds today's solution on one level to the profile.
func (d *recorder) sample(u *pde.Solution) {
	for j := range d.profile {
		p := u.At(len(d.model.States)-1, d.spots[j])
		for k, value := range [...]float64{p.Value, p.Slope, p.Curvature} {
			d.profile[j][k].Push(value)
		}
	}
}

// watch adds one time step to the surface and the boundaries.
func (d *recorder) watch(u *pde.Solution) {
	if d.Surface != nil {
		values := list.Map(d.spots, func(spot float64) float64 { return u.At(len(d.model.States)-1, spot).Value })
		d.Surface.Times, d.Surface.Values = append(d.Surface.Times, u.Time), append(d.Surface.Values, values)
	}
	for i, field := range d.fields {
		curve := &d.Boundaries[i].Curve
		if s := &d.model.States[field]; u.Time < s.First || u.Time > s.Last {
			continue
		}
		regions, holds := u.Contact(field)
		if !holds || u.Time == d.model.Horizon { // at expiry all that pays is exercised
			continue
		}
		if n := len(*curve); n == 0 || (*curve)[n-1].T != u.Time || !slices.EqualFunc((*curve)[n-1].Regions, regions, alike) {
			*curve = append(*curve, boundary.Contact{T: u.Time, Regions: regions})
		}
	}
}

// alike reports whether two regions differ by no more than the noise in their ends.
func alike(a, b boundary.Interval) bool {
	near := func(x, y float64) bool { return x == y || math.Abs(x/y-1) < boundaryNoise }
	return near(a.Lo, b.Lo) && near(a.Hi, b.Hi)
}

// finish extrapolates the profile, unless the mesh is fixed, and puts the times in ascending order.
func (d *recorder) finish(fixed bool) Detail {
	for j, p := range d.profile {
		point := pricing.Point{Spot: d.spots[j], Value: p[0][0], Delta: p[1][0], Gamma: p[2][0]}
		if !fixed {
			point.Value, point.Delta, point.Gamma = p[0].GuardedLimit(), p[1].GuardedLimit(), p[2].GuardedLimit()
		}
		point.Gamma = withoutRipple(point.Gamma, p[2].Error()+gammaNoise/point.Spot)
		d.Profile = append(d.Profile, point)
	}
	for _, b := range d.Boundaries {
		slices.Reverse(b.Curve)
	}
	if d.Surface != nil {
		slices.Reverse(d.Surface.Times)
		slices.Reverse(d.Surface.Values)
	}
	return d.Detail
}

// At returns the value at a spot and time, by a cubic in the spot and a line in
// time. On a date it is the value after the jump. Past the spots it extrapolates linearly.
func (s *Surface) At(spot, t float64) float64 {
	i := sort.Search(len(s.Times)-2, func(i int) bool { return s.Times[i+1] > t })
	j := grid.Locate(s.Spots, spot)
	along := func(values []float64) float64 {
		if spot < s.Spots[j] || spot > s.Spots[j+1] {
			line, _, _ := grid.Interpolate(s.Spots[j:j+2], values[j:j+2], spot, 2)
			return line
		}
		// Beside a kink or a jump a cubic overshoots.
		first, end := max(j-2, 0), min(j+4, len(values)) // a short range about the stencil, so that it is not searched for again
		cubic, _, _ := grid.Interpolate(s.Spots[first:end], values[first:end], spot, 4)
		return min(max(cubic, min(values[j], values[j+1])), max(values[j], values[j+1]))
	}
	early, late := along(s.Values[i]), along(s.Values[i+1])
	share := min(max((t-s.Times[i])/(s.Times[i+1]-s.Times[i]), 0), 1)
	return early + share*(late-early)
}
