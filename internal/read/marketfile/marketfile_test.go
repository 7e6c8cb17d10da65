package marketfile_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/internal/read/marketterms"
	"github.com/tripline-quant/tripline/internal/read/term"
	"github.com/tripline-quant/tripline/market"
)

const heston = "heston: {v0: 0.04, kappa: 1, theta: 0.05, xi: 0.3, rho: -0.5}\n"

func evaluate(source string, set ...term.Term) (market.Market, error) {
	f, err := marketfile.Read(strings.NewReader("spot: 100\n"+source), "m.yaml", "")
	if err != nil {
		return market.Market{}, err
	}
	return f.Market(marketfile.Request{Expiry: 1, Set: set})
}

func TestTermsInOnePlaceConflictUnlessTheyMakeAnLSV(t *testing.T) {
	for source, cause := range map[string]string{
		"rate: 1%\nzero_rates: [[1y, 1%]]\nvol: 20%":                       "m.yaml: line 3: zero_rates: cannot go with rate",
		"rate: 1%\nvol: 20%\n" + heston:                                    "line 4: heston: cannot go with vol",
		"rate: 1%\nvol: 20%\nmixing: 0.5":                                  "line 4: mixing: means nothing without both",
		"rate: 1%\nheston: {v0: 0.04}":                                     "line 3: heston: kappa is missing",
		"rate: []\nvol: 20%":                                               "line 2: rate: a term structure needs at least one step",
		"rate: 1%\nvol: 20%\njumps: {intensity: 1, mean: 0, up_mean: 0.1}": "jumps.up_mean: is a term of Kou's jumps, but jumps.mean is one of Merton's",
	} {
		_, err := evaluate(source)
		assert.ErrorContains(t, err, cause)
	}
	m, err := evaluate("rate: 1%\nimplied_vols: [[1y, 25%]]\n" + heston)
	require.NoError(t, err)
	h, _ := m.Vol.Heston()
	target, _ := m.Vol.LeverageTarget()
	assert.Equal(t, market.Heston{V0: 0.04, Kappa: 1, Theta: 0.05, Xi: 0.3, Rho: -0.5}, h)
	assert.InDelta(t, 0.25, target.At(100, 0.5), 1e-15)
}

func TestAnOverrideDisplacesTheTermsInItsPlace(t *testing.T) {
	m, err := evaluate("zero_rates: [[1y, 3%]]\n"+heston, term.Term{Key: "rate", Text: "2%"}, term.Term{Key: "vol", Text: "30%"})
	require.NoError(t, err)
	assert.Equal(t, market.BlackScholes(100, 0.02, 0, 0.3), m)
}

func TestEachParameterCanBeSetByItsFieldAndByItsColumn(t *testing.T) {
	for _, model := range marketterms.Table {
		for _, p := range model.AllParameters() {
			field := model.Key + "." + p.Key
			settable := marketfile.Settable(term.Fields{{Key: field}})
			assert.Equal(t, field, settable.Usual(field))
			assert.Equal(t, field, settable.Usual(model.Column(p)))
			// On its own, its name means the market's term of that name, or else the model that the file has.
			want := cmp.Or(term.MarketKeys.Usual(p.Key), field)
			if want == "correlation" { // which is a market's term only with assets
				want = field
			}
			assert.Equal(t, want, settable.Usual(p.Key))
		}
	}
	assert.Equal(t, "correlation", marketfile.AssetField(term.Fields{{Key: "assets.A.quanto.correlation"}}, "correlation"))
}
