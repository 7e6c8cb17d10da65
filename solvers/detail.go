package solvers

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/pde"
)

// mostSurface limits the values in a Surface, by keeping its mesh coarser than the
// price's if need be.
const mostSurface = 1 << 22

// cheapBoundary is the work up to which a boundary gets a finer mesh than the price's,
// since it converges more slowly and is not extrapolated.
const cheapBoundary = 1 << 20

// addDetail adds the profile, boundaries and surface to a result that was priced on
// the given rung. They take a ladder of their own, over more spots and with no
// trigger settled, so that asking for them does not change the price.
func (m PDE) addDetail(ctx context.Context, p Problem, s Settings, rung int, r *Result) {
	if r.Status == Failed {
		return
	}
	if err := m.detail(ctx, p, s.forSpot(p.Market.Spot), rung, r); err != nil {
		*r = failure(err)
	}
}

func (m PDE) detail(ctx context.Context, p Problem, s Settings, rung int, r *Result) error {
	if p.Contract.Expiry == 0 {
		return fmt.Errorf("%w: expiry: a contract that expires now has no profile, boundary or surface", ErrNotApplicable)
	}
	span, err := detailSpan(p, s)
	if err != nil {
		return err
	}
	var pl plan
	if err := pl.prepare(p.Contract, p.Market, s, m.Scheme, span); err != nil {
		return err
	}
	if rung = max(rung, firstRungs); s.fixedMesh() {
		rung = firstRungs - 1
	} else if s.Boundaries {
		for pl.afford(rung+1, cheapBoundary) == nil {
			rung++
		}
	}
	for rung >= firstRungs && (pl.afford(rung, workLimit) != nil || s.Surface && pl.afford(rung, mostSurface*float64(len(pl.states))) != nil) {
		rung--
	}

	d := newDetail(&pl, s, span, rung)
	for i := rung + 1 - firstRungs; i <= rung && err == nil; i++ {
		job := pde.Job{Problem: &pl.problem, Done: func(u *pde.Solution, failure error) {
			if err = failure; err == nil {
				d.sample(u)
			}
		}}
		if pl.place(&job, i); i == rung {
			job.Watch = d.watch
		} else if !s.Profile {
			continue
		}
		m.solveAll(ctx, []*pde.Job{&job}, 1)
	}
	if err != nil {
		return explain(err, pl.states, p.Market)
	}
	d.finish(r, s.fixedMesh())
	return nil
}

// detailSpan returns the spots to cover: those asked for, or else the likely ones.
func detailSpan(p Problem, s Settings) (boundary.Interval, error) {
	if s.Span != (boundary.Interval{}) {
		return s.Span, nil
	}
	spread, err := measure(p.Market, p.Contract.Expiry)
	factor := math.Exp(min(max(2.5*spread.deviation, 0.01), 2))
	return boundary.Interval{Lo: p.Market.Spot / factor, Hi: p.Market.Spot * factor}, err
}

// detail collects what a solve shows beyond its price.
type detail struct {
	start      int
	expiry     float64
	spots      []float64 // the finest nodes that cover the span
	profile    [][3]series
	boundaries []ExerciseBoundary
	fields     []int // of each boundary
	surface    *Surface
}

func newDetail(pl *plan, s Settings, span boundary.Interval, rung int) *detail {
	mesh, _ := pl.rung(rung)
	nodes := mesh.AppendNodes(nil)
	d := &detail{start: len(pl.states) - 1, expiry: pl.expiry, spots: nodes[grid.Locate(nodes, span.Lo) : grid.Locate(nodes, span.Hi)+2]}
	if s.Profile {
		d.profile = make([][3]series, len(d.spots))
	}
	if s.Surface {
		d.surface = &Surface{Spots: d.spots}
	}
	for i, state := range slices.Backward(pl.states) {
		if s.Boundaries && state.Exercise != nil {
			d.boundaries, d.fields = append(d.boundaries, ExerciseBoundary{State: state.Name}), append(d.fields, i)
		}
	}
	return d
}

func (d *detail) sample(u *pde.Solution) {
	for j := range d.profile {
		p := u.At(d.start, d.spots[j])
		for k, value := range [...]float64{p.Value, p.Slope, p.Curvature} {
			d.profile[j][k].push(value)
		}
	}
}

func (d *detail) watch(u *pde.Solution) {
	if d.surface != nil {
		values := make([]float64, len(d.spots))
		for j, spot := range d.spots {
			values[j] = u.At(d.start, spot).Value
		}
		d.surface.Times, d.surface.Values = append(d.surface.Times, u.Time), append(d.surface.Values, values)
	}
	for i, field := range d.fields {
		curve := &d.boundaries[i].Curve
		regions, holds := u.Contact(field)
		if !holds || u.Time == d.expiry { // at expiry all that pays is exercised
			continue
		}
		if n := len(*curve); n == 0 || (*curve)[n-1].T != u.Time || !slices.EqualFunc((*curve)[n-1].Regions, regions, alike) {
			*curve = append(*curve, boundary.Contact{T: u.Time, Regions: regions})
		}
	}
}

// alike reports whether two regions differ by no more than the noise in their ends.
func alike(a, b boundary.Interval) bool {
	near := func(x, y float64) bool { return x == y || math.Abs(x/y-1) < 1e-4 }
	return near(a.Lo, b.Lo) && near(a.Hi, b.Hi)
}

func (d *detail) finish(r *Result, fixed bool) {
	for j, p := range d.profile {
		point := Point{d.spots[j], p[0][0], p[1][0], p[2][0]}
		if !fixed {
			point.Value, point.Delta, point.Gamma = p[0].guardedLimit(), p[1].guardedLimit(), p[2].guardedLimit()
		}
		point.Gamma = withoutRipple(point.Gamma, p[2].doubt()+1e-8/point.Spot)
		r.Profile = append(r.Profile, point)
	}
	for _, b := range d.boundaries {
		slices.Reverse(b.Curve)
	}
	if d.surface != nil {
		slices.Reverse(d.surface.Times)
		slices.Reverse(d.surface.Values)
	}
	r.Boundaries, r.Surface = d.boundaries, d.surface
}

// At returns the value at a spot and time, by a cubic in the spot and a line in
// time. On a date it is the value after the jump. Past the spots it goes straight on.
func (s *Surface) At(spot, t float64) float64 {
	i := sort.Search(len(s.Times)-2, func(i int) bool { return s.Times[i+1] > t })
	j := grid.Locate(s.Spots, spot)
	along := func(values []float64) float64 {
		if spot < s.Spots[j] || spot > s.Spots[j+1] {
			line, _, _ := grid.Interpolate(s.Spots[j:j+2], values[j:j+2], spot, 2)
			return line
		}
		// Beside a kink or a jump a cubic overshoots.
		cubic, _, _ := grid.Interpolate(s.Spots, values, spot, 4)
		return min(max(cubic, min(values[j], values[j+1])), max(values[j], values[j+1]))
	}
	early, late := along(s.Values[i]), along(s.Values[i+1])
	share := min(max((t-s.Times[i])/(s.Times[i+1]-s.Times[i]), 0), 1)
	return early + share*(late-early)
}
