package market_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/market"
)

func TestAShiftedVolKeepsItsShape(t *testing.T) {
	bump := []boundary.Feature{{At: 0.5, Width: 0.01}}
	stated := boundary.OfSpaceTime(func(x, t float64) float64 { return x * t }).WithBreaks(90).WithDates(1).WithFeatures(nil, bump)
	f := market.VolOf(stated).Shifted(0.5).Func()
	breaks, _ := f.Breaks()
	dates, _ := f.Dates()
	_, inTime := f.Features()
	row := make([]float64, 2)
	f.Row(2, []float64{1, 3}, row)
	assert.Equal(t, [][]float64{{90}, {1}, {2.5, 6.5}}, [][]float64{breaks, dates, row})
	assert.Equal(t, bump, inTime)
	assert.Equal(t, 6.5, f.At(3, 2))

	_, known := market.LocalVol(stated.At).Func().Dates()
	assert.False(t, known, "a bare Go function is left to be searched")
	assert.Equal(t, boundary.Constant(0.25), market.VolOf(boundary.Constant(0.25)).Func())
}
