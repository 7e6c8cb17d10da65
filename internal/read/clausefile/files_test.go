package clausefile_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/internal/read/clausefile"
	"github.com/tripline-quant/tripline/internal/read/marketfile"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/solvers"
)

var tableFiles = map[string]string{
	"usd.csv":     "tenor,rate\n6M,3.8\n1Y,4\n",
	"eur.csv":     "tenor,rate\n6M,2\n1Y,2.5\n",
	"factors.csv": "date,df\n2028-01-01,0.96\n",
	"cash.csv":    "ticker,ex_date,amount\nA,2027-03-15,1\nB,2027-03-15,2\n",
	"fx.csv":      "tenor,atm,rr25,bf25\n6M,8.7,-1.44,0.40\n1Y,9,-1.6,0.45\n",
	"closed.csv":  "from,to\n2027-01-04,2027-01-06\n",
}

const (
	put = "valuation_date: 2027-01-01\nparams: {K: 1.139401693}\nexpiry: 1y\nstates: {live: {payoff: 'max(K - S, 0)'}}\n"
	fx  = put + "market: {spot: 1.2, zero_rates: usd.csv, zero_yields: eur.csv, implied_vols: fx.csv, smile_convention: {delta: spot-adjusted, atm: delta-neutral}}\n"
)

// besideTables evaluates a file in a folder that has the tableFiles, and returns its notices too.
func besideTables(t *testing.T, source string, o read.Options) (all []read.Row, notices string, _ error) {
	t.Helper()
	folder := t.TempDir()
	for name, content := range tableFiles {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600))
	}
	f, err := clausefile.Read(strings.NewReader(source))
	require.NoError(t, err)
	o.Notify = func(notice string) { notices += notice + "\n" }
	all, _, err = f.In(folder).Evaluate(o)
	return all, notices, err
}

// The strike is QuantLib's for the 25-delta put, and the price is Black's at its vol of 10.25%.
func TestASmileByDeltaRepricesItsQuoteAndFollowsTheSpot(t *testing.T) {
	all, notices, err := besideTables(t, fx, read.Options{Set: []read.Override{set("spot", "1.2", "1.32", "1.1", "1.25")}})
	require.NoError(t, err)
	assert.InDelta(t, 0.0179571582, solvers.PriceAll(context.Background(), []solvers.Problem{all[0].Problem}, solvers.Settings{})[0].Price, 2e-5)
	assert.NotContains(t, notices, "a fit of their own")
	shifted, err := all[0].Market.Shifted(market.Input{Kind: market.Spot, Sticky: market.StickyMoneyness}, 0.1)
	require.NoError(t, err)
	for i, q := range all[1].Market.Vol.Smile().Quotes() {
		assert.InEpsilon(t, 1.1*all[0].Market.Vol.Smile().Quotes()[i].Strike, q.Strike, 1e-10)
		assert.InEpsilon(t, shifted.Vol.Smile().Quotes()[i].Strike, q.Strike, 1e-10)
	}
	all, _, err = besideTables(t, fx, read.Options{Set: []read.Override{set("vol", "9%")}})
	require.NoError(t, err)
	assert.Equal(t, market.FlatVol(0.09), all[0].Market.Vol)
}

func TestEachAssetTakesItsOwnTables(t *testing.T) {
	source := put + `underlying: A + B
market:
  discount_factors: factors.csv
  correlation: 0
  assets: {A: {spot: 50, vol: 20%, cash_dividends: cash.csv}, B: {spot: 50, vol: 20%, cash_dividends: cash.csv}}`
	all, _, err := besideTables(t, source, read.Options{Set: []read.Override{set("B.zero_yields", "eur.csv")}})
	require.NoError(t, err)
	m := all[0].Market
	assert.InDelta(t, 0.96, m.Discount(1), 1e-15)
	assert.Equal(t, []market.Dividend{{Time: 0.2, Amount: 1}}, m.Assets[0].Dividends)
	assert.Equal(t, []market.Dividend{{Time: 0.2, Amount: 2}}, m.Assets[1].Dividends)
	assert.InDelta(t, 0.02, m.Assets[1].Yield.At(0.1), 1e-15)

	later := read.Options{}
	later.Today = all[0].Today.AddDate(0, 1, 0)
	_, _, err = besideTables(t, source, later)
	assert.ErrorContains(t, err, "these are to dates from the valuation_date")
}

func TestACalendarTakesATableOfHolidays(t *testing.T) {
	source := put + "market: {spot: 1, rate: 0, vol: 10%}\ncalendar: {holidays: closed.csv}\n"
	all, notices, err := besideTables(t, source, read.Options{Set: []read.Override{set("expiry", "1bd", "1y")}})
	require.NoError(t, err)
	assert.Equal(t, 6.0, math.Round(365*all[0].Contract.Expiry), "from Friday 1 January to Thursday 7 January")
	assert.Contains(t, notices, "the table ends in 2027")
}

func TestTheTimesOfAListAreReadWithCare(t *testing.T) {
	all, notices, err := besideTables(t, put+"market: {spot: 1, vol: 10%, zero_rates: [[O/N, 1%], [Dec-27, 2%]], zero_yields: [[1, 1%], [5, 1%], [30, 1%]]}", read.Options{})
	require.NoError(t, err)
	assert.Equal(t, []float64{1. / 365, 350. / 365}, all[0].Market.Rate.Dates())
	assert.Equal(t, []float64{1, 5, 30}, all[0].Market.Yield.Dates())
	assert.Contains(t, notices, "zero_yields: the times have no unit, and are read as years")
}

func TestBareTimesThatLookLikeDaysGetAWarning(t *testing.T) {
	for _, terms := range []string{"implied_vols: [[7, 30%], [30, 25%], [90, 20%]]", "vol: 9%, cash_dividends: '91:0.1'"} {
		_, notices, err := besideTables(t, put+"market: {spot: 1.2, rate: 0, "+terms+"}", read.Options{})
		require.NoError(t, err)
		assert.Contains(t, notices, "read as years, though they look like days")
	}
}

func TestAMistakeWithATableNamesItsKey(t *testing.T) {
	for terms, want := range map[string]string{
		"rate: usd.csv, vol: 9%":                                          "rate: a table goes under zero_rates",
		"zero_rates: ../usd.csv, vol: 9%":                                 "in or under the folder",
		"zero_rates: 4%, vol: 9%":                                         "or the name of a table",
		"rate: 0, implied_vols: fx.csv":                                   "needs smile_convention",
		"rate: 0, implied_vols: fx.csv, smile_convention: {delta: spot}":  "atm is missing, and has no default",
		"rate: 0, implied_vols: fx.csv, smile_convention: {delta: sport}": `did you mean "spot"?`,
		"rate: 0, vol: 9%, smile_convention: {delta: spot, atm: forward}": "means nothing without implied_vols",
		"rate: 0, vol: 9%}\ncalendar: {holidays: 2027-01-04":              "must be a list of dates, or the name of a table",
		"rate: 0, vol: 9%}\ncalendar: {holidays: /closed.csv":             "in or under the folder",
	} {
		_, _, err := besideTables(t, put+"market: {spot: 1.2, "+terms+"}", read.Options{})
		assert.ErrorContains(t, err, want, terms)
	}
	over, err := marketfile.Read(strings.NewReader("implied_vols: [[1y, 9%]]"), "m.yaml", "")
	require.NoError(t, err)
	_, _, err = besideTables(t, fx, read.Options{Market: over})
	assert.NoError(t, err, "the convention goes with the quotes that it describes")
}
