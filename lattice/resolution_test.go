package lattice_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/lattice"
)

// requireCovered checks that every walk is within its error of the truth, and that within most.
func requireCovered(t *testing.T, name string, p lattice.Problem, truth, most float64) {
	t.Helper()
	_, flat := p.Process.Vol.AsConstant()
	for walkName, walk := range walks {
		if walk != lattice.Trinomial && (!flat || p.Process.Growth.VariesInSpace()) {
			continue
		}
		r := solve(t, lattice.Tree{Walk: walk}, p, 800)
		assert.InDelta(t, truth, r.Value, r.Error, "%s, %s", name, walkName)
		assert.Less(t, r.Error, most, "%s, %s", name, walkName)
	}
}

// chanceAbove is that of x ending above a level at time t.
func chanceAbove(level, t float64) float64 {
	return normal((math.Log(100/level) + (growth-vol*vol/2)*t) / (vol * math.Sqrt(t)))
}

func TestWhatHoldsOnOneDateCounts(t *testing.T) {
	const date = 0.3
	onlyThen := func(then, otherwise float64) boundary.Func {
		return boundary.OfTime(func(t float64) float64 {
			if t == date {
				return then
			}
			return otherwise
		}).WithDates(date)
	}
	linear := boundary.OfSpace(func(x float64) float64 { return x * math.Exp((rate-growth)*(1-date)) })
	discount, forward := math.Exp(-rate*date), 100*math.Exp(growth*date)
	option := discount * black(forward, 105, vol*math.Sqrt(date))
	for name, c := range map[string]struct {
		layer *lattice.Layer
		truth float64
	}{
		"lower": {&lattice.Layer{Terminal: linear, Lower: &boundary.Obstacle{Value: onlyThen(105, 0)}}, 105*discount + option},
		"upper": {&lattice.Layer{Terminal: linear, Upper: &boundary.Obstacle{Value: onlyThen(105, 1e9)}}, forward*discount - option},
		"level": {&lattice.Layer{Links: []lattice.Link{{
			Barrier: boundary.Barrier{Kind: boundary.Up, Level: onlyThen(105, 1e9)}, Add: onlyThen(1, 0),
		}}}, discount * chanceAbove(105, date)},
	} {
		p := usual(c.layer)
		p.Process.Drops = []lattice.Drop{{Time: math.Nextafter(date, 0)}} // another spelling of the date
		requireCovered(t, name, p, c.truth, 2e-2)
	}
}

func TestABumpInTimeIsIntegratedBetweenItsKnots(t *testing.T) {
	const at, width = 0.25, 0.001
	bump := func(t float64) float64 { return math.Exp(-(t-at)*(t-at)/(width*width)) / (width * math.SqrtPi) }
	bumped := func(change func(p *lattice.Problem)) lattice.Problem {
		p := usual(&lattice.Layer{Terminal: call})
		for k := -5.0; k <= 5; k++ {
			p.Knots = append(p.Knots, at+k*width)
		}
		change(&p)
		return p
	}
	of := func(f func(t float64) float64) boundary.Func { return boundary.OfTime(f).WithDates() }
	requireCovered(t, "vol", bumped(func(p *lattice.Problem) {
		p.Process.Vol = of(func(t float64) float64 { return math.Sqrt(vol*vol + 0.02*bump(t)) })
	}), math.Exp(-rate)*black(100*math.Exp(growth), 105, math.Sqrt(vol*vol+0.02)), 2e-3)
	requireCovered(t, "rate", bumped(func(p *lattice.Problem) {
		p.Process.Rate = of(func(t float64) float64 { return rate + 0.1*bump(t) })
	}), math.Exp(-0.1)*callValue(100, growth), 5e-3)
	requireCovered(t, "source", bumped(func(p *lattice.Problem) { p.Start.Source = of(bump) }),
		callValue(100, growth)+math.Exp(-rate*at), 5e-3)
}

func TestANarrowFeatureIsAveragedOrRefused(t *testing.T) {
	const width = 1e-4 // in log x
	spike := boundary.OfSpace(func(x float64) float64 {
		z := math.Log(x/101) / width
		return math.Exp(-z*z/2) / width
	}).WithBreaks().WithFeatures([]boundary.Feature{{At: 101, Width: 101 * width}}, nil)
	deviation := math.Hypot(vol, width)
	z := (math.Log(1.01) - growth + vol*vol/2) / deviation
	requireCovered(t, "terminal", usual(&lattice.Layer{Terminal: spike}), math.Exp(-rate-z*z/2)/deviation, 2e-3)

	band := boundary.OfSpace(func(x float64) float64 { return max(0, math.Copysign(1, (x-110)*(110.001-x))) }).WithBreaks(110, 110.001)
	for _, f := range []boundary.Func{spike, band} {
		_, err := lattice.Tree{}.Refine(t.Context(), usual(stoppable(f)), 1e-2)
		require.ErrorIs(t, err, lattice.ErrUnsupported)
		require.ErrorContains(t, err, "so narrow a feature")
	}
}

func TestALargeAmountFarAwayCounts(t *testing.T) {
	const amount = 1e12
	level := 100 * math.Exp(7*vol)
	p := usual(&lattice.Layer{Terminal: boundary.OfSpace(func(x float64) float64 { return max(0, math.Copysign(amount, x-level)) }).WithBreaks(level)})
	p.Bound = amount
	requireCovered(t, "digital", p, amount*math.Exp(-rate)*chanceAbove(level, 1), 0.5)
}

func TestAJumpInVolatilityKeepsTheOrder(t *testing.T) {
	// x is a Brownian motion with one scale on each side of its start, which
	// ends above with the chance below/(above + below).
	const below, above = 2.0, 1.0
	p := usual(&lattice.Layer{Terminal: boundary.Ramp(1, 100)})
	p.Process.Rate, p.Process.Growth = boundary.Func{}, boundary.Func{}
	p.Process.Vol = boundary.OfSpace(func(x float64) float64 {
		if x < 100 {
			return below / x
		}
		return above / x
	}).WithBreaks(100)
	truth := above * below / (above + below) * math.Sqrt(2/math.Pi)
	requireCovered(t, "call", p, truth, 1e-4)
}
