package validate_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
	"github.com/tripline-quant/tripline/solvers"
	"github.com/tripline-quant/tripline/validate"
)

func TestMethodsAreComparedUnderASmileThatMissesAQuote(t *testing.T) {
	m := market.BlackScholes(100, 0, 0, 0)
	var quotes []market.Quote
	for strike, vol := range map[float64]float64{80: 0.2, 95: 0.2, 100: 0.24, 105: 0.2, 120: 0.2} {
		quotes = append(quotes, market.Quote{Expiry: 1, Strike: strike, Vol: vol})
	}
	smile, err := market.FitSmile(m, quotes)
	require.NoError(t, err)
	m.Vol = smile.Vol()
	c := validate.Case{
		Problem:  solvers.Problem{Contract: products.European(products.Call(100), 1), Market: m},
		Expected: &validate.Quote{Price: 9.55, Accuracy: 0.01}, // Black's, at the quote that is missed
	}
	checks := validate.Compare(t.Context(), c, solvers.Settings{Tolerance: 1e-2}, solvers.Trinomial{})
	reference, priced := checks.Reference()
	require.True(t, priced)
	assert.Equal(t, solvers.Approximate, reference.Status)
	assert.Contains(t, reference.Message, "the smile misses")
	assert.Equal(t, validate.Agrees, checks[1].Verdict)
	assert.Equal(t, validate.Disagrees, checks[2].Verdict)
}
