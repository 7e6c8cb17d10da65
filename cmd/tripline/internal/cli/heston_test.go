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
	table, _ = bench("--market", market, "--scheme", "tr-bdf2,modified-craig-sneyd")
	rows := csvRows(t, table)
	assert.Equal(t, []string{"tr-bdf2", "modified-craig-sneyd"}, linesOf(t, table, "scheme"))
	assert.NotEqual(t, rows[0]["rms_error"], rows[1]["rms_error"])
	table, _ = bench("--market", market, "--steps", "4,8")
	assert.Equal(t, []string{"257", "65", "129"}, linesOf(t, table, "nodes"))
}

func TestEachRowTakesTheSchemeOrSaysWhyNot(t *testing.T) {
	const book = "type,spot,strike,expiry,rate,vol,heston_v0,heston_kappa,heston_theta,heston_xi,heston_rho\n" +
		"put,100,100,1,0.04,0.2,,,,,\nput,100,100,1,0.04,,0.04,2,0.05,0.4,-0.6\n"
	with := func(flags ...string) (rows []csvRow, notices string) {
		s := tripline(t, book, append([]string{"price", "-", "--steps", "8"}, flags...)...)
		return csvRows(t, s.succeeded(t)), s.stderr
	}
	usual, _ := with()
	untuned, _ := with("--kernel", "go")
	assert.Equal(t, usual, untuned)
	implicit, _ := with("--scheme", "implicit")
	assert.NotEqual(t, usual[0]["price"], implicit[0]["price"])
	assert.NotEqual(t, usual[1]["price"], implicit[1]["price"])
	douglas, _ := with("--scheme", "douglas")
	assert.Equal(t, "stepped by tr-bdf2, since douglas is for two factors", douglas[0]["message"])
	assert.Empty(t, douglas[1]["message"])
	_, notices := with("--scheme", "modified-craig-sneyd")
	assert.Contains(t, notices, "any row with one is stepped by tr-bdf2")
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
