package report_test

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/cmd/tripline/internal/report"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func TestEachModelStatesItsOwnEquations(t *testing.T) {
	const (
		heston = "spot: 100, heston: {v0: 0.04, kappa: 2, theta: 0.04, xi: 0.5, rho: -0.5}"
		merton = "jumps: {intensity: 1, mean: -0.1, vol: 0.1}"
		smile  = "implied_vols: [[1y, 90, 22%], [1y, 100, 20%], [1y, 110, 19%]]"
		flat   = "spot: 100, vol: 20%"
	)
	for market, want := range map[string][]string{
		flat:                                   {"Black-Scholes dS/S = μ dt + σ dW, μ = r − q ∂V/∂t + ½σ²S² ∂²V/∂S² + μS ∂V/∂S − rV + c = 0 The volatility σ is constant."},
		heston:                                 {"Heston dS/S = μ dt + √v dW", "ρξvS ∂²V/∂S∂v", "2κθ ≥ ξ², fails"},
		heston + ", " + merton:                 {"(Bates)", "+ (e^J − 1) dN, μ = r − q − λ E[e^J − 1]", "is normal"},
		heston + ", mixing: 0.5, " + smile:     {"Local-stochastic", "L√v dW", "½L²vS²", "2κθ ≥ ξ², holds", "Dupire's forward equation", "L fixed too, unless the setting sticky"},
		"spot: 100, " + smile:                  {"Local volatility", "leave out what the fit misses"},
		"spot: 100, vol: 20% * (S / 100)^-0.5": {"Local volatility", "a given function of the spot"},
		"spot: 100, implied_vols: [[1y, 20%], [2y, 22%]]":                                   {"Black-Scholes", "σ is a known function of time"},
		"spot: 100, implied_vols: [[1y, 20%]], cash_dividends: [[6m, 2]]":                   {"Local volatility", "for a flat smile", "max(S − D, 0)"},
		"spot: 100, sabr: {alpha: 2, beta: 0.5, nu: 0.5, rho: 0}":                           {"SABR", "dα = να dZ", "absorbed"},
		flat + ", jumps: {intensity: 1, up_probability: 0.3, up_mean: 0.1, down_mean: 0.1}": {"Kou's jumps", "exponential downward"},
		flat + ", hazard: 2% * 100 / S":                                                     {"with default", "+ ηh", "+ h(R − V)", "a known function of the spot."},
		flat + ", yield: 5 / S, proportional_dividends: [[6m, 1%]]":                         {"is a known function of the spot.", "(1 − δ)S"},
		flat + ", quanto: {rate: 1%, vol: 10%, correlation: 0.3}":                           {"as a quanto", "μ = r_f − q − ρ_X σ σ_X"},
		"correlation: 0.5, assets: {A: {" + flat + "}, B: {" + flat + ", quanto: {rate: 1%, vol: 10%, correlation: 0.3}}, C: {" + flat + "}}": {
			"μᵢ = r − qᵢ, for A dSᵢ/Sᵢ = μᵢ dt + σᵢ dWᵢ, μᵢ = r_f − qᵢ − ρ_X σᵢ σ_X, for B dWᵢ dWⱼ = ρᵢⱼ dt", "A, B: The volatility σ is constant", "B: The asset is in a foreign", "never reads",
		},
	} {
		clause := fmt.Sprintf("expiry: 1\nmarket: {rate: 5%%, %s}\nstates: {live: {payoff: S}}\n", market)
		if market[0] == 'c' {
			clause += "underlying: A + B\n"
		}
		p := pageOf(t, clause, validate.Comparison{failed(validate.NotApplicable, "pde", solvers.ErrNotApplicable)})
		require.NoError(t, p.Rows[0].Err, market)
		p.Budget = new(report.Budget)
		model := sections(written(t, p))["Model and assumptions"]
		for _, words := range want {
			assert.Contains(t, model, words, market)
		}
	}
}

func TestABookStatesEachOfItsModelsOnce(t *testing.T) {
	const book = "type,spot,strike,expiry,rate,vol,hazard\nput,100,100,1,5%,20%,\nput,90,100,1,4%,30%,\nput,100,100,1,5%,20%,2%\n"
	priced := validate.Comparison{reference}
	model := sections(written(t, pageOf(t, book, priced, priced, priced)))["Model and assumptions"]
	assert.Regexp(t, `^Black-Scholes for 2 of the rows .* Black-Scholes, with default for 1 of the rows .* The contract `, model)
}

func TestTheConvergenceTableShowsTheSecondOrder(t *testing.T) {
	const blackScholes = 9.354197236057232
	priced := reference
	priced.Price = blackScholes
	p := pageOf(t, puts(1), validate.Comparison{priced})
	p.Budget = report.NewBudget(t.Context(), p.Rows[0], 0.01, p.Settings)
	lines := regexp.MustCompile(`\d+ \d+ 9\.\d+ \S+e-\d\d (\d\.\d\d) (\S+)`).FindAllStringSubmatch(sections(written(t, p))["Convergence"], -1)
	require.Len(t, lines, 4)
	last := math.NaN()
	for i, line := range lines {
		order, _ := strconv.ParseFloat(line[1], 64)
		gap, _ := strconv.ParseFloat(line[2], 64)
		if assert.InDelta(t, 2, order, 0.15); i > 0 {
			assert.InDelta(t, 4, last/gap, 0.5, "the true error falls as fast")
		}
		last = gap
	}
}
