package clause_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/clause"
	"github.com/tripline-quant/tripline/solvers"
)

// A put's only observation is past, so it is now worth Black's price or nothing.
func TestAReplayFindsTheStateOfToday(t *testing.T) {
	f, err := clause.Read(strings.NewReader(`
trade_date: 2026-10-01
expiry: 2028-01-04
valuation_date: 2027-01-04
market: {spot: 100, rate: 0, vol: 20%}
states:
  waiting: {payoff: 0, triggers: [{down: 80, observations: [2026-12-01], then: alive}]}
  alive: {payoff: 'max(100 - S, 0)'}`))
	require.NoError(t, err)
	for fixing, want := range map[string]float64{"79": 100 * math.Erf(0.1/math.Sqrt2), "81": 0} {
		name := filepath.Join(t.TempDir(), "closes.csv")
		require.NoError(t, os.WriteFile(name, []byte("date,close\n2026-12-01,"+fixing+"\n"), 0o600))
		closes, err := clause.OpenFixings(name)
		require.NoError(t, err)
		p, err := f.Replayed(closes).Problem()
		require.NoError(t, err)
		r, err := solvers.Price(t.Context(), p.Contract, p.Market, solvers.Settings{})
		require.NoError(t, err)
		assert.InDelta(t, want, r.Price, r.Error, "a close of %s", fixing)
	}
	_, err = clause.OpenFixings(filepath.Join(t.TempDir(), "absent.csv"))
	assert.ErrorContains(t, err, "absent.csv")
}
