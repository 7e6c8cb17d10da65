package searchreport_test

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
	"github.com/tripline-quant/tripline/validate/formula"
	"github.com/tripline-quant/tripline/validate/searchreport"
)

// page reports on Black and Scholes's formula, with an error added to it.
func page(t *testing.T, r searchreport.Report, wrong func(validate.Params) float64) string {
	put := func(p validate.Params) formula.Terms {
		return formula.Terms{Type: formula.Put, Spot: p["spot"], Strike: 100, Expiry: 1 + p["<T>"], Vol: 0.2 + p["vol"]}
	}
	r.Search.Problem = func(p validate.Params) solvers.Problem {
		return solvers.Problem{Contract: products.European(put(p).Payoff(), put(p).Expiry), Market: put(p).Market()}
	}
	r.Search.Price = func(p validate.Params) (float64, error) {
		price, err := formula.BlackScholes(put(p))
		return price + wrong(p), err
	}
	r.Search.Samples = 32
	var err error
	r.Findings, err = r.Search.Run(t.Context())
	require.NoError(t, err)
	var html strings.Builder
	require.NoError(t, r.Write(&html))
	assert.NotContains(t, html.String(), "NaN,")
	return html.String()
}

func TestAReportMapsEachPairOfParametersForEachMeasure(t *testing.T) {
	html := page(t, searchreport.Report{Title: "<mine>", Inputs: map[string]string{"formula": "abc"}, Search: validate.Search{
		Ranges:      map[string]validate.Range{"spot": {Lo: 80, Hi: 120}, "<T>": {Lo: 0.1, Hi: 1, Log: true}, "vol": {Hi: 0.2}, "held": {Lo: 3, Hi: 3}},
		Differences: true, Seed: 77,
	}}, func(validate.Params) float64 { return -0.25 })
	assert.Equal(t, 3*5, strings.Count(html, "<svg"), "rho has no parameter")
	for _, want := range []string{
		"price</a>: wrong in 32 of 32 trials", "delta</a>: no fault in 32 trials", "rho</a>: not confirmed", "no parameter moves the rate",
		"<td>-2.50e-01</td><td>2.50e-01</td>", "32, of which 16 are uniform", "<td>77</td>", "held at 3",
		"ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", // the SHA-256 of "abc", from FIPS 180
	} {
		assert.Contains(t, html, want)
	}
	for _, unwanted := range []string{"<mine>", "<T>", "src=", "<script", "<link"} {
		assert.NotContains(t, html, unwanted)
	}
}

func TestAReportCopesWithFewParametersAndNoGaps(t *testing.T) {
	for pictures, ranges := range []map[string]validate.Range{{"spot": {Lo: 90, Hi: 90}}, {"spot": {Lo: 80, Hi: 120}}} {
		for _, gap := range []float64{0, math.NaN(), 1e300} {
			html := page(t, searchreport.Report{Search: validate.Search{Ranges: ranges}}, func(validate.Params) float64 { return gap })
			assert.Equal(t, pictures, strings.Count(html, "<svg"))
			assert.Equal(t, gap != 0, strings.Contains(html, "outcome wanting"))
		}
	}
	assert.ErrorContains(t, searchreport.Report{}.Write(new(strings.Builder)), "findings")
}

func TestAReportNamesTheSettingsThatRan(t *testing.T) {
	for want, s := range map[string]solvers.Settings{
		"pde, tr-bdf2":                    {},
		"monte-carlo, 1024 paths, seed 5": {Method: solvers.MonteCarlo{}, Simulation: solvers.MonteCarlo{Paths: 1024, Seed: 5}},
	} {
		search := validate.Search{Ranges: map[string]validate.Range{"spot": {Lo: 80, Hi: 120}}, Settings: s}
		assert.Contains(t, page(t, searchreport.Report{Search: search}, func(validate.Params) float64 { return 0 }), "<td>"+want+"</td>")
	}
}
