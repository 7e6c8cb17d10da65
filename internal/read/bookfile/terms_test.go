package bookfile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/boundary"
	"github.com/tripline-quant/tripline/internal/read"
	"github.com/tripline-quant/tripline/market"
	"github.com/tripline-quant/tripline/products"
)

const everyTerm = `type,spot,strike,expiry,rate,vol,barrier_type,barrier,lower,upper,rebate,window_start,window_end,after,growth,observations,parisian,cash_dividends
put,100,100,1,5%,30%,double-out,,80,120,2,3m,9m,down 90 then up 110,1%,12,,3m:1.5 9m:1.5
put,100,100,1,5%,30%,down-in,90,,,,,,,,,10d,
`

// oneRow reads an American put with more cells, or others, given as name=value.
func oneRow(t *testing.T, cells ...string) read.Row {
	t.Helper()
	all := map[string]string{"type": "put", "spot": "100", "strike": "100", "expiry": "1", "rate": "0.05", "vol": "0.3"}
	for _, cell := range cells {
		name, value, _ := strings.Cut(cell, "=")
		all[name] = value
	}
	var header, row []string
	for name, value := range all {
		header, row = append(header, name), append(row, `"`+value+`"`)
	}
	rows := mustRead(t, strings.Join(header, ",")+"\n"+strings.Join(row, ",")+"\n", today)
	require.Len(t, rows, 1)
	return rows[0]
}

func TestEveryColumnReachesTheContract(t *testing.T) {
	put, down, up := products.American(products.Put(100), 1), boundary.DownTo(90), boundary.UpTo(110)
	edit := func(change func(*boundary.Barrier)) products.Contract {
		b := down
		change(&b)
		return put.KnockIn(b)
	}
	const in = "barrier_type=down-in,barrier=90,"
	for cells, want := range map[string]products.Contract{
		"barrier_type=none":                         put,
		"barrier_type=DAO,barrier=90":               put.KnockOut(down),
		"barrier_type=Up & Out,barrier=110":         put.KnockOut(up),
		"barrier_type=UO,barrier=110,rebate=2":      put.KnockOutWithRebate(2, up),
		"barrier_type=double-in,lower=90,upper=110": put.KnockIn(down, up),
		"barrier_type=touch-in,barrier=90":          edit(func(b *boundary.Barrier) { b.Kind = boundary.Touch }),
		in + "rebate=2":                             put.KnockInWithRebate(2, down),
		in + "after=down 90 then Up 110":            put.KnockIn(down).After(down, up),
		in + "growth=2%":                            put.KnockIn(down.Growing(0.02)),
		in + "window_start=3m,window_end=0.75":      edit(func(b *boundary.Barrier) { b.Window = boundary.Window{Start: 0.25, End: 0.75} }),
		in + "window_end=2027-03-04":                edit(func(b *boundary.Barrier) { b.Window.End = 0.2 }),
		in + "observations=12":                      edit(func(b *boundary.Barrier) { b.Observations = 12 }),
		in + "observations=Continuous":              put.KnockIn(down),
		in + "parisian=73d":                         edit(func(b *boundary.Barrier) { b.Parisian = 0.2 }),
	} {
		row := oneRow(t, strings.Split(cells, ",")...)
		require.NoError(t, row.Err, cells)
		assert.Equal(t, want, row.Contract, cells)
	}
}

func TestDividends(t *testing.T) {
	want := []market.Dividend{{Time: 0.2, Amount: 1.5}, {Time: 0.75, Amount: 2}}
	for _, list := range []string{"0.2:1.5 0.75:2", "9m:2; 73 days: 1.5", "0,2:1,5 0,75:2", "4 Mar 2027:1.5, 9m:2"} {
		assert.Equal(t, want, oneRow(t, "cash_dividends="+list).Market.Dividends, list)
	}
	for _, list := range []string{`[[0.2, 1.5], ["9m", 2]]`, `[{"date": "2027-03-04", "amount": 1.5}, {"time": 0.75, "amount": 2}]`} {
		rows := mustRead(t, `{"dividends": `+list+", "+firstObject[1:], today)
		assert.Equal(t, want, rows[0].Market.Dividends, list)
	}
}

