package cli_test

import (
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/figure"
)

func TestTheNumbersOfAPlotAreBlackScholesWithinTheirErrors(t *testing.T) {
	t.Chdir(t.TempDir())
	tripline(t, threeRows, "plot", "greeks", "-", "--id", "plain", "-o", "greeks.csv").succeeded(t)
	checked := 0
	for _, row := range csvRows(t, contentOf(t, "greeks.csv")) {
		number := func(name string) float64 {
			x, err := strconv.ParseFloat(row[name], 64)
			require.NoError(t, err)
			return x
		}
		if row["series"] != "plain" {
			assert.Equal(t, []string{"strike 100", "100", ""}, []string{row["series"], row["x"], row["y"]})
			continue
		}
		spot := number("x")
		d := (math.Log(spot/100) + 0.095) / 0.3
		below := func(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }
		if want, ok := map[string]float64{
			"price": 100*math.Exp(-0.05)*below(d-0.3) - spot*below(d), "delta": -below(d), "gamma": math.Exp(-d*d/2) / math.Sqrt(2*math.Pi) / (0.3 * spot),
		}[row["y_name"]]; ok {
			assert.InDelta(t, want, number("y"), number("error"), "%v", row)
			assert.Less(t, number("error"), 1e-3)
			checked++
		}
	}
	assert.Greater(t, checked, 3*160)
}

func TestEveryKindOfPlotHasItsNumbers(t *testing.T) {
	if testing.Short() {
		t.Skip()
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("heston.yaml", []byte("heston: {v0: 0.04, kappa: 2, theta: 0.04, xi: 0.3, rho: -0.5}\n"), 0o666))
	require.NoError(t, os.WriteFile("smile.yaml", []byte("implied_vols: [[6m, 90, 22%], [6m, 100, 20%], [6m, 110, 19%]]\n"), 0o666))
	const put = "id,type,exercise,spot,strike,expiry,rate,vol,barrier_type,barrier\na,put,american,100,100,3m,5%,20%,up-in,105\n"
	const certain = "id,type,spot,strike,expiry,rate,vol\na,put,100,110,0,5%,20%\n"
	flags := map[string][]string{
		"variance": {"--market", "heston.yaml", "--tol", "0.1"}, "smile": {"--market", "smile.yaml"}, "vega": {"--market", "smile.yaml"},
		"sweep": {"--set", "vol=10%:30%:10%"}, "greeks": {"--tol", "0.01"}, "parity": {"--tol", "0.01"},
	}
	exact := map[string]bool{"boundary": true, "variance": true, "surface": true, "states": true, "smile": true} // which have no errors
	for _, kind := range figure.Kinds() {
		book := put
		if kind.Name == "explain" {
			book = certain // which takes no simulation
		}
		tripline(t, book, append([]string{"plot", kind.Name, "-", "-o", "x.csv"}, flags[kind.Name]...)...).succeeded(t)
		rows, withErrors := csvRows(t, contentOf(t, "x.csv")), 0
		require.NotEmpty(t, rows, kind.Name)
		for _, row := range rows {
			require.Len(t, row, 11)
			require.NotEmpty(t, row["series"]+row["z_name"], "%s: a point says what it belongs to", kind.Name)
			withErrors += min(len(row["error"]), 1)
		}
		assert.Equal(t, exact[kind.Name], withErrors == 0, kind.Name)
	}
	s := tripline(t, put, "bench", "-", "--method", "pde", "--steps", "16,32", "--repeats", "1", "--plot", "bench.csv")
	table, points := csvRows(t, s.succeeded(t)), csvRows(t, contentOf(t, "bench.csv"))
	assert.Equal(t, []string{"RMS error", table[1]["rms_error"]}, []string{points[1]["y_name"], points[1]["y"]})
}
