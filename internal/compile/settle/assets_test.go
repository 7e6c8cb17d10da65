package settle_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/internal/compile/settle"
)

func TestTodayOnSeveralAssets(t *testing.T) {
	const head = "market: {rate: 0, assets: {A: {spot: 100, vol: 20%}, B: {spot: 40, vol: 20%}, C: {spot: 7, vol: 20%}}, correlation: 0}\nexpiry: 1\n"
	for _, c := range []struct {
		underlying, triggers string
		spot, paid           float64
	}{
		{"min(A, 2 * B)", "{down: 79, pay: 1}, {down: 80, pay: S + C}", 80, 87},
		{"min(A, 2 * B)", "{watch: A, down: 90, pay: 1}, {watch: A - S, up: 20, pay: B}", 80, 40},
		{"C - B", "{up: -30, pay: 1}, {down: -30, if: A > 99, pay: -S}", 40, 33},
		{"0.07 * A + 0 * B", "{down: 7, pay: C}", 7, 7}, // which rounding would miss
	} {
		file, err := clause.Read(strings.NewReader(head + "underlying: " + c.underlying + "\nstates: {live: {triggers: [" + c.triggers + "]}}"))
		require.NoError(t, err)
		p, err := file.Problem()
		require.NoError(t, err)
		today, err := settle.Today(p.Contract, p.Market)
		require.NoError(t, err)
		assert.InDelta(t, c.spot, settle.Spot(p.Contract, p.Market), 1e-12, c.underlying)
		assert.Equal(t, c.paid, today.Paid, c.triggers)
		require.Len(t, today.Fired, 1)
		assert.InDelta(t, 2*c.paid, today.Fired[0].Pay.At(2*c.spot, 0), 1e-12, "all the spots move in proportion")
	}
}
