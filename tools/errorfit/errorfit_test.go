package main

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/numeric/refine"
)

func TestObservationsAreSavedWithTheirTrueErrors(t *testing.T) {
	path, only := filepath.Join(t.TempDir(), "observations"), regexp.MustCompile("^(european|geometric-average)$")
	require.NoError(t, survey{rounds: 1, greeks: 1, only: only, work: 1e7}.appendTo(path))
	all, err := load(path, only)
	require.NoError(t, err)
	prices, greeks := map[string]int{}, map[string]int{}
	for _, v := range judge(&refine.Fitted, all) {
		assert.LessOrEqual(t, v.ratio(), 1.0, "%v", v)
		if v.Greek != nil {
			greeks[v.Family]++
		} else {
			prices[v.Family]++
		}
	}
	assert.GreaterOrEqual(t, prices["european"], 6)
	assert.Equal(t, 1, prices["geometric-average"], "with an axis, only the corrected price can be judged")
	assert.Equal(t, refine.Greeks, greeks["geometric-average"])
}

func TestTheFitFindsTheQuantileOfTheErrors(t *testing.T) {
	const n = 30_000
	random, all := rand.New(rand.NewPCG(1, 2)), make([]observation, n)
	for i := range all {
		all[i] = observation{Price: &refine.Sequence{Levels: 3, Last: refine.Level{Roughness: 1}}, Off: random.Float64()}
	}
	w := refine.Fitted
	require.NoError(t, minimise([]*float64{&w.Roughness}, func() float64 { return loss(&w, all) }))
	assert.InDelta(t, 1, w.Roughness, 0.01)

	for i := range all {
		all[i].Off = math.Ldexp(all[i].Off, -3)
	}
	require.NoError(t, minimise([]*float64{&w.Roughness}, func() float64 { return loss(&w, all) }))
	assert.InDelta(t, 0.125, w.Roughness, 0.01)
}
