package fd

import (
	"math"
	"slices"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/grid"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/internal/numeric/refine"
	"github.com/tripline-quant/tripline/pde"
)

// errorKind says how smooth the error of a level's solution is in the spacing.
func errorKind(pl *plan, l *level, u *pde.Solution) refine.Kind {
	m := pl.model
	// A right on a date puts a kink between the nodes, whether the date is listed or is in the right's value.
	dated := func(o *boundary.Obstacle) bool {
		if o == nil {
			return false
		}
		written, _ := o.Value.Dates()
		return len(o.Dates)+len(written) > 0
	}
	switch isPlain := plain(m); {
	case !isPlain && (hasSliver(u.Nodes, l.index) || upwinds(pl, u.Nodes)):
		return refine.Unresolved
	case u.Work.Irregular > 0 || l.clock.width > 0 || m.Needs&(model.RealAmount|model.Choice) != 0,
		slices.ContainsFunc(m.States, func(s model.State) bool { return dated(s.Exercise) || dated(s.Cap) }):
		return refine.Irregular
	case pl.times.Periods() > 1 || !isPlain || !usual(pl.method.Scheme):
		return refine.Smooth
	}
	return refine.Plain
}

// coarsening is how much wider the cells are on the first of the levels that an estimate rests on.
const coarsening = 1 << (refine.LeastLevels - 1)

// hasSliver reports whether two required nodes are less than half a cell apart on that first level, given the nodes x
// of a later one. The first level then sees the gap between them as a point, and the later ones as a range.
func hasSliver(x []float64, level int) bool {
	stride := 1 << level // between the nodes of the coarsest mesh
	cell := func(j int) float64 { return x[j+stride] - x[j] }
	for j := stride; j+2*stride < len(x); j += stride {
		if 2*cell(j) < min(cell(j-stride), cell(j+stride))*coarsening/float64(stride) {
			return true
		}
	}
	return false
}

// upwinds reports whether a local volatility is so low, on the way to the forward, that drift outweighs
// it on that first level. The diffusion that is then added is of first order, and ends on some later level.
func upwinds(pl *plan, x []float64) bool {
	m, s := pl.model, &pl.moments
	if !m.Vol.VariesInSpace() {
		return false
	}
	lo, hi := m.Market.Spot*math.Exp(-s.Fall-s.Deviation), m.Market.Spot*math.Exp(s.Rise+s.Deviation)
	drift := max(s.Fall, s.Rise) / m.Horizon
	for j, spot := range x[:len(x)-1] {
		if spot < lo || spot > hi {
			continue
		}
		if vol := m.Vol.At(spot, m.Horizon/2); drift*coarsening*(x[j+1]/spot-1) > vol*vol {
			return true
		}
	}
	return false
}

// clockLayer is the boundary layer at a Parisian level, as wide as the spot diffuses in a step. In it the
// error of the price is of the order 1.5, that of delta under 1, and that of gamma hardly falls, so
// their own levels can agree by luck. Delta shows best how strong the layer is.
type clockLayer struct {
	// width is in the spot. It is 0 unless the spot is within the distance of a level that it diffuses in the Parisian window.
	width float64
	// slope is what extrapolation leaves of the last change in delta.
	slope float64
	// inside says that the spot is within a few widths of the level.
	inside bool
}

// findClockLayer returns the boundary layer on a level, given its first period and the series of today's delta.
func findClockLayer(m *model.Model, first grid.Period, slopes *refine.Series) (l clockLayer) {
	const widths = 3
	for i := range m.Start().Triggers {
		b := &m.Start().Triggers[i].Barrier
		if b.Parisian == 0 {
			continue
		}
		in := func(t float64) float64 { return m.Moments.Deviation * math.Sqrt(t/m.Horizon) }
		if distance := math.Abs(math.Log(b.Level.AtGiven(0, 0, m.Variables.Today()) / m.Market.Spot)); distance < in(b.Parisian) {
			spread := in(first.Time(first.Steps - 1))
			l = clockLayer{spread * m.Market.Spot, slopes.Remainder(), l.inside || distance < widths*spread}
		}
	}
	return l
}

// price returns the scale of the layer's error in the price.
func (l clockLayer) price() float64 { return l.slope * l.width }

// greeks returns the scales of its errors in delta, gamma and theta, given the diffusion at the spot.
func (l clockLayer) greeks(diffusion float64) [3]float64 {
	if !l.inside {
		return [3]float64{}
	}
	gamma := l.slope / l.width
	return [...]float64{l.slope, gamma, diffusion * gamma}
}