func TestExpectedIsGoodToHalfItsLastDigit(t *testing.T) {
	row := oneRow(t, "expected=9.870")
	assert.Equal(t, 9.87, row.Expected)
	assert.InEpsilon(t, 5e-4, row.Accuracy, 1e-12)
	assert.Equal(t, 0.01, oneRow(t, "expected=9.870", "accuracy=0.01").Accuracy)
	assert.False(t, oneRow(t, "expected=").HasExpected)
}

func TestBadCellsNameRowColumnAndCause(t *testing.T) {
	const in = "barrier_type=down-in,barrier=90,"
	for cells, want := range map[string]string{
		"spot=NaN":          `spot: "NaN" is not a number`,
		"spot=#DIV/0!":      `spot: "#DIV/0!" is not a number`,
		"spot=-1":           "spot: must be positive",
		"strike=":           "strike: a value is required",
		"strike=95%":        `strike: "95%" is not a number`,
		"type=straddle":     "type: must be call or put",
		"exercise=bermudan": "exercise: must be american or european",
		"exercise=n/a":      "exercise: must be american or european",
		"yield=n/a":         `yield: "n/a" is not a number`,
		"vol=-0.3":          "vol: must not be negative",
		"vol=30":            "vol: 30 with no percent sign is ambiguous",
		"rate=5":            "rate: 5 with no percent sign is ambiguous",
		"yield=2":           "yield: 2 with no percent sign is ambiguous",
		"expiry=-1":         "expiry: must not be negative",
		"expiry=365":        "expiry: 365 with no unit is ambiguous",
		"expiry=03/04/2027": `expiry: "03/04/2027" is ambiguous: nothing says which is the day`,
		"expiry=2026-01-01": "expiry: 2026-01-01 is before today",

		"barrier_type=knock-in,barrier=90":          "barrier_type: must be none, or down-",
		"barrier_type=down-in":                      "barrier: a level is required",
		"barrier=90":                                `barrier: "90" would be ignored: the row has no barrier_type`,
		"rebate=1":                                  `rebate: "1" would be ignored`,
		"barrier_type=double-in,lower=110,upper=90": "lower: the corridor is inverted",
		"barrier_type=double-in,barrier=90":         `barrier: "90" would be ignored`,
		in + "upper=120":                            `upper: "120" would be ignored`,
		in + "window_start=9m,window_end=3m":        "window_end: the window is inverted",
		in + "window_end=2":                         "window_end: 2 is after expiry",
		in + "window_start=1":                       "window_start: the window must start before expiry",
		in + "after=sideways 90":                    `after: must be like "up 110"`,
		in + "observations=2.5":                     "observations: must be a whole number",
		in + "observations=1e9":                     "observations: must be a whole number",
		in + "observations=12,parisian=5d":          "parisian: an unbroken stay needs",
		in + "parisian=10":                          "parisian: 10 with no unit is ambiguous",
		in + "parisian=2027-03-04":                  "parisian: must be a length of time",
		"cash_dividends=1.5":                        "cash_dividends: must be time:amount pairs",
		"cash_dividends=90:1.5":                     "cash_dividends: 90 with no unit is ambiguous",
		"cash_dividends=6m:1 0.5:1":                 "cash_dividends: two dividends fall at time 0.5",
		"cash_dividends=6m:-1":                      "cash_dividends: must not be negative",
	} {
		assert.ErrorContains(t, oneRow(t, strings.Split(cells, ",")...).Err, "row 1 (line 2), column "+want, cells)
	}
}

func TestOverridesAndSweeps(t *testing.T) {
	rows := mustRead(t, "id,type,spot,strike,expiry,rate\na,put,100,100,1,5%\nb,call,100,100,1,5%\n", read.Options{Set: []read.Override{
		{Name: "sigma", Values: []string{"30%"}}, {Name: "S", Values: []string{"90", "110.125"}},
	}})
	require.Len(t, rows, 4)
	for i, id := range []string{"a S=90", "a S=110.125", "b S=90", "b S=110.125"} {
		assert.Equal(t, id, rows[i].ID)
		assert.Equal(t, market.BlackScholes([]float64{90, 110.125}[i%2], 0.05, 0, 0.3), rows[i].Market)
	}
	_, _, err := readAll(strings.NewReader(clean), read.Options{Set: []read.Override{{Name: "strik", Values: []string{"1"}}}})
	assert.ErrorContains(t, err, "did you mean strike?")
}
