package cli_test

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const twoAssets = `{rate: 0.03, assets: {A: {spot: 100, vol: 0.3}, B: {spot: 95, vol: 0.2}}, correlation: 0.5}`

// exchangeOption is the right to give B for A.
const exchangeOption = "market: " + twoAssets + `
underlying: A - B
expiry: 1
states: {live: {payoff: 'max(S, 0)'}}
`

// margrabe returns the price of exchangeOption, for A's spot and vol and the correlation.
func margrabe(spot, vol, rho float64) string {
	s := math.Sqrt(vol*vol + 0.04 - 0.4*rho*vol)
	d := math.Log(spot/95)/s + s/2
	return strconv.FormatFloat(spot/2*math.Erfc(-d/math.Sqrt2)-47.5*math.Erfc((s-d)/math.Sqrt2), 'f', 10, 64)
}

func TestSolveFindsTheTermsOfAssets(t *testing.T) {
	for _, c := range []struct {
		term, target string
		want         float64
	}{{"A.spot", margrabe(110, 0.3, 0.5), 110}, {"A.vol", margrabe(100, 0.45, 0.5), 0.45}, {"correlation", margrabe(100, 0.3, -0.9), -0.9}} {
		row := csvRows(t, tripline(t, exchangeOption, "solve", "-", "--for", c.term, "--target", c.target).succeeded(t))[0]
		assert.InDelta(t, c.want, row.number(t, c.term), row.number(t, "error"), c.term)
		assert.Less(t, row.number(t, "error"), 1e-3, c.term)
	}
}

func TestValidateChecksTwoAssetsBySimulationAlone(t *testing.T) {
	file := exchangeOption + "expected: " + margrabe(100, 0.3, 0.5)
	var verdicts []string
	for _, row := range csvRows(t, tripline(t, file, "validate", "-", "--tol", "1e-4").succeeded(t)) {
		verdicts = append(verdicts, row["method"]+" "+row["verdict"])
	}
	assert.Equal(t, []string{"pde reference", "monte-carlo agrees", "expected agrees"}, verdicts)
}

func TestBenchRefinesBothAxesOfTwoAssets(t *testing.T) {
	s := benchOnce(t, exchangeOption+"expected: "+margrabe(100, 0.3, 0.5), "")
	rows := csvRows(t, s.succeeded(t))
	require.Len(t, rows, 6)
	for i, row := range rows {
		assert.Equal(t, "modified-craig-sneyd", row["scheme"])
		if row["tol"] != "" {
			assert.Less(t, row.number(t, "worst_error"), row.number(t, "tol"))
		} else if i > 0 {
			assert.InDelta(t, 2, row.number(t, "order"), 0.3)
		}
	}
}

func TestWhatIsForOneAssetRefusesSeveral(t *testing.T) {
	market := filepath.Join(t.TempDir(), "market.yaml")
	require.NoError(t, os.WriteFile(market, []byte(twoAssets), 0o600))
	for _, c := range []struct{ stdin, args, want string }{
		{exchangeOption, "price - --method closed-form", "cannot hold several assets"},
		{exchangeOption, "price - --method quadrature", "cannot hold several assets"},
		{exchangeOption, "solve - --for vol --target 14", "each asset has its own: write A.vol"},
		{exchangeOption, "solve - --for spot --target 14", "each asset has its own: write A.spot"},
		{exchangeOption, "bench - --scheme bdf2", "--scheme bdf2 is not for several assets"},
		{exchangeOption, "bench - --lcp psor", "--lcp psor is not for several assets"},
		{exchangeOption, "bench - --study stages", "--study stages is not for a contract on several assets"},
		{onePut, "price - --market MARKET", "the rows of a book are on one asset"},
		{"", "calibrate heston MARKET", "a model is fitted to a market of one asset"},
	} {
		args := strings.Fields(c.args)
		if last := len(args) - 1; args[last] == "MARKET" {
			args[last] = market
		}
		s := tripline(t, c.stdin, args...)
		assert.NotZero(t, s.status, c.args)
		assert.Contains(t, s.stderr, c.want)
	}
}
