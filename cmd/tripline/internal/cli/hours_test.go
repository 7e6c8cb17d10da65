package cli_test

import (
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheHourOfValuationReachesEveryKindOfFile(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{
		"call.yaml":  "market: {spot: 100, rate: 0, vol: 30%}\nexpiry: 2026-12-21 21:00\nstates: {a: {payoff: 'max(S - 100, 0)'}}",
		"call.csv":   "type,exercise,spot,strike,expiry,rate,vol\ncall,european,100,100,2026-12-21 21:00,0,30%",
		"rate.yaml":  "rate: 0",
		"timed.yaml": "valuation_date: 2026-12-21 03:00\nrate: 0",
		"smile.yaml": "valuation_date: 2026-12-21\nspot: 100\nrate: 0\nimplied_vols: [[6m, 80, 28%], [6m, 90, 25%], [6m, 100, 22%], [6m, 110, 21%]]",
	} {
		require.NoError(t, os.WriteFile(name, []byte(content), 0o600))
	}
	want := 100 * math.Erf(0.3*math.Sqrt(18.0/24/365)/2/math.Sqrt2) // Black and Scholes, at the money
	for _, file := range []string{"call.yaml", "call.csv"} {
		for _, flags := range []string{"--today 2026-12-21T03:00", "--today 2026-12-21T03:00 --market rate.yaml", "--market timed.yaml"} {
			row := csvRows(t, tripline(t, "", strings.Fields("price "+file+" "+flags)...).succeeded(t))[0]
			assert.InDelta(t, want, row.number(t, "price"), row.number(t, "error"), "%s %s", file, flags)
		}
	}
	events := csvRows(t, tripline(t, "", "explain", "call.yaml", "--market", "timed.yaml").succeeded(t))
	assert.Equal(t, "2026-12-21", events[0]["date"])
	tripline(t, "", "calibrate", "merton", "smile.yaml", "--today", "2026-12-21 03:00 EST", "-o", "fitted.yaml").succeeded(t)
	assert.Equal(t, 1, strings.Count(contentOf(t, "fitted.yaml"), "valuation_date"))
	assert.Contains(t, contentOf(t, "fitted.yaml"), "valuation_date: 2026-12-21 03:00:00 -05:00\n")
}
