package simulation_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/model"
	"github.com/tripline-quant/tripline/solvers/internal/pricing"
	"github.com/tripline-quant/tripline/solvers/internal/simulation"
)

// driftless compiles one state in a market where the log spot has no drift and a deviation of 0.3 at expiry.
func driftless(t *testing.T, state string) *model.Model {
	t.Helper()
	return compiled(t, "market: {spot: 100, rate: 0, yield: -4.5%, vol: 30%}\nexpiry: 1y\nvariables: {peak: 100, other: 100}\nstates:\n  live: "+state)
}

func compiled(t *testing.T, text string) *model.Model {
	t.Helper()
	file, err := clause.Read(strings.NewReader(text))
	require.NoError(t, err)
	p, err := file.Problem()
	require.NoError(t, err)
	m, err := model.Compile(p.Contract, p.Market)
	require.NoError(t, err)
	return m
}

const peak = "{up: peak, set: {peak: S}, then: stay}"

// touches returns the chance that the driftless log spot travels a distance by a time, by the reflection principle.
func touches(distance, t float64) float64 { return math.Erfc(distance / (0.3 * math.Sqrt(2*t))) }

func TestTriggersFollowARunningExtreme(t *testing.T) {
	rise := math.Log(1.2)
	for name, c := range map[string]struct {
		state string
		want  float64
	}{
		"condition alone":  {"{triggers: [" + peak + ", {if: peak >= 120, pay: 't < 0.45 ? 100 : 0'}]}", 100 * touches(rise, 0.45)},
		"armed barrier":    {"{triggers: [" + peak + ", {down: 100, if: peak >= 120, pay: 100}]}", 100 * touches(2*rise, 1)},
		"level that jumps": {"{triggers: [" + peak + ", {down: 'peak >= 120 ? 100 : 1', pay: 100}]}", 100 * touches(2*rise, 1)},
		// The level rises from far below to 100 as the maximum goes from 120 to 120.001.
		"steep level": {"{triggers: [" + peak + ", {down: 'min(max(1e5 * (peak - 120), 1), 100)', pay: 100}]}", 100 * touches(2*rise, 1)},
		"two maxima": {
			"{payoff: 100 * log(peak * other / 1e4), triggers: [" + peak + ", {up: other, window: [0, 0.25], set: {other: S}, then: stay}]}",
			100 * 0.3 * math.Sqrt(2/math.Pi) * (1 + 0.5),
		},
	} {
		e, _, err := simulation.Price(t.Context(), driftless(t, c.state), pricing.Request{}, simulation.Sample{Paths: 2048}, false)
		require.NoError(t, err, name)
		assert.InDelta(t, c.want, e.Price, e.Error, name)
		assert.Less(t, e.Error, c.want/3, name)
	}
}

func TestExplainCountsWhatHappensBetweenSamples(t *testing.T) {
	for name, c := range map[string]struct {
		state string
		term  simulation.Term
		want  func(from, to float64) float64
	}{
		"coupon": {"{coupon: 5, triggers: [{down: 97}]}", simulation.Coupon, func(from, _ float64) float64 { return 1 - touches(-math.Log(0.97), from) }},
		// The time of the maximum so far follows Lévy's arcsine law.
		"new maximum": {"{payoff: peak, triggers: [" + peak + "]}", 0, func(from, to float64) float64 { return 2 / math.Pi * math.Acos(math.Sqrt(from/to)) }},
	} {
		x, err := simulation.Explain(t.Context(), driftless(t, c.state), simulation.Figure{}, simulation.Sample{Paths: 8192}, 1)
		require.NoError(t, err, name)
		spans := 0
		for _, share := range x.Shares {
			if share.Term == c.term {
				assert.InDelta(t, c.want(share.From, share.To), share.Probability.Value, share.Probability.Error, "%s from %v", name, share.From)
				spans++
			}
		}
		assert.Equal(t, 12, spans, name)
	}
}
