package fixings_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tripline-quant/tripline/internal/compile/age"
	"github.com/tripline-quant/tripline/internal/read/fixings"
	"github.com/tripline-quant/tripline/internal/read/text"
)

func seriesOf(file, asset string) (*fixings.Table, age.Series, error) {
	table, err := fixings.Read(strings.NewReader(file), text.Style{})
	if err != nil {
		return nil, age.Series{}, err
	}
	s, err := table.Series(asset, true)
	return table, s, err
}

var layouts = map[string]string{
	"plain":        "date,close,high,low\n2027-03-15,100.5,101,99\n2027-03-16,98,100,97\n",
	"newest first": "Date,Open,High,Low,Close,Adj Close,Volume\n03/16/2027,99,100,97,98,90,5\n03/15/2027,100,101,99,100.5,92,7\n",
	"semicolons":   "\ufeffCloses of SPX\r\n\r\nDate;Close;High Price;Low Price\r\n15.03.2027;100,5;101;99\r\n16.03.2027;98;100;97\r\n",
	"by column":    "date,NKY,SPX,SPX_high,low.SPX\n2027-03-15,n/a,100.5,101,99\n2027-03-16,oops,98,100,97\n",
	"by row":       "date,ticker,close,high,low\n2027-03-15,SPX,100.5,101,99\n2027-03-15,NKY,7,8,6\n2027-03-16,SPX,98,100,97\n",
	"an index":     ",SPX,high,low\n2027-03-15,100.5,101,99\n2027-03-16 00:00:00,98,100,97\n",
	"two levels":   "Price,Adj Close,Close,High,Low\nTicker,SPX,SPX,SPX,SPX\nDate,,,,\n2027-03-15,92,100.5,101,99\n2027-03-16,90,98,100,97\n",
	"repeated":     "date,close,high,low\n2027-03-15,100.5,101,99\n# joined\ndate,close,high,low\n2027-03-15,100.5,101,99\n2027-03-16,98,100,97\n",
	"JSON":         `[{"date": "2027-03-15", "close": 100.5, "high": 101, "low": 99}, {"date": "2027-03-16", "close": 98, "high": 100, "low": 97}]`,
}

func TestEveryLayoutGivesTheSamePrices(t *testing.T) {
	for name, file := range layouts {
		table, s, err := seriesOf(file, "SPX")
		require.NoError(t, err, name)
		assert.Equal(t, []time.Time{time.Date(2027, 3, 15, 0, 0, 0, 0, time.UTC), time.Date(2027, 3, 16, 0, 0, 0, 0, time.UTC)}, table.Dates, name)
		assert.Equal(t, age.Series{Close: []float64{100.5, 98}, High: []float64{101, 100}, Low: []float64{99, 97}}, s, name)
	}
}

func TestABadTableNamesThePlaceAndTheCause(t *testing.T) {
	for file, want := range map[string]string{
		"2027-03-15,100\n":                                "no header",
		"date,volume\n2027-03-15,100\n":                   "no column has closes",
		"date,close,last\n2027-03-15,1,1\n":               `"close" and "last" say the same thing`,
		"date,A,B_low\n2027-03-15,1,1\n":                  `"B_low" has no close`,
		"date,close\n2027-03-15,4,200\n":                  "line 2: it has 3 cells",
		"date,close\n2027-03-35,100\n":                    "line 2: date",
		"date,close\n01/02/2027,100\n":                    "line 2: date",
		"date,close\n2027-03-15,0\n":                      `2027-03-15, column "close": must be positive`,
		"date,close\n2027-03-15,100\n2027-03-15,101\n":    "given twice, as 100 and as 101",
		"date,close,high,low\n2027-03-15,100,99,101\n":    "is not between",
		"date,SPY,NKY\n2027-03-15,100,100\n":              "no closes of SPX",
		"date,ticker,close\n2027-03-15,another name,10\n": "no closes of SPX",
	} {
		_, _, err := seriesOf(file, "SPX")
		assert.ErrorContains(t, err, want, file)
	}
	_, _, err := seriesOf(layouts["by row"], "")
	assert.ErrorContains(t, err, "does not name its asset")
}

func FuzzRead(f *testing.F) {
	for _, file := range layouts {
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if table, s, err := seriesOf(file, "SPX"); err == nil {
			assert.Len(t, s.Close, len(table.Dates))
			for _, x := range s.Close {
				assert.GreaterOrEqual(t, x, 0.0)
			}
		}
	})
}
