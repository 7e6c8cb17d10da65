package simulation_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/solvers/internal/fd"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

func TestThinningFindsANarrowIntensity(t *testing.T) {
	for _, triggers := range []string{
		"{intensity: '20 * exp(-((S - 85) / 0.7)^2)', pay: 100}",
		"{at: 3m, set: {peak: 101}, then: stay}, {intensity: '(peak - 100) * (89.5 < S < 90.5 ? 20 : 0)', pay: 100}",
	} {
		m := driftless(t, "{triggers: ["+triggers+"]}")
		want := fd.Method{}.Price(t.Context(), fd.Task{Model: m, Request: pricing.Request{Tolerance: 0.05}})
		require.NoError(t, want.Err)
		got, _, err := simulation.Price(t.Context(), m, pricing.Request{}, simulation.Sample{Paths: 2048}, false)
		require.NoError(t, err)
		assert.InDelta(t, want.Price, got.Price, got.Error, triggers)
		assert.Less(t, got.Error, want.Price/2, triggers)
	}
}
