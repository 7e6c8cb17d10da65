package bench_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/bench"
	"github.com/tripline-quant/tripline/clause"
)

func TestTheTruthOnTwoAssetsIsMargrabes(t *testing.T) {
	f, err := clause.Read(strings.NewReader(`
market: {rate: 0, assets: {A: {spot: 100, vol: 0.1}, B: {spot: 100, vol: 0.1}}, correlation: 0.5}
underlying: A - B
expiry: 1
states: {live: {payoff: 'max(S, 0)'}}`))
	require.NoError(t, err)
	p, err := f.Problem()
	require.NoError(t, err)
	c, err := bench.NewCase(t.Context(), p)
	require.NoError(t, err)
	assert.InDelta(t, 100*math.Erf(0.05/math.Sqrt2), c.Truth.Price, c.Truth.Accuracy)
	assert.LessOrEqual(t, c.Truth.Accuracy, 1e-5)
}
