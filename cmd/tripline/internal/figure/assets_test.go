package figure_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
)

// Once the put is alive the index no longer matters, so its boundary in the plane is that of a put on the share alone.
func TestRegionsInThePlaneMatchTheBoundaryOnOneAsset(t *testing.T) {
	r := example(t, "outside-knock-in")
	p := r.Rows[0].Problem
	alone, err := solvers.Price(t.Context(), products.American(products.Put(48), 1), p.Market.Alone(0), solvers.Settings{Boundaries: true})
	require.NoError(t, err)
	curve := alone.Boundaries[0].Curve

	panels := draw[picture.Panels](t, "boundary", r)
	require.Len(t, panels.Charts, 4)
	for k, chart := range panels.Charts {
		at := (float64(k) + 0.5) / 4
		i := 0
		for curve[i].T < at {
			i++
		}
		edge := line(t, chart, "live: exercise region")
		require.Greater(t, len(edge), 100)
		for _, point := range edge {
			require.InEpsilon(t, curve[i].Regions[0].Hi, point.X, 0.02, "time %v", at)
		}
		for _, point := range line(t, chart, "dormant: INDEX ≤ 5100") {
			require.InDelta(t, 5100, point.Y, 1e-6)
		}
	}
}

func TestRegionsOfAWorstOfHaveItsCorner(t *testing.T) {
	panels := draw[picture.Panels](t, "boundary", example(t, "worst-of-step-down"))
	assert.Contains(t, panels.Note, "the other assets at today's spots")
	assert.Equal(t, "2027-09-15", panels.Charts[0].Note)
	for name, level := range map[string]float64{"safe, at_risk: autocall: S ≥": 0.95, "safe: knock-in: S ≤ 55": 0.55} {
		for _, point := range line(t, panels.Charts[0], name) {
			require.InDelta(t, level, min(point.X/6000, point.Y/5200), 0.01, name)
		}
	}
}

func TestValueAndSurfaceOfTwoAssetsPassThroughThePrice(t *testing.T) {
	const truth = 97.067249
	r := example(t, "callable-worst-of")
	points := line(t, draw[picture.Chart](t, "value", r), "price today")
	assert.InDelta(t, truth, points[slices.IndexFunc(points, func(p picture.Point) bool { return p.X == 100 })].Y, 0.03)

	r.Spots.Lo, r.Spots.Hi = 21, 63
	surface := draw[picture.Surface](t, "surface", r)
	middle := len(surface.Xs) / 2
	assert.InDelta(t, 185, surface.Ys[middle], 1e-9)
	assert.InDelta(t, truth, surface.Heights[middle][middle], 0.03)
	assert.False(t, slices.ContainsFunc(slices.Concat(surface.Heights...), math.IsNaN))
}

func TestKindsThatNeedOneAssetRefuseSeveral(t *testing.T) {
	for _, kind := range []string{"parity", "reflection", "policy", "variance", "surface", "convergence"} {
		_, err := figure.Named(kind).Draw(t.Context(), example(t, "worst-of-step-down"))
		assert.ErrorIs(t, err, solvers.ErrNotApplicable, kind)
	}
}
