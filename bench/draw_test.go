package bench

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/internal/picture"
	"github.com/tripline-quant/tripline/lcp"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/pde"
	"github.com/tripline-quant/tripline/pde/adi"
	"github.com/tripline-quant/tripline/solvers"
)

func TestACurveIsNamedByWhatDidTheWork(t *testing.T) {
	flat := []Case{{Problem: solvers.Problem{Market: market.BlackScholes(100, 0, 0, 0.2)}}}
	heston := []Case{{Problem: solvers.Problem{Market: market.Market{Vol: market.HestonVol(market.Heston{V0: 0.04})}}}}
	for _, c := range []struct {
		cases  []Case
		method solvers.Method
		solves float64
		want   string
	}{
		{flat, nil, 1, "pde, fixed mesh"},
		{flat, &solvers.PDE{LCP: lcp.PSOR{}, Scheme: pde.TRBDF2{}}, 1, "pde, psor, fixed mesh"},
		{flat, solvers.PDE{LCP: lcp.PSOR{}}, 0, "pde, psor (not used), fixed mesh"},
		{flat, solvers.PDE{ADI: adi.Douglas}, 1, "pde, fixed mesh"},
		{heston, solvers.PDE{Scheme: pde.TRBDF2{}}, 1, "pde, tr-bdf2, fixed mesh"},
		{heston, solvers.PDE{Scheme: pde.BDF2{}, ADI: adi.Douglas}, 1, "pde, douglas, fixed mesh"},
		{flat, solvers.Binomial{}, 0, "binomial"},
	} {
		curve := Curve{Points: []Point{{Settings: solvers.Settings{Method: c.method, Steps: 8}, Priced: 1, Solves: c.solves}}}
		assert.Equal(t, c.want, curve.series(c.cases).Name)
	}
}

func TestACurveShowsErrorAgainstTimeAndItsFailures(t *testing.T) {
	curve := Curve{Name: "mine", Points: []Point{{Priced: 1, Failed: 2, RMS: 0.5, Time: 3 * time.Millisecond}, {Failed: 3}}}
	assert.Equal(t, picture.Series{Name: "mine (2 failed)", Points: []picture.Point{{X: 3000, Y: 0.5}}, Markers: true, Stroke: picture.Dotted}, curve.series(nil))

	path := filepath.Join(t.TempDir(), "p.svg")
	assert.ErrorIs(t, Draw(nil, Curve{}).Save(path), picture.ErrEmpty)
	assert.ErrorIs(t, Picture{}.Save(path), picture.ErrEmpty)
	assert.ErrorContains(t, Draw(nil, curve).Save(path+".gif"), "cannot draw")
	assert.NoFileExists(t, path)
}
