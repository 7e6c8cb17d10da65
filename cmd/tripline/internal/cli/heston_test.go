package cli_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const hestonMarket = "heston: {v0: 0.04, kappa: 1.5, theta: 0.05, xi: 0.5, rho: -0.6}"

func TestTheBoundaryIsDrawnAgainstVariance(t *testing.T) {
	const book = "type,exercise,spot,strike,expiry,rate,vol\nput,american,100,100,0.5,5%,20%\n"
	s, svg := plotted(t, book, "variance", "--market", saved(t, "m.yaml", hestonMarket))
	s.succeeded(t)
	assert.Contains(t, svg, "The exercise boundary against variance")
	s = tripline(t, book, "plot", "variance", "-", "-o", filepath.Join(t.TempDir(), "p.svg"))
	assert.Contains(t, s.stderr, "the market is not Heston's or Bates's")
}

func TestBenchComparesSplittings(t *testing.T) {
	const book = "type,spot,strike,expiry,rate,vol\nput,100,100,0.5,5%,20%\n"
	bench := func(more ...string) (string, string) {
		s := tripline(t, book, append([]string{"bench", "-", "--method", "pde", "--steps", "16", "--repeats", "1"}, more...)...)
		return s.stdout, s.stderr
	}
	market := saved(t, "m.yaml", hestonMarket)
	table, _ := bench("--market", market)
	assert.Contains(t, table, "modified-craig-sneyd")
	table, _ = bench("--market", market, "--scheme", "douglas,hundsdorfer-verwer")
	assert.Regexp(t, "(?s)douglas.*hundsdorfer-verwer", table)
	_, complaint := bench("--scheme", "douglas")
	assert.Contains(t, complaint, "which no row has")
	_, complaint = bench("--market", market, "--scheme", "tr-bdf2")
	assert.Contains(t, complaint, "which every row has")
}

func TestACalibratedMarketPricesItsQuotes(t *testing.T) {
	var quotes strings.Builder
	for _, expiry := range []float64{0.5, 1} {
		for _, strike := range []float64{80, 90, 100, 110} {
			fmt.Fprintf(&quotes, "[%v, %v, %.4f], ", expiry, strike, 0.2-0.15*math.Log(strike/100)/math.Sqrt(expiry))
		}
	}
	fitted := filepath.Join(t.TempDir(), "fitted.yaml")
	s := tripline(t, "", "calibrate", "heston", saved(t, "m.yaml", "spot: 100\nrate: 3%\nimplied_vols: ["+quotes.String()+"]"), "-o", fitted)
	s.succeeded(t)
	assert.Contains(t, s.stderr, "heston, fitted to 8 quotes")
	assert.Regexp(t, `^expiry,strike,vol,fitted,error_bp\n(.*\n){8}$`, s.stdout)

	// At a vol of 20%, this call is worth 9.4134.
	s = tripline(t, "type,strike,expiry\ncall,100,1\n", "price", "-", "--market", fitted)
	s.succeeded(t)
	assert.Regexp(t, `,9\.[34]\d+,`, s.stdout)

	assert.Contains(t, tripline(t, "", "calibrate", "heston", saved(t, "m.yaml", "spot: 100\nvol: 20%")).stderr, "implied_vols")
	assert.Contains(t, tripline(t, "", "calibrate", "cev", fitted).stderr, `there is no model "cev"`)
	assert.Contains(t, tripline(t, "", "calibrate", "heston", fitted, "--beta", "1").stderr, "--beta is a parameter of sabr")
}

func TestACalibratedFileKeepsItsOtherTerms(t *testing.T) {
	const quotes = "spot: 100\nrate: 3%\nimplied_vols: [[1, 80, 25%], [1, 90, 22%], [1, 100, 20%], [1, 110, 19%]]\n"
	fitted := filepath.Join(t.TempDir(), "fitted.yaml")
	tripline(t, "", "calibrate", "sabr", saved(t, "m.yaml", quotes), "--beta", "0.7", "-o", fitted).succeeded(t)
	assert.Regexp(t, `,9\.[34]\d+,`, tripline(t, "type,strike,expiry\ncall,100,1\n", "price", "-", "--market", fitted).stdout) // 9.4134 at a vol of 20%

	const quanto = "quanto: {rate: 3%, vol: 10%, correlation: 0}\n"
	tripline(t, "", "calibrate", "merton", saved(t, "m.yaml", quotes+quanto), "-o", fitted).succeeded(t)
	written, err := os.ReadFile(fitted)
	require.NoError(t, err)
	assert.Contains(t, string(written), quanto)
}
