package simulation_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/model"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

func averagedKnockIn(t *testing.T, steps int) *simulation.Simulation {
	t.Helper()
	m, err := model.Compile(products.European(products.Put(100), 0.5).KnockIn(boundary.DownTo(95).Averaged(0.125)), market.BlackScholes(100, 0.05, 0.02, 0.3))
	require.NoError(t, err)
	s, err := simulation.New(simulation.Setup{Model: m, Steps: steps})
	require.NoError(t, err)
	return s
}

func run(t *testing.T, s *simulation.Simulation, first, end int) *simulation.Tally {
	t.Helper()
	tally, err := s.Run(t.Context(), first, end)
	require.NoError(t, err)
	return &tally
}

func estimate(s *simulation.Simulation, blocks ...*simulation.Tally) simulation.Estimate {
	var all simulation.Tallies
	for _, block := range blocks {
		all.Add(block)
	}
	return s.Estimate(&all)
}

func TestPairsCanBeRunInAnyParts(t *testing.T) {
	s := averagedKnockIn(t, 0)
	whole, parts := run(t, s, 0, 500), run(t, s, 123, 500)
	parts.Merge(run(t, s, 0, 123))
	assert.Equal(t, whole.Work, parts.Work)
	want, got := estimate(s, whole), estimate(s, parts)
	assert.InEpsilon(t, want.Price.Mean, got.Price.Mean, 1e-12)
	assert.InEpsilon(t, want.Price.Error, got.Price.Error, 1e-12)
	assert.InEpsilon(t, want.StepBias.Error, got.StepBias.Error, 1e-12)
}

func TestAPathAllocatesNothing(t *testing.T) {
	s := averagedKnockIn(t, 0)
	allocations := func(pairs int) float64 { return testing.AllocsPerRun(1, func() { run(t, s, 0, pairs) }) }
	assert.InDelta(t, allocations(500), allocations(2000), 4, "only buffers grow")
}

func TestAnAverageNeedsFewSteps(t *testing.T) {
	price := func(steps int) simulation.Measured {
		s := averagedKnockIn(t, steps)
		var blocks []*simulation.Tally
		for first := 0; first < 30_000; first += 64 {
			blocks = append(blocks, run(t, s, first, first+64))
		}
		return estimate(s, blocks...).Price
	}
	few, many := price(16), price(96)
	assert.InDelta(t, many.Mean, few.Mean, 3*math.Hypot(few.Error, many.Error))
}
