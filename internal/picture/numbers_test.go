package picture

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/list"
)

var broken = Series{Name: "a", Points: []Point{{1, 10}, {2, 20}, {3, math.NaN()}, {4, 40}}, Errors: []float64{1, 2, 3, 4}}

func TestNumbersKeepEachPointWithItsError(t *testing.T) {
	dated := Axis{Label: "date", Today: time.Date(2027, 3, 15, 0, 0, 0, 0, time.UTC)}
	lines := func(p Picture) []string { return list.Map(Numbers(p), func(d Datum) string { return fmt.Sprint(d) }) }
	assert.Equal(t, []string{
		"{1 1 a x y  1 10 NaN 1 all}", "{1 1 a x y  2 20 NaN 2 all}", "{1 2 a x y  4 40 NaN 4 all}", "{1 1 level x y  NaN 5 NaN NaN all}",
		"{2 1 key years from 2027-03-15   1 2 NaN NaN own}",
	}, lines(Panels{Heading{Note: "all"}, []Chart{
		{X: Axis{Label: "x"}, Y: Axis{Label: "y"}, Series: []Series{broken}, YRules: []Rule{{"level", 5}}},
		{Heading: Heading{Note: "own"}, X: dated, Series: []Series{{Name: "name", Key: "key", Points: []Point{{1, 2}, {2, math.Inf(1)}}}}},
	}}))
	assert.Equal(t, []string{"{1 1    z 1 5 7 NaN }", "{1 1    z 2 5 8 NaN }"}, lines(Surface{Z: Axis{Label: "z"}, Xs: []float64{1, 2}, Ys: []float64{5}, Heights: [][]float64{{7, 8}}}))
	assert.Equal(t, []string{"{1 1    z 1 2 3 4 }"}, lines(Bubbles{Quantity: "z", Points: []Bubble{{1, 2, 3, 4}}}))
}

func TestABandReachesTheErrorOnEachSideAndIsDrawn(t *testing.T) {
	assert.Equal(t, [][]Point{{{1, 11}, {2, 22}, {2, 18}, {1, 9}}}, broken.band())
	banded := broken
	banded.Band = true
	with, err := SVG(Chart{Series: []Series{banded}})
	require.NoError(t, err)
	without, err := SVG(Chart{Series: []Series{broken}})
	require.NoError(t, err)
	assert.Contains(t, string(with), "fill-opacity")
	assert.NotContains(t, string(without), "fill-opacity")
}
