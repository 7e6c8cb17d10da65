package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func saved(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestAMarketFileReplacesOnlyWhatItStates(t *testing.T) {
	const book = "type,exercise,spot,strike,expiry,rate,vol\ncall,european,50,100,1,1%,20%\n"
	factor := strconv.FormatFloat(math.Exp(-0.05), 'g', -1, 64)
	for _, market := range []string{
		"{spot: 100, rate: 5%}",
		"{spot: 100, zero_rates: [[6m, 2%], [1y, 5%], [2y, 3%]]}",
		"{spot: 100, discount_factors: [[3m, 0.999], [1y, " + factor + "]], implied_vols: [[6m, 25%], [1y, 20%]]}",
		"{spot: 125, rate: 5%, proportional_dividends: [[6m, 20%]]}",
	} {
		rows := csvRows(t, tripline(t, book, "price", "-", "--market", saved(t, "m.yaml", market)).succeeded(t))
		assertSolved(t, rows[0], "price", 10.450583572, 0) // Black and Scholes
	}
}

func TestBadMarketsNameTheirField(t *testing.T) {
	for field, market := range map[string]string{
		"discount_factors: at time 1: must be positive": "discount_factors: [[1y, 0]]",
		"implied_vols: total variance":                  "implied_vols: [[1y, 30%], [2y, 10%]]",
		"jumps.up_probability: must be from 0 to 1":     "jumps: {intensity: 1, up_probability: 1.2, up_mean: 0.1, down_mean: 0.1}",
		"jumps.up_mean: must be below 1":                "jumps: {intensity: 1, up_probability: 0.2, up_mean: 1.1, down_mean: 0.1}",
	} {
		run := tripline(t, "type,spot,strike,expiry,rate,vol\nput,100,100,2,0,20%\n", "price", "-", "--market", saved(t, "m.yaml", market))
		assert.Equal(t, 2, run.status)
		assert.Contains(t, run.stderr, field)
	}
}

func TestASmileIsDrawn(t *testing.T) {
	market := saved(t, "m.yaml", "implied_vols: [[1y, 90, 25%], [1y, 100, 22%], [1y, 110, 20%]]")
	s, svg := plotted(t, threeRows, "smile", "--market", market)
	s.succeeded(t)
	assert.Contains(t, svg, "3 quotes, fitted to")
	assert.Contains(t, svg, "fit less quote, bp")
}
